//! Rounds linear bounds up to the 16-bit evidence of the kernel.
//!
//! A lane's scale depends on its own query alone, so a capped beam gives the same hits however
//! queries are batched.

use trellis_core::chemistry::mass::MAX_PEPTIDE_LENGTH;
use trellis_core::chemistry::{Alphabet, Fragmentation};
use trellis_core::viterbi::{Evidence, Simd, label};

use super::labelled::labelled;
use super::sweep::{Quantised, Room};
use super::{Lane, Window};
use crate::scores::{Bounded, LinearBound};

/// The largest sum that a path may have, in steps. It leaves room for rounding below `i16::MAX`.
const LARGEST_SUM: f64 = 32_000.0;
/// Negative evidence is raised to this many steps, so that the y ions of no path can overflow.
const LEAST_TERM: f32 = -(LARGEST_SUM as f32) / MAX_PEPTIDE_LENGTH as f32;

/// Converts scores to steps of evidence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    steps_per_score: f64,
    offset: f64,
}

impl Scale {
    /// The finest scale at which no sum over `most_ions` ions overflows.
    pub fn new(simd: Simd, bound: &LinearBound, most_ions: usize) -> Self {
        // An ion's term may be listed in pieces, so only their total is sure to cover a score.
        let mut reach: f64 = bound.terms.iter().map(|term| term.2).sum();
        for terms in bound.dense.iter().filter(|terms| !terms.is_empty()) {
            // Floats that are not negative have the order of their bits, and integers vectorise.
            let top = simd.vectorised(
                #[inline(always)]
                || terms.iter().fold(0, |top, term| top.max(term.to_bits() as i32)),
            );
            reach = reach.max(f64::from(f32::from_bits(top as u32)) * most_ions as f64);
        }
        Self::with(LARGEST_SUM, reach, bound.offset)
    }

    /// The scale at which `score` takes at most so many steps.
    pub fn with(steps: f64, score: f64, offset: f64) -> Self {
        Self { steps_per_score: steps / score.max(1e-3), offset }
    }

    /// A term, rounded up.
    #[inline]
    pub fn steps(self, term: f64) -> i16 {
        round_up(term * self.steps_per_score)
    }

    /// The same for one of the positive terms that it was made for, which cannot overflow. One that is
    /// a whole number of steps may take one more.
    #[inline]
    fn gain(self, term: f64) -> i16 {
        (term * self.steps_per_score + 0.5 + SHIFT).to_bits() as i16
    }

    /// The least bound with which a path may still reach `score`. A sliver of a step covers the error of
    /// floating-point sums.
    #[inline]
    pub fn need(self, score: f64) -> i16 {
        round_up((score - self.offset) * self.steps_per_score - 0.05)
    }
}

/// Adding this leaves the nearest integer in the low bits.
const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;

/// Saturates at the ends of `i16`.
#[inline]
fn round_up(value: f64) -> i16 {
    let value = value.clamp(i16::MIN.into(), i16::MAX.into());
    let nearest = value + SHIFT;
    nearest.to_bits() as i16 + i16::from(nearest - SHIFT < value)
}

/// The most ions that a peptidoform in the window can have.
fn most_ions(alphabet: &Alphabet, window: &Window, fragmentation: Fragmentation) -> usize {
    fragmentation.series.kinds().len()
        * usize::from(fragmentation.max_charge)
        * alphabet.most_residues(window.high()).min(MAX_PEPTIDE_LENGTH)
}

impl Quantised for Evidence {
    fn fill<S: Bounded>(
        &mut self,
        simd: Simd,
        alphabet: &Alphabet,
        fragmentation: Fragmentation,
        lanes: &[Lane<S>],
        room: &mut Room,
    ) -> Vec<Scale> {
        let (bound, resolution) = (&mut room.bound, fragmentation.resolution);
        self.reset(resolution);
        // The kernel takes it that no two y ions share a bin, which a residue this light would break.
        let least = if alphabet.lightest_residue() > resolution.width() { LEAST_TERM } else { 0.0 };
        let (mut scales, mut is_dense) = (Vec::with_capacity(lanes.len()), false);
        for (at, lane) in lanes.iter().enumerate() {
            lane.scorer.bound(bound);
            let own = Fragmentation { max_charge: bound.max_charge(), ..fragmentation };
            let scale = Scale::new(simd, bound, most_ions(alphabet, lane.window, own));
            self.set_max_charge(at, own.max_charge);
            self.set_deletion(at, scale.steps(bound.deletion));
            let terms = labelled(&bound.terms, resolution, alphabet, lane.window);
            self.raise(at, terms.map(|(label, term)| (label, scale.gain(term))));
            for (charge, terms) in (1..).zip(&bound.dense).filter(|it| !it.1.is_empty()) {
                let first = label(resolution, 0, charge);
                let room = (label(resolution, u32::MAX, charge) - first) as usize;
                let steps = self.stretch(at, first, terms.len().min(room));
                simd.vectorised(
                    #[inline(always)]
                    || {
                        let per_score = scale.steps_per_score as f32;
                        for (steps, term) in steps.iter_mut().zip(terms) {
                            *steps = round_up_small(term * per_score, least);
                        }
                    },
                );
                is_dense = true;
            }
            scales.push(scale);
        }
        if is_dense {
            self.transpose();
        }
        scales
    }
}

/// An integer from `value` to `value + 1`, for values from `least` to `LARGEST_SUM`. Adding 1.5 * 2^23
/// leaves the rounded value in the low bits, which vectorises where a cast does not.
#[inline]
fn round_up_small(value: f32, least: f32) -> i16 {
    let value = if value > least { value } else { least };
    (value + 0.5 + 12_582_912.0).to_bits() as i16
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn fast_rounding_agrees_with_ceil() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..100_000 {
            let value = rng.random_range(-256_000..256_000) as f32 / 8.0;
            assert_eq!(f64::from(round_up(value.into())), f64::from(value).ceil());
            let gain = Scale::with(1.0, 1.0, 0.0).gain(value.abs().into());
            assert!((value.abs()..=value.abs() + 1.0).contains(&gain.into()), "{value}");
            assert!(
                (value..=value + 1.0).contains(&round_up_small(value, -32_000.0).into()),
                "{value}"
            );
        }
        assert_eq!([f64::NEG_INFINITY, 1e9].map(round_up), [i16::MIN, i16::MAX]);
    }
}
