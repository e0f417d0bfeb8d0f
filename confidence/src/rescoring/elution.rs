//! Which peptides a file holds, and when they elute.
//!
//! Both models see only a peptide's composition and its first residue. A shuffled decoy shares
//! those with its target, so they cannot favour either.

use nalgebra::SMatrix;
use trellis_core::chemistry::Alphabet;
use trellis_core::vectors;
use trellis_core::vectors::{Cpu, SimdBase, f64x4};
use trellis_core::viterbi::Simd;

use super::Candidate;
use super::regression::{Fit, add_outer, cholesky, median};
use super::row::{Feature, Row};
use scoring::features::ln;

/// The columns of the regression that come before the count of each code.
const FIXED_COLUMNS: usize = 6;
/// The residues that the composition model counts, after the time. I counts as L.
const LETTERS: &[u8; 19] = b"ACDEFGHKLMNPQRSTVWY";
const DIMENSIONS: usize = 1 + LETTERS.len();
const _: () = assert!(DIMENSIONS.is_multiple_of(4));
/// With this many examples, the moments of correct matches are shrunk halfway to those of wrong
/// ones.
const SHRINKAGE_EXAMPLES: f64 = 200.0;

pub(super) struct ElutionModel {
    time: Fit,
    /// The spread of the errors in time of wrong matches.
    wrong_spread: f64,
    /// The joint densities of time and composition, of correct and of wrong matches. They differ
    /// most in fractionated samples.
    compositions: [StudentT; 2],
}

impl ElutionModel {
    /// Neither list may be empty.
    pub fn train(
        alphabet: &Alphabet,
        simd: Simd,
        correct: &[&Candidate],
        wrong: &[&Candidate],
    ) -> Self {
        let mut rows =
            Vec::with_capacity(correct.len() * (FIXED_COLUMNS + alphabet.symbols().len()));
        correct.iter().for_each(|candidate| add_columns(alphabet, candidate, &mut rows));
        let times: Vec<f64> =
            correct.iter().map(|candidate| f64::from(candidate.elution)).collect();
        let mut penalties = vec![5.0; rows.len() / times.len()];
        penalties[..FIXED_COLUMNS].fill(0.01);
        penalties[0] = 1e-9;
        let mut time = vectors!(simd, |cpu| Fit::robust(cpu, &rows, &times, &penalties));
        // Errors on the training set understate those on new peptides.
        time.spread = time.spread.max(0.005) * (1.0 + 20.0 / times.len() as f64);
        let errors =
            wrong.iter().map(|candidate| error(&time, alphabet, candidate, &mut rows).abs());
        let wrong_spread = (1.4826 * median(errors.collect())).max(time.spread);

        let [mut own, others] =
            [correct, wrong].map(|some| vectors!(simd, |cpu| Moments::of(cpu, alphabet, some)));
        let examples = correct.len().min(wrong.len()) as f64;
        own.shrink_toward(&others, SHRINKAGE_EXAMPLES / (examples + SHRINKAGE_EXAMPLES));
        Self { time, wrong_spread, compositions: [own, others].map(StudentT::new) }
    }

    /// Two log-odds of correct against wrong: by the error in time, and by the composition. Both stay
    /// 0 without a model.
    #[inline(always)]
    pub fn describe(
        cpu: impl Cpu,
        model: Option<&Self>,
        alphabet: &Alphabet,
        candidate: &Candidate,
        columns: &mut Vec<f64>,
        row: &mut Row,
    ) {
        let Some(Self { time, wrong_spread, compositions: [correct, wrong] }) = model else {
            return;
        };
        let error = error(time, alphabet, candidate, columns);
        // Student's t with 4 degrees of freedom.
        let density = |spread: f64| {
            -2.5 * ln(1.0 + (error / spread).powi(2) as f32 / 4.0) - ln(spread as f32)
        };
        row.set(Feature::RetentionOdds, density(time.spread) - density(*wrong_spread));
        let point = time_and_composition(alphabet, candidate);
        let by_composition = correct.ln_density(cpu, &point) - wrong.ln_density(cpu, &point);
        row.set(Feature::CompositionOdds, by_composition.clamp(-10.0, 5.0));
    }
}

fn error(time: &Fit, alphabet: &Alphabet, candidate: &Candidate, columns: &mut Vec<f64>) -> f64 {
    columns.clear();
    add_columns(alphabet, candidate, columns);
    time.at(columns).clamp(0.0, 1.0) - f64::from(candidate.elution)
}

/// Terms of length and hydrophobicity, then the count of each code.
fn add_columns(alphabet: &Alphabet, candidate: &Candidate, rows: &mut Vec<f64>) {
    let residues = candidate.peptidoform.residues();
    let of = |code: &u8| HYDROPHOBICITIES[usize::from(alphabet.letter(*code)) % 32];
    let sum: f64 = residues.iter().map(of).sum();
    let ln_length = f64::from(ln(residues.len().max(1) as f32 / 12.0));
    let bent = sum / (1.0 + sum * sum / 4.0).sqrt();
    rows.extend([1.0, sum, bent, ln_length, sum * ln_length, residues.first().map_or(0.0, of)]);
    let start = rows.len();
    rows.resize(start + alphabet.symbols().len(), 0.0);
    candidate.peptidoform.0.iter().for_each(|&code| rows[start + usize::from(code)] += 1.0);
}

/// By the low five bits of a letter.
const HYDROPHOBICITIES: [f64; 32] = {
    let (mut all, mut at) = ([0.0; 32], 0);
    while at < all.len() {
        all[at] = hydrophobicity(b'@' + at as u8) / 32.0;
        at += 1;
    }
    all
};

/// A rough scale for reversed phase at low pH. It serves small files; large ones learn their own.
const fn hydrophobicity(letter: u8) -> f64 {
    match letter {
        b'W' | b'F' => 11.0,
        b'L' | b'I' => 9.0,
        b'M' | b'V' | b'Y' => 5.0,
        b'P' | b'A' | b'E' | b'T' => 1.0,
        b'K' | b'R' | b'H' => -2.0,
        _ => 0.0,
    }
}

type Point = [f64; DIMENSIONS];

#[inline(always)]
fn time_and_composition(alphabet: &Alphabet, candidate: &Candidate) -> Point {
    let mut counts = [0u8; 32];
    for &code in candidate.peptidoform.residues() {
        let letter = alphabet.letter(code);
        counts[usize::from(if letter == b'I' { b'L' } else { letter }) % 32] += 1;
    }
    std::array::from_fn(|at| match at {
        0 => 30.0 * f64::from(candidate.elution),
        _ => f64::from(counts[usize::from(LETTERS[at - 1]) % 32]),
    })
}

struct Moments {
    mean: Point,
    /// The lower triangle.
    covariance: Vec<f64>,
}

impl Moments {
    #[inline(always)]
    fn of(cpu: impl Cpu, alphabet: &Alphabet, candidates: &[&Candidate]) -> Self {
        let (mut mean, mut covariance) = ([0.0; DIMENSIONS], vec![0.0; DIMENSIONS * DIMENSIONS]);
        let share = 1.0 / candidates.len() as f64;
        for point in candidates.iter().map(|candidate| time_and_composition(alphabet, candidate)) {
            add_outer(cpu, &mut covariance, &point, share);
            mean.iter_mut().zip(point).for_each(|(mean, value)| *mean += share * value);
        }
        add_outer(cpu, &mut covariance, &mean, -1.0);
        Self { mean, covariance }
    }

    fn shrink_toward(&mut self, other: &Self, share: f64) {
        let own = self.mean.iter_mut().chain(&mut self.covariance);
        for (own, other) in own.zip(other.mean.iter().chain(&other.covariance)) {
            *own += share * (other - *own);
        }
    }
}

/// A multivariate Student's t with 30 degrees of freedom.
struct StudentT {
    mean: Point,
    /// The columns of the inverse of the covariance's lower Cholesky factor.
    whitening: [Point; DIMENSIONS],
    ln_scale: f32,
}

impl StudentT {
    fn new(Moments { mean, mut covariance }: Moments) -> Self {
        covariance.iter_mut().step_by(DIMENSIONS + 1).for_each(|variance| *variance += 0.1);
        let factor: SMatrix<f64, DIMENSIONS, DIMENSIONS> =
            cholesky(&covariance).unpack().fixed_resize(0.0);
        let ln_scale: f64 = factor.diagonal().iter().map(|&pivot| libm::log(pivot)).sum();
        let mut inverse = SMatrix::<f64, DIMENSIONS, DIMENSIONS>::identity();
        factor.solve_lower_triangular_unchecked_mut(&mut inverse);
        Self { mean, ln_scale: ln_scale as f32, whitening: inverse.into() }
    }

    /// Up to a constant.
    #[inline(always)]
    fn ln_density(&self, cpu: impl Cpu, point: &Point) -> f32 {
        let mut white = [f64x4::splat(cpu, 0.0); DIMENSIONS / 4];
        // The columns of a lower triangle start with zeros.
        for first in 0..DIMENSIONS / 4 {
            for at in (0..4).map(|at| 4 * first + at) {
                let (deviation, column) =
                    (point[at] - self.mean[at], self.whitening[at].as_chunks().0);
                for row in first..DIMENSIONS / 4 {
                    white[row] += f64x4::load_array(cpu, column[row]) * deviation;
                }
            }
        }
        let square = white.iter().flat_map(|it| **it).map(|it| it * it).sum::<f64>() as f32;
        -0.5 * (30 + DIMENSIONS) as f32 * ln(1.0 + square / 30.0) - self.ln_scale
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use trellis_core::vectors::base;

    use super::*;

    #[test]
    fn whitening_gives_the_density_that_solving_gives() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut point = || -> Point { std::array::from_fn(|_| rng.random_range(-3.0..3.0)) };
        let (mean, mut covariance) = (point(), vec![0.0; DIMENSIONS * DIMENSIONS]);
        (0..30).for_each(|_| add_outer(base(), &mut covariance, &point(), 0.03));
        let density = StudentT::new(Moments { mean, covariance: covariance.clone() });
        (0..DIMENSIONS).for_each(|at| covariance[at * (DIMENSIONS + 1)] += 0.1);
        for point in (0..100).map(|_| point()) {
            let deviation: Point = std::array::from_fn(|at| point[at] - mean[at]);
            let mut solved = deviation;
            super::super::regression::solve(&covariance, &mut solved);
            let square: f64 = solved.iter().zip(deviation).map(|(a, b)| a * b).sum();
            let plain = -25.0 * (1.0 + square / 30.0).ln();
            let found = density.ln_density(base(), &point) - density.ln_density(base(), &mean);
            assert!((f64::from(found) - plain).abs() < 1e-3, "{found}, {plain}");
        }
    }
}
