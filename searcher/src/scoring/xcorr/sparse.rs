//! XCorr's evidence at high resolution, computed on demand from the few occupied bins.

use super::{ION_WEIGHT, OWN_WEIGHT, REACH, UNIT};

/// The number of bins in a cell of the look-up table.
const CELL: u32 = 64;

pub(super) struct Sparse {
    /// The occupied bins, ascending, then a bin that no search reaches.
    heights: Vec<(u32, i32)>,
    /// By cell, the first of them that is not below it.
    firsts: Vec<u32>,
    /// The bins of ammonia and water.
    losses: [u32; 2],
}

impl Sparse {
    pub fn new(mut heights: Vec<(u32, i32)>, losses: [u32; 2], bins: u32) -> Self {
        let mut firsts = vec![0; (bins / CELL) as usize + 2];
        heights.iter().for_each(|peak| firsts[(peak.0 / CELL) as usize + 1] += 1);
        let mut before = 0;
        for first in &mut firsts {
            before += *first;
            *first = before;
        }
        heights.push((u32::MAX, 0));
        Self { heights, firsts, losses }
    }

    /// The peaks up to bin `high`, from bin `low` or a little before it.
    #[inline]
    fn peaks(&self, low: u32, high: u32) -> impl Iterator<Item = (u32, i32)> {
        let first =
            self.firsts.get((low / CELL) as usize).map_or(self.heights.len(), |&at| at as usize);
        self.heights[first..].iter().copied().take_while(move |peak| peak.0 <= high)
    }

    #[inline]
    pub fn evidence(&self, bin: u32, charge: u8) -> i32 {
        let near = self.peaks(bin.saturating_sub(REACH), bin + REACH);
        let mut sum = ION_WEIGHT * near.map(|peak| share(peak, bin)).sum::<i32>();
        if let (1, Some(ammonia)) = (charge, bin.checked_sub(self.losses[0])) {
            let water = bin.checked_sub(self.losses[1]);
            for peak in self.peaks(water.unwrap_or(0).saturating_sub(REACH), ammonia + REACH) {
                sum += share(peak, ammonia) + water.map_or(0, |water| share(peak, water));
            }
        }
        sum
    }

    /// Lists each bin that a peak feeds, with the background left out: that is never positive.
    pub fn list_terms(&self, terms: &mut Vec<(u32, u8, f64)>) {
        let peaks = &self.heights[..self.heights.len() - 1];
        let [ammonia, water] = self.losses;
        for &(bin, height) in peaks {
            let loss = f64::from(height) * (f64::from(OWN_WEIGHT - 1) * UNIT);
            let own = f64::from(ION_WEIGHT) * loss;
            terms.extend([(bin, 1, own), (bin + ammonia, 1, loss), (bin + water, 1, loss)]);
        }
    }
}

/// What a peak adds to the background-corrected height of `bin`.
#[inline]
fn share((at, height): (u32, i32), bin: u32) -> i32 {
    (OWN_WEIGHT * i32::from(at == bin) - i32::from(at.abs_diff(bin) <= REACH)) * height
}
