//! XCorr's evidence at low resolution, where nearly every bin has some.

use super::{ION_WEIGHT, OWN_WEIGHT, REACH, UNIT};

/// By fragment charge, the evidence of each bin.
pub(super) struct Dense([Vec<i32>; 2]);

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
        let doubly: Vec<i32> = own.iter().map(|value| ION_WEIGHT * value).collect();
        let mut singly = doubly.clone();
        for loss in losses {
            singly[loss as usize..].iter_mut().zip(&own).for_each(|(value, lost)| *value += lost);
        }
        Self([singly, doubly])
    }

    #[inline]
    pub fn evidence(&self, bin: u32, charge: u8) -> i32 {
        self.0[usize::from(charge > 1)].get(bin as usize).copied().unwrap_or(0)
    }

    /// No bin from here on has any evidence.
    pub fn bins(&self) -> u32 {
        self.0[1].len() as u32
    }

    pub fn list_terms(&self, terms: &mut [Vec<f32>]) {
        for (terms, evidence) in terms.iter_mut().zip(&self.0) {
            terms.extend(evidence.iter().map(|&value| value as f32 * UNIT as f32));
        }
    }
}
