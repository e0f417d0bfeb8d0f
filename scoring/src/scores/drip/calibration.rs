//! Puts the log-odds of different queries on one scale, by subtracting what a wrong
//! peptide can be expected to score.
//!
//! In a rich spectrum the best wrong peptide is a near relative of the right one, and explains its
//! best frames. In a crowded spectrum, or with many ions, any peptide collects chance matches.

use trellis_core::vectors;
use trellis_core::vectors::{Cpu, SimdBase, SimdFloat, f64x4};

use super::{Drip, Gain};
use crate::scores::Query;

/// How many of the best frames a wrong peptide is expected to explain.
const BEST_FRAMES: usize = 10;
/// The share of a random peptide's mean log-odds that is subtracted.
const CHANCE_SHARE: f64 = 0.5;
/// The mean mass of a residue, and so the spacing of a singly charged series.
const RESIDUE_DA: f64 = 112.0;
/// Ranks a query without frames far below any match.
const WITHOUT_FRAMES: f64 = 100.0;

impl Drip<'_> {
    /// What is subtracted from every log-odds of the query.
    pub(super) fn calibration_offset(&self, query: &Query) -> f64 {
        match self.frames.last() {
            Some(last) => self.best_frames() + CHANCE_SHARE * self.chance(query, last.mz),
            None => WITHOUT_FRAMES,
        }
    }

    /// What an exact match of a frame adds over the deletion of its ion.
    fn height(&self, gain: &Gain) -> f64 {
        (gain.top - self.deletion).max(0.0)
    }

    /// The summed heights of the best frames, scaled up where there are too few.
    fn best_frames(&self) -> f64 {
        let mut heights = Vec::from_iter(self.class_gains(0).iter().map(|gain| self.height(gain)));
        // So many frames reach the least of these tops, and most of the others can go without a branch.
        let mut tops = [0.0f64; BEST_FRAMES];
        for some in heights.as_chunks::<BEST_FRAMES>().0 {
            (0..BEST_FRAMES)
                .for_each(|at| tops[at] = if some[at] > tops[at] { some[at] } else { tops[at] });
        }
        let (least, mut kept) = (tops.into_iter().fold(f64::INFINITY, f64::min), 0);
        for at in 0..heights.len() {
            heights[kept] = heights[at];
            kept += usize::from(heights[at] >= least);
        }
        let mut best = [0.0f64; BEST_FRAMES];
        for &height in &heights[..kept] {
            // An insertion into a descending list, in which no place waits for another.
            for at in (0..BEST_FRAMES).rev() {
                let offered = if at > 0 && best[at - 1] < height { best[at - 1] } else { height };
                best[at] = if offered > best[at] { offered } else { best[at] };
            }
        }
        best.iter().sum::<f64>() * BEST_FRAMES as f64 / self.frames.len().min(BEST_FRAMES) as f64
    }

    /// The mean log-odds of ions that fall evenly along the m/z axis, up to the last frame.
    fn chance(&self, &Query { mass, simd, .. }: &Query, last_mz: f64) -> f64 {
        let of_charge = |charge: u8| {
            let gains = self.class_gains(usize::from(charge).min(self.classes()) - 1);
            let top_mz = mass.max(0.0) / f64::from(charge);
            let gains = &gains[..self.frames.partition_point(|frame| frame.mz < top_mz)];
            let area = vectors!(simd, |cpu| self.area(cpu, gains));
            let total = area + self.deletion * top_mz.min(last_mz);
            total * f64::from(charge) * self.fragmentation.series.kinds().len() as f64 / RESIDUE_DA
        };
        (1..=self.fragmentation.max_charge).map(of_charge).sum()
    }

    /// The summed area of some gains' parabolas, above the deletion term.
    #[inline(always)]
    fn area(&self, cpu: impl Cpu, gains: &[Gain]) -> f64 {
        let mut sum = 0.0;
        for some in gains.chunks(4) {
            let flat = Gain { top: self.deletion, curvature: 1.0, reach_th: 0.0 };
            let gain = |lane: usize| some.get(lane).unwrap_or(&flat);
            let heights = f64x4::from_fn(cpu, |lane| gain(lane).top) - self.deletion;
            let heights = heights.max_precise(0.0);
            let widths = (heights / f64x4::from_fn(cpu, |lane| gain(lane).curvature)).sqrt();
            sum = (heights * (4.0 / 3.0) * widths).iter().fold(sum, |sum, area| sum + area);
        }
        sum
    }
}
