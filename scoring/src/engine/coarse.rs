//! Rounds linear bounds up to the four bits of coarse evidence.

use trellis_core::chemistry::{Alphabet, Fragmentation, Resolution};
use trellis_core::viterbi::{CoarseEvidence, Simd};

use super::Lane;
use super::labelled::labelled;
use super::quantise::Scale;
use super::sweep::{Quantised, Room};
use crate::scores::Bounded;

impl Quantised for CoarseEvidence {
    fn fill<S: Bounded>(
        &mut self,
        _: Simd,
        alphabet: &Alphabet,
        _: Fragmentation,
        lanes: &[Lane<S>],
        Room { bound, totals, .. }: &mut Room,
    ) -> Vec<Scale> {
        self.reset();
        totals.resize(Self::LABELS, 0.0);
        let fill = |(at, lane): (usize, &Lane<S>)| {
            lane.scorer.bound(bound);
            let terms = labelled(&bound.terms, Resolution::High, alphabet, lane.window);
            let largest = terms.clone().fold(0.0, |largest, (label, term)| {
                totals[label as usize] += term;
                totals[label as usize].max(largest)
            });
            // A hair under the most, so that rounding up cannot pass it.
            let scale = Scale::with(f64::from(Self::MOST) - 1e-6, largest, bound.offset);
            // A label that comes again has nothing left.
            terms.for_each(|(label, _)| {
                self.set(label, at, scale.steps(std::mem::take(&mut totals[label as usize])) as u8);
            });
            scale
        };
        lanes.iter().enumerate().map(fill).collect()
    }
}
