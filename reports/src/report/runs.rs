//! The figures of each spectrum file, and the matches over retention time.

use serde::Serialize;

use super::charts::{Charts, Histogram};
use super::sample::Basis;
use confidence::FileQuality;
use psms::{Psm, Results};

#[derive(Serialize)]
pub(super) struct Runs {
    error_unit: &'static str,
    /// In the order of the summary's `files`.
    files: Vec<Option<FileQuality>>,
    /// Nothing unless spectra have different retention times.
    elution: Option<Elution>,
}

/// Counts by minute, all in the same bins.
#[derive(Serialize)]
struct Elution {
    winners: Histogram,
    confident: Histogram,
    /// The confident ones of each file.
    files: Vec<Histogram>,
    /// The winners that have no time.
    untimed: usize,
}

impl Runs {
    pub fn new(results: &Results, winners: &[&Psm], basis: Basis, charts: &Charts) -> Self {
        let confident: Vec<&Psm> = winners.iter().copied().filter(|psm| basis.takes(psm)).collect();
        let error_unit = charts.precursor_unit();
        let error = if error_unit == "ppm" { Psm::error_ppm } else { Psm::mass_shift };
        Self {
            error_unit,
            files: FileQuality::of(results, &confident, error),
            elution: Elution::new(results, winners, &confident),
        }
    }
}

impl Elution {
    fn new(results: &Results, winners: &[&Psm], confident: &[&Psm]) -> Option<Self> {
        let minutes = |psm: &&Psm| Some(results.spectrum(psm).retention_seconds? / 60.0);
        let times = || winners.iter().filter_map(minutes);
        let range = (times().reduce(f64::min)?, times().reduce(f64::max)?);
        let histogram = |psms: &[&Psm]| Histogram::new(range, psms.iter().filter_map(minutes));
        let start = |file| confident.partition_point(|psm| results.spectrum(psm).file < file);
        let files = 0..results.search.files.len() as u32;
        (range.0 < range.1).then(|| Self {
            winners: histogram(winners),
            confident: histogram(confident),
            files: files.map(|file| histogram(&confident[start(file)..start(file + 1)])).collect(),
            untimed: winners.len() - times().count(),
        })
    }
}
