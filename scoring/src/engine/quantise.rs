//! Rounds linear bounds up to the 16-bit evidence of the kernel.
//!
//! A lane's scale depends on its own query alone, so a capped beam gives the same hits however
//! queries are batched.

use trellis_core::chemistry::mass::MAX_PEPTIDE_LENGTH;
use trellis_core::chemistry::{Alphabet, Fragmentation, Resolution};
use trellis_core::viterbi::{Evidence, LANES, Simd, label};

use super::sweep::{Quantised, Room};
use super::{Lane, Window};
use crate::scores::{Bounded, LinearBound};

/// The largest sum that a path may have, in steps. It leaves room for rounding below `i16::MAX`.
const LARGEST_SUM: f64 = 32_000.0;
/// Negative evidence is raised to this many steps, so that the y ions of no path can overflow.
const LEAST_TERM: f32 = -(LARGEST_SUM as f32) / MAX_PEPTIDE_LENGTH as f32;

/// Dense terms are transposed this many rows at a time.
const BLOCK: usize = 128;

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

    /// The least bound with which a path may still reach `score`. A sliver of a step covers the error of
    /// floating-point sums.
    #[inline]
    pub fn need(self, score: f64) -> i16 {
        round_up((score - self.offset) * self.steps_per_score - 0.05)
    }
}

/// Saturates at the ends of `i16`. Adding 1.5 * 2^52 leaves the nearest integer in the low bits.
#[inline]
fn round_up(value: f64) -> i16 {
    const SHIFT: f64 = 1.5 * (1u64 << 52) as f64;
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
        let Room { bound, steps } = room;
        let resolution = fragmentation.resolution;
        self.reset(resolution);
        // The kernel takes it that no two y ions share a bin, which a residue this light would break.
        let least = if alphabet.lightest_residue() > resolution.width() { LEAST_TERM } else { 0.0 };
        steps.resize_with(LANES, Default::default);
        let mut scales = Vec::with_capacity(lanes.len());
        for (at, (lane, steps)) in lanes.iter().zip(&mut *steps).enumerate() {
            lane.scorer.bound(bound);
            let scale = Scale::new(simd, bound, most_ions(alphabet, lane.window, fragmentation));
            self.set_deletion(at, scale.steps(bound.deletion));
            let gain = |&(bin, charge, term)| (label(resolution, bin, charge), scale.steps(term));
            self.raise(at, bound.terms.iter().map(gain));
            for (steps, terms) in steps.iter_mut().zip(&bound.dense) {
                steps.resize(terms.len(), 0);
                simd.vectorised(
                    #[inline(always)]
                    || {
                        let per_score = scale.steps_per_score as f32;
                        for (steps, term) in steps.iter_mut().zip(terms) {
                            *steps = round_up_small(term * per_score, least);
                        }
                    },
                );
            }
            scales.push(scale);
        }
        transpose(self, resolution, &steps[..lanes.len()]);
        scales
    }
}

/// Gives the evidence the dense terms of each lane.
fn transpose(evidence: &mut Evidence, resolution: Resolution, lanes: &[[Vec<i16>; 2]]) {
    for (class, charge) in [(0, 1), (1, 2)] {
        let first = label(resolution, 0, charge);
        let room = (label(resolution, u32::MAX, charge) - first) as usize;
        let longest = lanes.iter().map(|steps| steps[class].len()).max().unwrap_or(0);
        let rows = evidence.stretch(first, longest.min(room));
        // A block of rows stays in the first-level cache while every lane writes to it.
        for (start, rows) in (0..).step_by(BLOCK).zip(rows.chunks_mut(BLOCK)) {
            for (lane, steps) in lanes.iter().enumerate() {
                let steps = steps[class].get(start..).unwrap_or_default();
                rows.iter_mut().zip(steps).for_each(|(row, &steps)| row.0[lane % LANES] = steps);
            }
        }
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
            assert!(
                (value..=value + 1.0).contains(&round_up_small(value, -32_000.0).into()),
                "{value}"
            );
        }
        assert_eq!([f64::NEG_INFINITY, 1e9].map(round_up), [i16::MIN, i16::MAX]);
    }
}
