//! Which peptides a file holds, and when they elute.
//!
//! Both models see only a peptide's composition and its first residue. A shuffled decoy shares those
//! with its target, so they cannot favour either.

use trellis_core::chemistry::Alphabet;

use super::Psm;
use super::regression::{Cholesky, Fit, add_outer, median};
use super::row::Row;
use crate::features::ln;

/// The columns of the regression that come before the count of each code.
const FIXED_COLUMNS: usize = 6;
/// The letters that the clouds count, after the time. I counts as L.
const LETTERS: &[u8; 19] = b"ACDEFGHKLMNPQRSTVWY";
const CLOUD_WIDTH: usize = 1 + LETTERS.len();
/// With this many examples, the cloud of correct matches is half its own and half that of wrong ones.
const CLOUD_TRUST: f64 = 200.0;

pub(super) struct ElutionModel {
    time: Fit,
    /// The spread of the errors in time of wrong matches.
    wrong_spread: f64,
    /// Of correct and of wrong matches. They differ most in fractionated samples.
    clouds: [Cloud; 2],
}

impl ElutionModel {
    /// Neither list may be empty.
    pub fn train(alphabet: &Alphabet, correct: &[&Psm], wrong: &[&Psm]) -> Self {
        let mut rows = Vec::new();
        correct.iter().for_each(|psm| add_columns(alphabet, psm, &mut rows));
        let times: Vec<f64> = correct.iter().map(|psm| f64::from(psm.elution)).collect();
        let mut penalties = vec![5.0; rows.len() / times.len()];
        penalties[..FIXED_COLUMNS].fill(0.01);
        penalties[0] = 1e-9;
        let mut time = Fit::robust(&rows, &times, &penalties);
        // Errors on the training set understate those on new peptides.
        time.spread = time.spread.max(0.005) * (1.0 + 20.0 / times.len() as f64);
        let errors = wrong.iter().map(|psm| error(&time, alphabet, psm, &mut rows).abs());
        let wrong_spread = (1.4826 * median(errors.collect())).max(time.spread);

        let [mut own, others] = [correct, wrong].map(|psms| Moments::of(alphabet, psms));
        let examples = correct.len().min(wrong.len()) as f64;
        own.shrink_toward(&others, CLOUD_TRUST / (examples + CLOUD_TRUST));
        Self { time, wrong_spread, clouds: [own, others].map(Cloud::new) }
    }

    /// Two log-odds of correct against wrong: by the error in time, and by the clouds.
    pub fn describe(
        model: Option<&Self>,
        alphabet: &Alphabet,
        psm: &Psm,
        columns: &mut Vec<f64>,
        row: &mut Row,
    ) {
        let [by_time, by_cloud] = model.map_or([0.0; 2], |model| {
            let error = error(&model.time, alphabet, psm, columns);
            // Student's t with 4 degrees of freedom.
            let density = |spread: f64| {
                -2.5 * ln(1.0 + (error / spread).powi(2) as f32 / 4.0) - ln(spread as f32)
            };
            let point = cloud_point(alphabet, psm);
            let [correct, wrong] = model.clouds.each_ref().map(|cloud| cloud.ln_density(point));
            [density(model.time.spread) - density(model.wrong_spread), correct - wrong]
        });
        row.push(by_time, 0.4);
        row.push(by_cloud.clamp(-10.0, 5.0), 0.24);
    }
}

fn error(time: &Fit, alphabet: &Alphabet, psm: &Psm, columns: &mut Vec<f64>) -> f64 {
    columns.clear();
    add_columns(alphabet, psm, columns);
    time.at(columns).clamp(0.0, 1.0) - f64::from(psm.elution)
}

/// Terms of length and hydrophobicity, then the count of each code.
fn add_columns(alphabet: &Alphabet, psm: &Psm, rows: &mut Vec<f64>) {
    let residues = psm.form.residues();
    let of = |code: &u8| hydrophobicity(alphabet.symbol(*code).letter) / 32.0;
    let sum: f64 = residues.iter().map(of).sum();
    let ln_length = f64::from(ln(residues.len().max(1) as f32 / 12.0));
    let bent = sum / (1.0 + sum * sum / 4.0).sqrt();
    rows.extend([1.0, sum, bent, ln_length, sum * ln_length, residues.first().map_or(0.0, of)]);
    let start = rows.len();
    rows.resize(start + alphabet.symbols().len(), 0.0);
    psm.form.0.iter().for_each(|&code| rows[start + usize::from(code)] += 1.0);
}

/// A rough scale for reversed phase at low pH. It serves small files; large ones learn their own.
fn hydrophobicity(letter: u8) -> f64 {
    match letter {
        b'W' | b'F' => 11.0,
        b'L' | b'I' => 9.0,
        b'M' | b'V' | b'Y' => 5.0,
        b'P' | b'A' | b'E' | b'T' => 1.0,
        b'K' | b'R' | b'H' => -2.0,
        _ => 0.0,
    }
}

type Point = [f64; CLOUD_WIDTH];

fn cloud_point(alphabet: &Alphabet, psm: &Psm) -> Point {
    let mut counts = [0u8; 32];
    for &code in psm.form.residues() {
        let letter = alphabet.symbol(code).letter;
        counts[usize::from(if letter == b'I' { b'L' } else { letter }) % 32] += 1;
    }
    std::array::from_fn(|at| match at {
        0 => 30.0 * f64::from(psm.elution),
        _ => f64::from(counts[usize::from(LETTERS[at - 1]) % 32]),
    })
}

struct Moments {
    mean: Point,
    /// The lower triangle.
    covariance: Vec<f64>,
}

impl Moments {
    fn of(alphabet: &Alphabet, psms: &[&Psm]) -> Self {
        let (mut mean, mut covariance) = ([0.0; CLOUD_WIDTH], vec![0.0; CLOUD_WIDTH * CLOUD_WIDTH]);
        let share = 1.0 / psms.len() as f64;
        for point in psms.iter().map(|psm| cloud_point(alphabet, psm)) {
            add_outer(&mut covariance, &point, share);
            mean.iter_mut().zip(point).for_each(|(mean, value)| *mean += share * value);
        }
        add_outer(&mut covariance, &mean, -1.0);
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
struct Cloud {
    mean: Point,
    factor: Cholesky,
    ln_scale: f32,
}

impl Cloud {
    fn new(Moments { mean, mut covariance }: Moments) -> Self {
        covariance.iter_mut().step_by(CLOUD_WIDTH + 1).for_each(|variance| *variance += 0.1);
        let factor = Cholesky::new(covariance, CLOUD_WIDTH);
        Self { mean, ln_scale: factor.ln_root_determinant() as f32, factor }
    }

    /// Up to a constant.
    fn ln_density(&self, mut point: Point) -> f32 {
        point.iter_mut().zip(self.mean).for_each(|(value, mean)| *value -= mean);
        self.factor.whiten(&mut point);
        let square = point.iter().map(|value| value * value).sum::<f64>() as f32;
        -0.5 * (30 + CLOUD_WIDTH) as f32 * ln(1.0 + square / 30.0) - self.ln_scale
    }
}
