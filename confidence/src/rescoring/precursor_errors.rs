//! How much more often correct matches have a given precursor error than wrong ones.

use rustc_hash::FxHashMap;

use super::Candidate;
use super::calibration::Calibration;
use super::row::{Feature, Row};
use scoring::features::ln;

/// Beyond this many isotope steps, a difference in mass is a modification.
const MOST_ISOTOPES: i32 = 3;
const SHIFT_BIN_DA: f64 = 0.02;

/// The bits of a mass offset, and then an isotope and a band of the error from it, or a bin of shift.
type Cell = (u64, i32, i32);

/// The counts of correct and of wrong matches in each cell of error.
pub(super) struct PrecursorErrorModel {
    counts: FxHashMap<Cell, [f32; 2]>,
    correct_per_wrong: f32,
}

impl PrecursorErrorModel {
    pub fn train(correct: &[&Candidate], wrong: &[&Candidate], files: &[Calibration]) -> Self {
        let mut counts = FxHashMap::<_, [f32; 2]>::default();
        for (side, candidates) in [correct, wrong].into_iter().enumerate() {
            for candidate in candidates {
                let (isotope, error) = files[candidate.file].precursor_error(candidate);
                counts.entry(cell(candidate, isotope, error)).or_default()[side] += 1.0;
            }
        }
        Self { counts, correct_per_wrong: correct.len() as f32 / wrong.len().max(1) as f32 }
    }

    pub fn describe(&self, candidate: &Candidate, file: &Calibration, row: &mut Row) {
        let (isotope, error) = file.precursor_error(candidate);
        let [correct, wrong] =
            self.counts.get(&cell(candidate, isotope, error)).copied().unwrap_or_default();
        row.set(
            Feature::PrecursorErrorOdds,
            ln((correct + 1.0) / (wrong * self.correct_per_wrong + 1.0)),
        );
        row.set(Feature::LnPrecursorError, ln(1.0 + (error * error).min(1e4) as f32 / 4.0));
        row.flag(Feature::Isotope0, isotope == 0);
        row.flag(Feature::Isotope1, isotope == 1);
    }
}

fn cell(candidate: &Candidate, isotope: i32, error: f64) -> Cell {
    let offset = candidate.mass_offset.to_bits();
    if isotope.abs() > MOST_ISOTOPES {
        (
            offset,
            i32::MAX,
            ((candidate.observed_mass - candidate.mass) / SHIFT_BIN_DA).round() as i32,
        )
    } else {
        (
            offset,
            isotope,
            [1.0, 2.0, 3.5, 7.0, 20.0].iter().filter(|&&edge| error.abs() > edge).count() as i32,
        )
    }
}
