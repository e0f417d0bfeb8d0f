//! Didea: how sure it is that a peptidoform's ions fit the spectrum unshifted, and at no other
//! shift.
//!
//! At each shift, an ion that meets height `s` has likelihood `exp(weight * s)`. Two charge models
//! are averaged: all fragments singly charged, or at each cleavage one of the two doubly charged.
//! As in the thesis, that holds whatever the charge of the precursor, which keeps charges
//! comparable. The score is the log-odds of shift 0 against the mean of the others. It orders
//! peptidoforms as the published posterior does, and does not saturate.

use std::array::from_fn;

use trellis_core::chemistry::{Fragmentation, Fragmenter, Ion, Peptidoform};

use super::ranks::ranked_peaks;
use super::{Query, Scorer};
use crate::model::{DideaModel, MAX_SHIFT, SHIFTS};

/// [`SHIFTS`], rounded up to whole vectors.
const LANES: usize = 80;
/// The stored value of the greatest height.
const FULL: f32 = 255.0;

/// Didea, prepared for one query.
#[derive(Clone, Debug)]
pub(crate) struct Didea {
    fragmentation: Fragmentation,
    /// The weight of each shift, for one unit of stored height.
    weights: [f32; LANES],
    /// The bins in one shift: 1 at low resolution, 50 at high.
    phases: u32,
    /// Heights by bin, in `phases` padded rows, so that the shifts of a bin lie side by side.
    table: Vec<u8>,
    row_length: usize,
}

impl Didea {
    /// The directions of [`Self::gradient`]: the weights of shift 0, of the isotope peak, of the
    /// losses of ammonia, water and carbon monoxide, and of all shifts but 0 together.
    pub const GRADIENTS: [&str; 6] =
        ["unshifted", "isotope", "ammonia", "water", "carbon_monoxide", "shifted"];

    pub fn new(model: &DideaModel, query: &Query) -> Self {
        let fragmentation = Fragmentation { max_charge: 2, ..query.fragmentation };
        let peaks = ranked_peaks(query, model.half_rank);
        let phases = (1.0 / fragmentation.resolution.width() + 0.5) as u32;
        let top_bin = peaks.last().map_or(0, |peak| peak.bin);
        let row_length = (top_bin / phases) as usize + MAX_SHIFT + 1 + LANES;
        let mut table = vec![0; phases as usize * row_length];
        for peak in peaks {
            let (row, column) = ((peak.bin % phases) as usize, (peak.bin / phases) as usize);
            table[row * row_length + column + MAX_SHIFT] = (peak.height as f32 * FULL + 0.5) as u8;
        }
        let weights = from_fn(|at| model.weights.get(at).map_or(0.0, |&w| w as f32 / FULL));
        Self { fragmentation, weights, phases, table, row_length }
    }

    /// What an ion meets at each shift.
    #[inline]
    fn row(&self, ion: &Ion) -> &[u8; LANES] {
        let column = ((ion.bin / self.phases) as usize).min(self.row_length - LANES);
        let start = (ion.bin % self.phases) as usize * self.row_length + column;
        self.table[start..].first_chunk().expect("rows are padded")
    }

    /// What some ions meet at each shift, in all.
    #[inline]
    fn sums(&self, ions: &[Ion]) -> [f32; LANES] {
        let mut totals = [0.0; LANES];
        for ions in ions.chunks(256) {
            let mut sums = [0u16; LANES];
            for ion in ions {
                sums.iter_mut().zip(self.row(ion)).for_each(|(sum, &met)| *sum += u16::from(met));
            }
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += f32::from(sum));
        }
        totals
    }

    /// The summed height that a peptidoform's singly charged ions meet at each shift.
    pub fn shift_sums(
        &self,
        fragmenter: &mut Fragmenter,
        peptidoform: Peptidoform,
    ) -> [f64; SHIFTS] {
        let sums = self.sums(
            fragmenter.ions(peptidoform, Fragmentation { max_charge: 1, ..self.fragmentation }),
        );
        from_fn(|at| f64::from(sums[at]) / f64::from(FULL))
    }

    /// The derivative of the singly charged model's score along each of [`Self::GRADIENTS`].
    pub fn gradient(&self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> [f64; 6] {
        let sums = self.sums(
            fragmenter.ions(peptidoform, Fragmentation { max_charge: 1, ..self.fragmentation }),
        );
        let shares = shifted_shares(&from_fn(|at| sums[at] * self.weights[at])).1;
        let total = shares.iter().sum::<f64>() * f64::from(FULL);
        let derivative = |at: usize| -f64::from(sums[at]) * shares[at] / total;
        let [isotope, ammonia, water, carbon_monoxide] =
            [MAX_SHIFT + 1, MAX_SHIFT - 17, MAX_SHIFT - 18, MAX_SHIFT - 28].map(derivative);
        let unshifted = f64::from(sums[MAX_SHIFT] / FULL);
        [unshifted, isotope, ammonia, water, carbon_monoxide, (0..SHIFTS).map(derivative).sum()]
    }

    /// At each shift, the product over cleavages of cosh(half the difference between the two
    /// ways to share the charge). The mean of exp(a) and exp(b) is that cosh times exp((a + b) /
    /// 2).
    fn charge_factors(&self, singly: &[Ion], doubly: &[Ion], cleavages: usize) -> [f64; LANES] {
        let mut factors = [1.0; LANES];
        let series = singly.chunks(2 * cleavages).zip(doubly.chunks(2 * cleavages));
        for (singly, doubly) in series {
            for prefix in 0..cleavages {
                let suffix = 2 * cleavages - 1 - prefix;
                let [a, b, c, d] =
                    [&singly[prefix], &doubly[suffix], &doubly[prefix], &singly[suffix]]
                        .map(|ion| self.row(ion));
                for at in 0..LANES {
                    let difference =
                        i16::from(a[at]) + i16::from(b[at]) - i16::from(c[at]) - i16::from(d[at]);
                    factors[at] *=
                        f64::from(cosh_of_half(f32::from(difference) * self.weights[at]));
                }
            }
        }
        factors
    }
}

impl Scorer for Didea {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        let ions = fragmenter.ions(peptidoform, self.fragmentation);
        let (singly, doubly) = ions.split_at(ions.len() / 2);
        let sums = self.sums(singly);
        let exponents = from_fn(|at| sums[at] * self.weights[at]);
        let (top, shares) = shifted_shares(&exponents);
        let mut unshifted = f64::from(exponents[MAX_SHIFT]);
        let mut shifted = top + libm::log(shares.iter().sum());
        if !doubly.is_empty() {
            let more = self.sums(doubly);
            let exponents = from_fn(|at| 0.5 * (sums[at] + more[at]) * self.weights[at]);
            let factors = self.charge_factors(singly, doubly, peptidoform.residues().len() - 1);
            let (top, shares) = shifted_shares(&exponents);
            let total = shares.iter().zip(factors).map(|(share, factor)| share * factor).sum();
            // Only hundreds of full-height matches could overflow a factor.
            let log = |value: f64| libm::log(value.min(f64::MAX));
            unshifted =
                log_add(unshifted, f64::from(exponents[MAX_SHIFT]) + log(factors[MAX_SHIFT]));
            shifted = log_add(shifted, top + log(total));
        }
        unshifted - shifted + libm::log((SHIFTS - 1) as f64)
    }
}

/// ln(exp(a) + exp(b)).
pub(crate) fn log_add(a: f64, b: f64) -> f64 {
    a.max(b) + libm::log1p(libm::exp(-(a - b).abs()))
}

/// The highest exponent of a shift but 0, and the exponential of each relative to it.
#[inline]
fn shifted_shares(exponents: &[f32; LANES]) -> (f64, [f64; LANES]) {
    let mut exponents = *exponents;
    exponents[MAX_SHIFT] = 0.0;
    // No exponent is negative, so they order as their bits do.
    let top = f32::from_bits(exponents.iter().fold(0, |top, e| top.max(e.to_bits() as i32)) as u32);
    let mut shares = [0.0; LANES];
    for (share, exponent) in shares.iter_mut().zip(exponents) {
        *share = exp_of_negative(exponent - top);
    }
    shares[MAX_SHIFT] = 0.0;
    shares[SHIFTS..].fill(0.0);
    (top.into(), shares)
}

/// exp(x) for x from -700 to 0, to four digits or better, in a way that vectorises.
#[inline]
fn exp_of_negative(x: f32) -> f64 {
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    let x = if x < -700.0 { -700.0 } else { x };
    let rounded = x * std::f32::consts::LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * std::f32::consts::LN_2;
    let series =
        1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r * (1.0 / 120.0)))));
    f64::from(series) * f64::from_bits(u64::from(rounded.to_bits() + 1023) << 52)
}

/// cosh(x / 2) for x from -8 to 8, by a series for cosh(x / 4) and the double-angle rule.
#[inline]
fn cosh_of_half(x: f32) -> f32 {
    let s = x * x * (1.0 / 16.0);
    let quarter = 1.0 + s * (0.5 + s * (1.0 / 24.0 + s * (1.0 / 720.0 + s * (1.0 / 38_600.0))));
    2.0 * quarter * quarter - 1.0
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use trellis_core::chemistry::{Alphabet, Resolution};

    use super::*;
    use crate::scores::drip::plain::Case;

    /// Didea by its definition, with both charge models or only the singly charged one.
    fn plain(model: &DideaModel, query: &Query, ions: &[Ion], length: u8, both: bool) -> f64 {
        let (resolution, peaks) =
            (query.fragmentation.resolution, ranked_peaks(query, model.half_rank));
        let step = if resolution == Resolution::Low { 1 } else { 50 };
        let likelihood = |at: usize| {
            let emission = |kind, ordinal, charge| {
                let wanted = (kind, ordinal, charge);
                let ion = ions.iter().find(|i| (i.kind, i.ordinal, i.charge) == wanted).unwrap();
                let bin = i64::from(ion.bin) + step * (at as i64 - MAX_SHIFT as i64);
                let met = peaks.iter().find(|peak| i64::from(peak.bin) == bin);
                let level = met.map_or(0.0, |peak| (peak.height as f32 * FULL).round());
                (model.weights[at] * f64::from(level / FULL)).exp()
            };
            let (mut singly, mut shared) = (1.0, f64::from(both));
            for kinds in query.fragmentation.series.kinds().chunks(2) {
                for cut in 1..length {
                    let pair =
                        |a, b| emission(kinds[0], cut, a) * emission(kinds[1], length - cut, b);
                    singly *= pair(1, 1);
                    shared *= 0.5 * (pair(1, 2) + pair(2, 1));
                }
            }
            singly + shared
        };
        let shifted: f64 = (0..SHIFTS).filter(|&at| at != MAX_SHIFT).map(likelihood).sum();
        (likelihood(MAX_SHIFT) / (shifted / (SHIFTS - 1) as f64)).ln()
    }

    #[test]
    fn scores_and_gradients_agree_with_the_definition() {
        let mut rng = ChaCha8Rng::seed_from_u64(5);
        let alphabet = Alphabet::unmodified();
        let mut fragmenter = Fragmenter::new(&alphabet);
        for _ in 0..150 {
            let case = Case::random(&mut rng, 14, 120);
            let (query, peptidoform) = (case.query(), Peptidoform(&case.codes));
            let weights = (0..SHIFTS).map(|_| rng.random_range(0.0..4.0)).collect();
            let model = DideaModel { weights, half_rank: rng.random_range(5.0..100.0) };
            let fragmentation = Fragmentation { max_charge: 2, ..case.fragmentation };
            let ions = fragmenter.ions(peptidoform, fragmentation).to_vec();
            let length = peptidoform.residues().len() as u8;
            let plain = |model: &_, both| plain(model, &query, &ions, length, both);
            let mut didea = Didea::new(&model, &query);
            let (found, expected) =
                (didea.score(&mut fragmenter, peptidoform), plain(&model, true));
            assert!((found - expected).abs() < 1e-3, "{found} is not {expected}");
            let shifts = [0, 1, -17, -18, -28].map(|shift| MAX_SHIFT.wrapping_add_signed(shift));
            for (direction, derivative) in
                didea.gradient(&mut fragmenter, peptidoform).into_iter().enumerate()
            {
                let mut moved = model.clone();
                let moves =
                    |at: &usize| shifts.get(direction).map_or(*at != MAX_SHIFT, |s| s == at);
                (0..SHIFTS).filter(moves).for_each(|at| moved.weights[at] += 1e-6);
                let difference = (plain(&moved, false) - plain(&model, false)) / 1e-6;
                assert!((derivative - difference).abs() < 1e-3, "{derivative} is not {difference}");
            }
        }
    }
}
