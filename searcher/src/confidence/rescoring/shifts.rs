//! How much more often correct matches have a given precursor error than wrong ones.

use rustc_hash::FxHashMap;
use trellis_core::chemistry::Alphabet;

use super::Psm;
use super::calibration::Calibration;
use super::row::Row;
use crate::features::ln;

/// Beyond this many isotope steps, a difference in mass is a modification.
const MOST_ISOTOPES: i32 = 3;
const SHIFT_BIN_DA: f64 = 0.02;

/// The counts of correct and of wrong matches in each cell of error.
pub(super) struct ShiftModel {
    counts: FxHashMap<(i32, i32), [f32; 2]>,
    correct_per_wrong: f32,
}

impl ShiftModel {
    pub fn train(
        alphabet: &Alphabet,
        correct: &[&Psm],
        wrong: &[&Psm],
        files: &[Calibration],
    ) -> Self {
        let mut counts = FxHashMap::<_, [f32; 2]>::default();
        for (side, psms) in [correct, wrong].into_iter().enumerate() {
            for psm in psms {
                let (isotope, error) = files[psm.file].precursor_error(alphabet, psm);
                counts.entry(cell(alphabet, psm, isotope, error)).or_default()[side] += 1.0;
            }
        }
        Self { counts, correct_per_wrong: correct.len() as f32 / wrong.len().max(1) as f32 }
    }

    pub fn describe(&self, alphabet: &Alphabet, psm: &Psm, file: &Calibration, row: &mut Row) {
        let (isotope, error) = file.precursor_error(alphabet, psm);
        let [correct, wrong] =
            self.counts.get(&cell(alphabet, psm, isotope, error)).copied().unwrap_or_default();
        row.push(ln((correct + 1.0) / (wrong * self.correct_per_wrong + 1.0)), 0.39);
        row.push(ln(1.0 + (error * error).min(1e4) as f32 / 4.0), 0.0);
        row.flag(isotope == 0, 0.0);
        row.flag(isotope == 1, 0.67);
    }
}

/// An isotope and a band of the error from it, or a bin of mass shift.
fn cell(alphabet: &Alphabet, psm: &Psm, isotope: i32, error: f64) -> (i32, i32) {
    if isotope.abs() > MOST_ISOTOPES {
        (i32::MAX, ((psm.observed_mass - alphabet.mass(psm.form)) / SHIFT_BIN_DA).round() as i32)
    } else {
        (
            isotope,
            [1.0, 2.0, 3.5, 7.0, 20.0].iter().filter(|&&edge| error.abs() > edge).count() as i32,
        )
    }
}
