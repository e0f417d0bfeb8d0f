//! XCorr's evidence at low resolution, where nearly every bin has some.

use super::{ION_WEIGHT, OWN_WEIGHT, REACH, UNIT};

/// By fragment charge, the evidence of each bin. That of the second lacks [`ION_WEIGHT`].
pub(super) struct Dense([Vec<i32>; 2]);

const WEIGHTS: [i32; 2] = [1, ION_WEIGHT];

impl Dense {
    pub fn new(heights: &[(u32, i32)], losses: [u32; 2], bins: usize, end: usize) -> Self {
        // The background changes only where a peak enters or leaves its reach.
        let mut own = vec![0; bins];
        for &(bin, height) in heights {
            own[bin.saturating_sub(REACH) as usize] -= height;
            own[(bin + REACH + 1) as usize] += height;
        }
        let mut background = 0;
        for value in &mut own {
            background += *value;
            *value = background;
        }
        for &(bin, height) in heights {
            own[bin as usize] += OWN_WEIGHT * height;
        }
        own.truncate(end);
        let mut singly: Vec<i32> = own.iter().map(|value| ION_WEIGHT * value).collect();
        for loss in losses {
            singly[loss as usize..].iter_mut().zip(&own).for_each(|(value, lost)| *value += lost);
        }
        Self([singly, own])
    }

    #[inline]
    pub fn evidence(&self, bin: u32, charge: u8) -> i32 {
        let class = usize::from(charge > 1);
        self.0[class].get(bin as usize).map_or(0, |value| WEIGHTS[class] * value)
    }

    /// No bin from here on has any evidence.
    pub fn bins(&self) -> u32 {
        self.0[1].len() as u32
    }

    pub fn list_terms(&self, terms: &mut [Vec<f32>]) {
        for ((terms, evidence), weight) in terms.iter_mut().zip(&self.0).zip(WEIGHTS) {
            let unit = (f64::from(weight) * UNIT) as f32;
            terms.extend(evidence.iter().map(|&value| value as f32 * unit));
        }
    }
}
