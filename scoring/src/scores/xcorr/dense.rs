//! XCorr's evidence at low resolution, where nearly every bin has some.

use trellis_core::vectors::{Cpu, SimdBase, i32x8};

use super::{ION_WEIGHT, OWN_WEIGHT, REACH, UNIT};

/// By fragment charge, the evidence of each bin. That of the second lacks [`ION_WEIGHT`].
pub(super) struct Dense([Vec<i32>; 2]);

const WEIGHTS: [i32; 2] = [1, ION_WEIGHT];

impl Dense {
    /// No bin from `end` on gets any evidence.
    #[inline(always)]
    pub fn new(cpu: impl Cpu, heights: &[(i32, i32)], losses: [u32; 2], end: usize) -> Self {
        let [reach, ammonia, water] = [REACH, losses[0], losses[1]].map(|it| it as usize);
        let bins = heights.last().map_or(0, |last| last.0 as usize) + reach + water + 1;
        // The background changes only where a peak enters or leaves its reach. The zeros in front are
        // for the losses of the first bins.
        let mut padded = vec![0; water + bins.next_multiple_of(8)];
        let own = &mut padded[water..];
        for &(bin, height) in heights {
            own[(bin as usize).saturating_sub(reach)] -= height;
            own[bin as usize + reach + 1] += height;
        }
        let mut background = i32x8::splat(cpu, 0);
        for values in own.as_chunks_mut().0 {
            let mut sums = i32x8::load_array(cpu, *values);
            sums += sums.shift_elements_right::<1>(0);
            sums += sums.shift_elements_right::<2>(0);
            sums += sums.shift_elements_right::<4>(0);
            (background + sums).store_array(values);
            background += sums[7];
        }
        for &(bin, height) in heights {
            own[bin as usize] += OWN_WEIGHT * height;
        }
        padded.truncate(water + end.min(bins));
        let mut singly = vec![0; padded.len() - water];
        let lost = padded.iter().zip(&padded[water - ammonia..]);
        for ((value, own), (water, ammonia)) in singly.iter_mut().zip(&padded[water..]).zip(lost) {
            *value = ION_WEIGHT * own + water + ammonia;
        }
        padded.drain(..water);
        Self([singly, padded])
    }

    #[inline(always)]
    fn at(&self, class: usize, bin: u32) -> i64 {
        self.0[class].get(bin as usize).map_or(0, |&value| i64::from(WEIGHTS[class] * value))
    }

    /// The evidence of an ion without its losses.
    #[inline(always)]
    pub fn intact(&self, bin: u32) -> i64 {
        self.at(1, bin)
    }

    /// The summed evidence of the ions of one peptidoform, by their charge.
    #[inline]
    pub fn sum(&self, singly: &[u32], doubly: &[u32]) -> i64 {
        let sum = |class, bins: &[u32]| bins.iter().map(|&bin| self.at(class, bin)).sum::<i64>();
        sum(0, singly) + sum(1, doubly)
    }

    /// No bin from here on has any evidence.
    pub fn bins(&self) -> u32 {
        self.0[1].len() as u32
    }

    #[inline(always)]
    pub fn list_terms(&self, terms: &mut [Vec<f32>]) {
        for ((terms, evidence), weight) in terms.iter_mut().zip(&self.0).zip(WEIGHTS) {
            let unit = (f64::from(weight) * UNIT) as f32;
            terms.resize(evidence.len(), 0.0);
            terms.iter_mut().zip(evidence).for_each(|(term, &value)| *term = value as f32 * unit);
        }
    }
}
