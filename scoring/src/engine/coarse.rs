//! Rounds linear bounds up to the four bits of coarse evidence.

use trellis_core::chemistry::{Alphabet, Fragmentation, Resolution};
use trellis_core::viterbi::{CoarseEvidence, Simd, label};

use super::Lane;
use super::quantise::Scale;
use super::sweep::{Quantised, Room};
use crate::scores::Bounded;

impl Quantised for CoarseEvidence {
    fn fill<S: Bounded>(
        &mut self,
        _: Simd,
        _: &Alphabet,
        _: Fragmentation,
        lanes: &[Lane<S>],
        Room { bound, .. }: &mut Room,
    ) -> Vec<Scale> {
        self.reset();
        let fill = |(at, lane): (usize, &Lane<S>)| {
            lane.scorer.bound(bound);
            let terms = &mut bound.terms;
            terms.iter_mut().for_each(|term| term.0 = label(Resolution::High, term.0, term.1));
            terms.sort_unstable_by_key(|term| term.0);
            terms.dedup_by(|next, kept| {
                if next.0 == kept.0 {
                    kept.2 += next.2;
                }
                next.0 == kept.0
            });
            // A hair under the most, so that rounding up cannot pass it.
            let largest = terms.iter().fold(0.0, |largest, term| term.2.max(largest));
            let scale = Scale::with(f64::from(Self::MOST) - 1e-6, largest, bound.offset);
            for &(label, _, term) in &*terms {
                self.set(label, at, scale.steps(term) as u8);
            }
            scale
        };
        lanes.iter().enumerate().map(fill).collect()
    }
}
