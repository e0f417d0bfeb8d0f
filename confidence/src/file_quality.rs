//! What the confident PSMs of each spectrum file say of its run, and which runs differ from the rest.

use psms::Results;
use rustc_hash::FxHashSet;
use serde::Serialize;
use trellis_core::space::Specificity;

use crate::Winner;

/// With fewer files, none is typical.
const LEAST_FILES: usize = 3;
/// Fewer PSMs say too little of a run's errors and digest.
const LEAST_PSMS: usize = 20;
/// A share of missed cleavages stands out if it exceeds the typical one by this, and by three
/// standard errors.
const MISSED_EXCESS: f64 = 0.1;
/// In an open search, a larger shift is a modification and no error.
const MOST_ERROR_DA: f64 = 0.5;

/// The figures of one file.
#[derive(Clone, Debug, Default, Serialize)]
pub struct FileQuality {
    /// Its confident PSMs.
    pub psms: usize,
    /// The distinct peptidoforms among them.
    pub peptides: usize,
    /// The quartiles of their precursor errors.
    pub errors: Option<[f64; 3]>,
    /// The share of them with a missed cleavage. Nothing for a digest without an enzyme.
    pub missed_share: Option<f64>,
    /// Where it differs from the median file.
    pub faults: Vec<Fault>,
}

/// A way in which a run differs from the median one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Fault {
    /// It has under half as many PSMs.
    FewPsms,
    /// Its median error is off by more than an interquartile range.
    MassError,
    /// Clearly more of its PSMs have a missed cleavage.
    MissedCleavages,
}

impl FileQuality {
    /// One for each file of the search, or nothing where it could not be read. `confident` are in
    /// order of spectrum, and `error` gives a precursor error in any one unit.
    pub fn of(
        results: &Results,
        confident: &[&Winner],
        error: fn(&Winner) -> f64,
    ) -> Vec<Option<Self>> {
        let start = |file: u32| confident.partition_point(|psm| psm.file < file);
        let measure =
            |file| Self::measure(results, &confident[start(file)..start(file + 1)], error);
        let mut files: Vec<_> = ((0..).zip(&results.search.files))
            .map(|(file, info)| info.error.is_none().then(|| measure(file)))
            .collect();
        find_faults(files.iter_mut().flatten().collect());
        files
    }

    fn measure(results: &Results, psms: &[&Winner], error: fn(&Winner) -> f64) -> Self {
        let (index, window) = (&results.search.index, results.search.settings.precursor_tolerance);
        let space = &index.description.settings;
        let has_missed = |psm: &&&Winner| psm.has_missed_cleavage;
        let unshifted =
            psms.iter().filter(|psm| !window.is_open() || psm.mass_shift.abs() < MOST_ERROR_DA);
        Self {
            psms: psms.len(),
            peptides: psms.iter().map(|psm| psm.peptide).collect::<FxHashSet<_>>().len(),
            errors: quartiles(unshifted.map(|psm| error(psm))),
            missed_share: (space.specificity != Specificity::None && !psms.is_empty())
                .then(|| psms.iter().filter(has_missed).count() as f64 / psms.len() as f64),
            faults: Vec::new(),
        }
    }
}

/// Interpolated between the nearest values.
fn quartiles(values: impl Iterator<Item = f64>) -> Option<[f64; 3]> {
    let mut values: Vec<f64> = values.collect();
    let last = values.len().checked_sub(1)?;
    values.sort_unstable_by(f64::total_cmp);
    Some([0.25, 0.5, 0.75].map(|share| {
        let at = share * last as f64;
        let (below, above) = (values[at as usize], values[at.ceil() as usize]);
        below + (above - below) * at.fract()
    }))
}

fn typical(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    quartiles(values.clone()).filter(|_| values.count() >= LEAST_FILES).map(|[_, median, _]| median)
}

fn find_faults(mut files: Vec<&mut FileQuality>) {
    let psms = typical(files.iter().map(|file| file.psms as f64));
    let telling = || files.iter().filter(|file| file.psms >= LEAST_PSMS);
    let centre = typical(telling().filter_map(|file| Some(file.errors?[1])));
    let spread = typical(telling().filter_map(|file| file.errors.map(|[low, _, high]| high - low)));
    let missed = typical(telling().filter_map(|file| file.missed_share));
    for file in &mut files {
        let (count, is_telling) = (file.psms as f64, file.psms >= LEAST_PSMS);
        let is_few = psms.is_some_and(|usual| usual >= LEAST_PSMS as f64 && count < usual / 2.0);
        let offset = file.errors.zip(centre).map(|(own, usual)| (own[1] - usual).abs());
        let is_off = offset.zip(spread).is_some_and(|(offset, spread)| offset > spread);
        let is_undigested = file.missed_share.zip(missed).is_some_and(|(own, usual)| {
            own - usual > MISSED_EXCESS.max(3.0 * (usual * (1.0 - usual) / count).sqrt())
        });
        file.faults.extend(is_few.then_some(Fault::FewPsms));
        file.faults.extend((is_telling && is_off).then_some(Fault::MassError));
        file.faults.extend((is_telling && is_undigested).then_some(Fault::MissedCleavages));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each run is its PSMs, its median error and its share of missed cleavages.
    fn faults(runs: &[(usize, f64, f64)]) -> Vec<Vec<Fault>> {
        let file = |&(psms, error, missed): &(usize, f64, f64)| FileQuality {
            psms,
            errors: Some([error - 1.0, error, error + 1.0]),
            missed_share: Some(missed),
            ..FileQuality::default()
        };
        let mut files: Vec<_> = runs.iter().map(file).collect();
        find_faults(files.iter_mut().collect());
        files.into_iter().map(|file| file.faults).collect()
    }

    #[test]
    fn a_run_stands_out_only_beyond_each_limit() {
        let usual = (1000, 3.0, 0.2);
        for (run, expected) in [
            ((501, 4.9, 0.29), &[][..]),
            ((5000, 1.1, 0.0), &[]),
            ((499, 3.0, 0.2), &[Fault::FewPsms]),
            ((1000, 0.9, 0.2), &[Fault::MassError]),
            ((1000, 3.0, 0.31), &[Fault::MissedCleavages]),
            // Chance explains these.
            ((30, 3.0, 0.4), &[Fault::FewPsms]),
            ((5, 9.0, 1.0), &[Fault::FewPsms]),
        ] {
            assert_eq!(faults(&[usual, run, usual, usual]), [&[], expected, &[], &[]], "{run:?}");
        }
        assert_eq!(faults(&[usual, (100, 9.0, 0.9)]), [[], []]);
    }
}
