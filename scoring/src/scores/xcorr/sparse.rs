//! XCorr's evidence at high resolution, computed on demand from the few occupied bins.

use super::{ION_WEIGHT, OWN_WEIGHT, REACH, UNIT};

/// The number of bins in a cell of the look-up table.
const CELL: u32 = 128;
/// Peaks are taken this many at a time, without a branch. A background seldom has more.
const STEP: usize = 4;
/// The bin of the padding, which no ion is near.
const BEYOND: i32 = 1 << 30;

pub(super) struct Sparse {
    /// The occupied bins in ascending order, then padding.
    bins: Vec<i32>,
    heights: Vec<i32>,
    /// By cell, the first of them that is not below it.
    firsts: Vec<u32>,
    /// The bins of ammonia and water.
    losses: [i32; 2],
}

impl Sparse {
    pub fn new(peaks: &[(u32, i32)], losses: [u32; 2], bins: u32) -> Self {
        let mut firsts = vec![0; (bins / CELL) as usize + 2];
        peaks.iter().for_each(|peak| firsts[(peak.0 / CELL) as usize + 1] += 1);
        let mut before = 0;
        for first in &mut firsts {
            before += *first;
            *first = before;
        }
        Self {
            bins: peaks.iter().map(|peak| peak.0 as i32).chain([BEYOND; STEP]).collect(),
            heights: peaks.iter().map(|peak| peak.1).chain([0; STEP]).collect(),
            firsts,
            losses: losses.map(|loss| loss as i32),
        }
    }

    #[inline]
    pub fn evidence(&self, bin: u32, charge: u8) -> i32 {
        let bin = bin.min(BEYOND as u32 / 2) as i32;
        let own = ION_WEIGHT * self.corrected([bin]);
        match [bin - self.losses[1], bin - self.losses[0]] {
            _ if charge > 1 => own,
            [water, ammonia] if water >= 0 => own + self.corrected([water, ammonia]),
            [_, ammonia] if ammonia >= 0 => own + self.corrected([ammonia]),
            _ => own,
        }
    }

    /// The summed heights of a few ascending bins, less their backgrounds.
    #[inline(always)]
    fn corrected<const N: usize>(&self, centres: [i32; N]) -> i32 {
        const NEAR: i32 = REACH as i32;
        let cell = (centres[0] - NEAR).max(0) as usize / CELL as usize;
        let mut at = self.firsts[cell.min(self.firsts.len() - 1)] as usize;
        let (mut own, mut around) = ([0; STEP], [0; STEP]);
        while let Some((bins, heights)) =
            self.bins[at..].first_chunk::<STEP>().zip(self.heights[at..].first_chunk::<STEP>())
        {
            for centre in centres {
                for lane in 0..STEP {
                    let gap = bins[lane] - centre;
                    own[lane] += heights[lane] & -i32::from(gap == 0);
                    around[lane] += heights[lane] & -i32::from((-NEAR..=NEAR).contains(&gap));
                }
            }
            if bins[STEP - 1] >= centres[N - 1] + NEAR {
                break;
            }
            at += STEP;
        }
        OWN_WEIGHT * own.iter().sum::<i32>() - around.iter().sum::<i32>()
    }

    /// Gives `visit` each occupied bin, and what an ion gains there with the background left out:
    /// that is never positive.
    #[inline]
    pub fn each_peak(&self, mut visit: impl FnMut(u32, f64)) {
        for (&bin, &height) in self.bins[..self.bins.len() - STEP].iter().zip(&self.heights) {
            visit(
                bin as u32,
                f64::from(height) * (f64::from(ION_WEIGHT * (OWN_WEIGHT - 1)) * UNIT),
            );
        }
    }

    /// Lists each bin that a peak feeds, likewise.
    pub fn list_terms(&self, terms: &mut Vec<(u32, u8, f64)>) {
        let [ammonia, water] = self.losses.map(|loss| loss as u32);
        self.each_peak(|bin, own| {
            let loss = own * (1.0 / f64::from(ION_WEIGHT));
            terms.extend([(bin, 1, own), (bin + ammonia, 1, loss), (bin + water, 1, loss)]);
        });
    }
}
