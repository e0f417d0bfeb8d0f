//! The best alignment, by dynamic programming over the few pairs of a frame and an ion near it.

use trellis_core::chemistry::Ion;

use super::{Drip, NO_FRAME, anchor};

/// The `previous` of an alignment's first match.
pub(super) const START: u32 = u32::MAX;

/// A pair, with the best alignment that ends in it. Steps ascend by ion, then by frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub ion: u32,
    pub frame: u16,
    /// The step of the match before this one.
    pub previous: u32,
    /// The log-odds, with the deletion term taken off for every ion so far, matched or not. On this
    /// scale a skipped ion costs nothing, so that steps of different ions compare.
    value: f64,
    /// The highest value of this and all earlier steps, and the step that has it.
    running_best: (f64, u32),
    /// The highest frame of this and all earlier steps.
    furthest: u16,
}

/// The best alignment.
#[derive(Clone, Copy, Debug)]
pub(super) struct Best {
    pub log_odds: f64,
    /// The step of its last match.
    pub last: u32,
}

impl Drip<'_> {
    /// Aligns a theoretical spectrum, and leaves the steps for a traceback.
    pub(super) fn viterbi(&mut self, ions: &[Ion]) -> Best {
        let hit_count = self.find_hits(ions);
        let mut steps = std::mem::take(&mut self.steps);
        steps.clear();
        let mut best = Best { log_odds: 0.0, last: START };
        let gate_th = self.model.gate_th;
        for &(position, first_frame) in &self.hits[..hit_count] {
            let ion = &ions[position as usize];
            let class = self.model.class_of(ion);
            let anchor = anchor(ion, self.fragmentation.resolution);
            let mean = anchor + self.model.ions[class].offset_th(ion.bin);
            let (gains, least) = (self.class_gains(class), self.least_gain(class));
            let repeat = self.repeat(class) + self.deletion;
            for frame in first_frame..self.frames.len() as u16 {
                let mz = self.frames[usize::from(frame)].mz;
                if mz - anchor > gate_th {
                    break;
                }
                let gain = gains[usize::from(frame)].at(mz - mean);
                if anchor - mz > gate_th || gain <= least {
                    continue;
                }
                let (before, previous) = best_before(&steps, position, frame, repeat);
                let (value, step) = (before + gain - self.deletion, steps.len() as u32);
                let (running_best, furthest) = steps
                    .last()
                    .map_or(((0.0, START), 0), |last| (last.running_best, last.furthest));
                let running_best =
                    if value > running_best.0 { (value, step) } else { running_best };
                let furthest = furthest.max(frame);
                steps.push(Step { ion: position, frame, previous, value, running_best, furthest });
                let log_odds = value + self.deletion * f64::from(position + 1);
                if log_odds > best.log_odds {
                    best = Best { log_odds, last: step };
                }
            }
        }
        self.steps = steps;
        best
    }

    /// Lists the ions that have a frame near them, without a branch for each ion.
    #[inline]
    fn find_hits(&mut self, ions: &[Ion]) -> usize {
        if self.hits.len() < ions.len() {
            self.hits.resize(ions.len().max(128), (0, 0));
        }
        let (shift, empty_cell) = (self.cell_shift(), self.first_frames.len() - 1);
        let mut count = 0;
        for (ion, position) in ions.iter().zip(0..) {
            let frame = self.first_frames[((ion.bin >> shift) as usize).min(empty_cell)];
            self.hits[count] = (position, frame);
            count += usize::from(frame != NO_FRAME);
        }
        count
    }
}

/// The best alignment that a match of `ion` and `frame` can extend, as its value and last step.
#[inline]
fn best_before(steps: &[Step], ion: u32, frame: u16, repeat: f64) -> (f64, u32) {
    let mut best = (0.0, START);
    for (at, step) in steps.iter().enumerate().rev() {
        if step.ion < ion && step.furthest < frame {
            return if step.running_best.0 > best.0 { step.running_best } else { best };
        }
        let value = step.value + if step.ion == ion { repeat } else { 0.0 };
        if step.frame < frame && value > best.0 {
            best = (value, at as u32);
        }
    }
    best
}
