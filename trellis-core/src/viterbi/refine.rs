//! Tightens the bound of one path in one lane, before its far dearer exact score.
//!
//! At low resolution the backward pass overstates a score by much: it counts a shared bin twice,
//! drops most negative evidence, and charges for no unmatched ion.

use super::labels::{DOUBLY_CHARGED, label_at, scaled};
use super::{Kernel, LANES, Table};
use crate::chemistry::Resolution;
use crate::taken::Taken;

const BINS: usize = DOUBLY_CHARGED as usize;
/// Unmatched ions are put in order of m/z only as far as cells of this many bins.
const CELL_BINS: usize = 32;

/// Reusable memory. `cells` are all zeros between calls.
#[derive(Debug)]
pub(super) struct Refiner {
    suffixes: Vec<u64>,
    taken: Taken<BINS>,
    /// For each cell, its evidence in the high half and its unmatched ions in the low one.
    cells: [u64; BINS / CELL_BINS],
}

impl Default for Refiner {
    fn default() -> Self {
        Self { suffixes: Vec::new(), taken: Taken::default(), cells: [0; _] }
    }
}

impl Refiner {
    /// The evidence of a path's theoretical spectrum, with each bin once. If the lane has a deletion
    /// term, each bin without evidence adds that, and the sum stops wherever it is highest.
    #[inline]
    pub fn bound(&mut self, kernel: &Kernel<impl Table>, lane: usize, codes: &[u8]) -> i32 {
        let Kernel { simd, trellis, labels, evidence } = *kernel;
        let is_loose = evidence.resolution() == Resolution::Low && !labels.shifted;
        let Some(evidence) = evidence.fine().filter(|_| is_loose) else { return i32::MAX };
        let kernel = &Kernel { simd, trellis, labels, evidence };
        let Self { suffixes, taken, cells } = self;
        let deletion = i32::from(kernel.evidence.deletions.0[lane % LANES]);
        if deletion == 0 {
            let mut sum = 0;
            each_ion(kernel, lane, codes, suffixes, taken, |_, is_first, gain| {
                sum += i32::from(std::hint::select_unpredictable(is_first, gain, 0));
            });
            return sum;
        }
        let last_bin = each_ion(kernel, lane, codes, suffixes, taken, |bin, is_first, gain| {
            let term = u64::from(gain as u16) << 32 | u64::from(gain == 0);
            cells[bin / CELL_BINS] += term & u64::from(is_first).wrapping_neg();
        });
        let (mut sum, mut best) = (0, 0);
        for cell in cells[..=last_bin / CELL_BINS].iter_mut().map(std::mem::take) {
            sum += (cell >> 32) as i32;
            best = best.max(sum);
            sum += deletion * cell as i32;
        }
        best
    }
}

/// Gives `visit` each ion's bin, whether it is the first there, and its evidence. Lower charges go
/// first, since they keep a shared bin. Returns the highest bin.
#[inline(always)]
fn each_ion(
    kernel: &Kernel,
    lane: usize,
    codes: &[u8],
    suffixes: &mut Vec<u64>,
    taken: &mut Taken<BINS>,
    mut visit: impl FnMut(usize, bool, i16),
) -> usize {
    let Kernel { labels, evidence, .. } = *kernel;
    let [terminus, first, inner @ .., last] = codes else { return 0 };
    let step = |code: &u8| labels.exact[usize::from(*code)];
    let mut suffix = step(last);
    suffixes.clear();
    suffixes.extend(inner.iter().rev().map(|code| {
        suffix = suffix.wrapping_add(step(code));
        suffix
    }));
    let offsets = labels.offsets_at(suffix.wrapping_add(step(terminus)).wrapping_add(step(first)));
    let (mut take, mut last_bin) = (taken.start(), 0);
    let max_charge = labels.fragmentation.max_charge.min(evidence.max_charges[lane % LANES]);
    let gains = evidence.column(lane);
    for extra in 0..usize::from(max_charge) {
        for by_charge in &offsets[..labels.fragmentation.series.kinds().len() / 2] {
            let [of_prefix, of_suffix] = by_charge[extra];
            for &suffix in &*suffixes {
                let step = scaled(suffix, extra);
                for position in [of_prefix.wrapping_sub(step), of_suffix.wrapping_add(step)] {
                    let label = label_at::<true>(position);
                    let bin = label as usize % BINS;
                    visit(bin, take(bin), gains[label as usize]);
                    last_bin = last_bin.max(bin);
                }
            }
        }
    }
    last_bin
}
