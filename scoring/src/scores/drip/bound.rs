//! DRIP's upper bound: each ion takes its best set of frames, as if no other ion wanted them.
//!
//! At low resolution a label fixes the mean, so the bound is near the score unless two ions contend
//! for a frame. At high resolution each frame takes the best m/z that the bin allows.

use trellis_core::chemistry::Resolution;

use super::Drip;
use super::terms::bin_centre;
use crate::scores::{Bounded, LinearBound};

/// Covers the rounding of sums taken in another order.
const SLACK: f64 = 1e-7;

impl Bounded for Drip<'_> {
    fn bound(&self, bound: &mut LinearBound) {
        bound.terms.clear();
        bound.dense.iter_mut().for_each(Vec::clear);
        for class in 0..self.classes() {
            self.list_terms(class, &mut bound.terms);
        }
        if self.classes() < self.fragmentation.max_charge.into() {
            let singly = bound.terms.len();
            bound.terms.extend_from_within(..);
            bound.terms[singly..].iter_mut().for_each(|term| term.1 = 2);
        }
        // A match that gains nothing still saves a deletion, which only low resolution charges for.
        bound.deletion =
            if self.fragmentation.resolution == Resolution::Low { self.deletion } else { 0.0 };
        bound.terms.retain(|term| term.2 > bound.deletion);
        bound.terms.iter_mut().for_each(|term| term.2 = term.2.max(SLACK));
        bound.offset = SLACK - self.calibration_offset;
    }
}

impl Drip<'_> {
    /// Appends the most that an ion of a class can gain in each bin, in ascending order.
    fn list_terms(&self, class: usize, terms: &mut Vec<(u32, u8, f64)>) {
        let (start, charge) = (terms.len(), class as u8 + 1);
        let (least, repeat) = (self.least_gain(class), self.repeat(class));
        let half_width_th = 0.5 * Resolution::High.width();
        for (frame, &gain) in self.frames.iter().zip(self.class_gains(class)) {
            let (low, high) = self.bins_in_reach(frame.mz, gain);
            for bin in low..high + 1 {
                let term = gain.at(match self.fragmentation.resolution {
                    Resolution::Low => {
                        frame.mz - bin_centre(bin) - self.model.ions[class].offset_th(bin)
                    }
                    Resolution::High => {
                        let centre = Resolution::High.bin_start(bin) + half_width_th;
                        ((frame.mz - centre).abs() - half_width_th - 1e-11).max(0.0)
                    }
                });
                if term <= least {
                    continue;
                }
                let later = terms[start..].iter().rev().take_while(|other| other.0 >= bin).count();
                let at = terms.len() - later;
                match terms.get_mut(at) {
                    None => terms.push((bin, charge, term)),
                    Some((other, _, best)) if *other == bin => {
                        *best = best.max(term).max(*best + term + repeat);
                    }
                    Some(_) => terms.insert(at, (bin, charge, term)),
                }
            }
        }
    }
}
