//! Rounds linear bounds up to the 16-bit evidence of the kernel.
//!
//! A lane's scale depends on its own query alone, so a capped beam gives the same hits however
//! queries are batched.

use trellis_core::chemistry::mass::MAX_PEPTIDE_LENGTH;
use trellis_core::chemistry::{Alphabet, Fragmentation, Resolution};
use trellis_core::trellis::label;
use trellis_core::viterbi::{Evidence, LANES, Lanes};

use super::Window;
use crate::scoring::LinearBound;

/// The largest sum that a path may have, in steps. It leaves room for rounding below `i16::MAX`.
const LARGEST_SUM: f64 = 32_000.0;
/// The most steps in a negative floor. This cap makes most batches share a floor, which saves
/// refilling the table.
const LARGEST_FLOOR: f64 = 256.0;

/// Converts scores to steps of evidence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    steps_per_score: f64,
    offset: f64,
    floor: i16,
}

impl Scale {
    /// The finest scale at which no sum over `most_ions` ions overflows.
    pub fn new(bound: &LinearBound, most_ions: usize) -> Self {
        let (mut total, mut largest) = (0.0, 0.0f64);
        for &(_, _, term) in &bound.terms {
            total += term.max(0.0);
            largest = largest.max(term);
        }
        for terms in &bound.dense {
            // Floats that are not negative have the order of their bits, and integers vectorise.
            let top = terms.iter().fold(0, |top, term| top.max(term.to_bits() as i32));
            largest = largest.max(f32::from_bits(top as u32).into());
            total += largest * terms.len() as f64;
        }
        // A high-resolution bin is listed once, and holds one ion: `total` covers every path.
        let finest = LARGEST_SUM / total.min(largest * most_ions as f64).max(1e-3);
        let floor_steps = -bound.floor * finest;
        let (steps_per_score, floor) = match floor_steps {
            LARGEST_FLOOR.. => (LARGEST_FLOOR / -bound.floor, -LARGEST_FLOOR),
            _ => (finest, -floor_steps),
        };
        Self { steps_per_score, offset: bound.offset, floor: floor as i16 }
    }

    /// The least bound with which a path may still reach `score`. Half a step covers the error of
    /// floating-point sums.
    #[inline]
    pub fn need(self, score: f64) -> i32 {
        round_up((score - self.offset) * self.steps_per_score - 0.5)
    }
}

/// Saturates at the ends of `i32`.
#[inline]
fn round_up(value: f64) -> i32 {
    let toward_zero = value as i32;
    toward_zero.saturating_add(i32::from(f64::from(toward_zero) < value))
}

/// The most ions that a form in the window can have.
pub(super) fn most_ions(alphabet: &Alphabet, window: &Window, how: Fragmentation) -> usize {
    2 * usize::from(how.max_charge) * alphabet.most_residues(window.high()).min(MAX_PEPTIDE_LENGTH)
}

/// Replaces the evidence with that of a bound for each scale.
pub(super) fn load(
    evidence: &mut Evidence,
    resolution: Resolution,
    bounds: &[LinearBound],
    scales: &[Scale],
) {
    // Unused lanes copy the first floor, so that a short batch does not change the table's.
    let floor =
        Lanes(std::array::from_fn::<_, LANES, _>(|at| scales.get(at).unwrap_or(&scales[0]).floor));
    evidence.reset(floor, bounds[0].free_tail);
    let mut steps: Vec<i16> = Vec::new();
    for (lane, (bound, scale)) in bounds.iter().zip(scales).enumerate() {
        for &(bin, charge, term) in &bound.terms {
            let value =
                round_up(term * scale.steps_per_score).clamp(i16::MIN.into(), i16::MAX.into());
            evidence.raise(label(resolution, bin, charge), lane, value as i16);
        }
        for (charge, terms) in (1..).zip(&bound.dense).filter(|(_, terms)| !terms.is_empty()) {
            let first = label(resolution, 0, charge);
            let room = usize::from(label(resolution, u32::MAX, charge) - first);
            steps.clear();
            steps.extend(
                terms
                    .iter()
                    .take(room)
                    .map(|term| round_up_small(term * scale.steps_per_score as f32)),
            );
            evidence.set_from(first, lane, &steps);
        }
    }
}

/// An integer from `value` to `value + 1`, for values up to `LARGEST_SUM`. Adding 1.5 * 2^23
/// leaves the rounded value in the low bits, which vectorises where a cast does not.
#[inline]
fn round_up_small(value: f32) -> i16 {
    let value = if value > -32_000.0 { value } else { -32_000.0 };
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
            assert!((value..=value + 1.0).contains(&round_up_small(value).into()), "{value}");
        }
        assert_eq!(round_up(f64::NEG_INFINITY), i32::MIN);
    }
}
