//! The figures of each spectrum file, and the matches over retention time.

use serde::Serialize;

use super::charts::{Charts, Histogram};
use super::sample::Basis;
use confidence::{FileQuality, Winner};
use psms::Results;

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
    pub fn new(results: &Results, winners: &[Winner], basis: Basis, charts: &Charts) -> Self {
        let confident: Vec<&Winner> = winners.iter().filter(|it| basis.takes(it)).collect();
        let error_unit = charts.precursor_unit();
        let error: fn(&Winner) -> f64 =
            if error_unit == "ppm" { |it| it.error_ppm.into() } else { |it| it.mass_shift };
        Self {
            error_unit,
            files: FileQuality::of(results, &confident, error),
            elution: Elution::new(results, winners, &confident),
        }
    }
}

impl Elution {
    fn new(results: &Results, winners: &[Winner], confident: &[&Winner]) -> Option<Self> {
        let minutes = |winner: &Winner| Some(winner.retention_seconds()? / 60.0);
        let times = || winners.iter().filter_map(minutes);
        let range = (times().reduce(f64::min)?, times().reduce(f64::max)?);
        let histogram =
            |some: &[&Winner]| Histogram::new(range, some.iter().copied().filter_map(minutes));
        let start = |file| confident.partition_point(|winner| winner.file < file);
        let files = 0..results.search.files.len() as u32;
        (range.0 < range.1).then(|| Self {
            winners: Histogram::new(range, times()),
            confident: histogram(confident),
            files: files.map(|file| histogram(&confident[start(file)..start(file + 1)])).collect(),
            untimed: winners.len() - times().count(),
        })
    }
}
