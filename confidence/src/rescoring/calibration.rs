//! The drift of a file's m/z scales: precursors over time and m/z, fragments over m/z.

use trellis_core::chemistry::Alphabet;
use trellis_core::chemistry::mass::{ISOTOPE_STEP, mz};
use trellis_core::vectors::base;

use super::Candidate;
use super::regression::{Fit, Line};

/// Matches enough to fit a line to their fragments.
const FRAGMENT_EXAMPLES: usize = 300;
/// A floor on the typical precursor error, which is 0 for library and simulated spectra.
const LEAST_SPREAD_PPM: f64 = 0.2;

/// The m/z calibration of one file.
#[derive(Clone)]
pub(super) struct Calibration {
    precursor_ppm: Fit,
    pub fragment_drift: Line,
}

impl Calibration {
    pub fn train(alphabet: &Alphabet, correct: &[&Candidate]) -> Self {
        let rows: Vec<f64> = correct.iter().flat_map(|candidate| drift_row(candidate)).collect();
        let errors: Vec<f64> =
            correct.iter().map(|candidate| precursor_error(candidate).1).collect();
        let mut precursor_ppm =
            Fit::robust(base(), &rows, &errors, &[1e-6, 2.0, 2.0, 2.0, 2.0, 2.0]);
        precursor_ppm.spread = precursor_ppm.spread.max(LEAST_SPREAD_PPM);

        let (mut rows, mut errors, mut prefixes) = (Vec::new(), Vec::new(), Vec::new());
        for candidate in correct.iter().take(FRAGMENT_EXAMPLES) {
            let total = alphabet.cleavages(candidate.peptidoform, candidate.shift, &mut prefixes);
            for found in candidate.features.matches.iter().filter(|found| found.depth < 3) {
                let mz = found.ion_type.mz_at(prefixes[usize::from(found.cleavage)], total);
                rows.extend([1.0, f64::from(mz) / 1000.0]);
                errors.push(f64::from(found.error_th()));
            }
        }
        let weights = Fit::robust(base(), &rows, &errors, &[1e-3, 1e-3]).weights;
        let fragment_drift =
            Line { intercept: weights[0] as f32, slope: weights[1] as f32 / 1000.0 };
        Self { precursor_ppm, fragment_drift }
    }

    /// The nearest isotope, and the recalibrated error from it in typical errors.
    pub fn precursor_error(&self, candidate: &Candidate) -> (i32, f64) {
        let (isotope, ppm) = precursor_error(candidate);
        (isotope, (ppm - self.precursor_ppm.at(&drift_row(candidate))) / self.precursor_ppm.spread)
    }
}

fn precursor_error(candidate: &Candidate) -> (i32, f64) {
    let mass = candidate.mass + candidate.mass_offset;
    let isotope = ((candidate.observed_mass - mass) / ISOTOPE_STEP).round();
    (isotope as i32, (candidate.observed_mass - mass - isotope * ISOTOPE_STEP) / mass * 1e6)
}

fn drift_row(candidate: &Candidate) -> [f64; 6] {
    let time = 2.0 * f64::from(candidate.elution) - 1.0;
    let mz = (mz(candidate.observed_mass, candidate.charge) / 400.0 - 1.75).clamp(-2.0, 2.0);
    [1.0, time, time * time, time * time * time, mz, mz * mz]
}
