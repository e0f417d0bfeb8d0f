//! The identifications that are quantified.

use confidence::{Identifications, is_accepted};
use psms::Psm;
use rustc_hash::FxHashMap;

/// In an open search, a PSM with a larger shift is some other species than its peptide.
const SHIFTED_DA: f64 = 0.1;

/// A precursor as it is measured: FAIMS voltages let through different shares of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ion {
    /// A position in [`Identifications::peptides`].
    pub peptide: usize,
    pub charge: u8,
    pub voltage: Voltage,
}

/// A FAIMS compensation voltage in tenths of a volt, if there is one.
pub(crate) type Voltage = Option<i32>;

/// The target PSMs that pass the FDR and whose peptides do, each with its peptide's position in
/// [`Identifications::peptides`]. They are in order of file and spectrum.
pub(crate) struct Admitted<'a>(pub Vec<(&'a Psm, usize)>);

impl<'a> Admitted<'a> {
    pub fn of(found: &'a Identifications, fdr: f64, notes: &mut Vec<String>) -> Self {
        let psms = &found.results.psms;
        let peptides: FxHashMap<_, usize> = (found.peptides.iter().enumerate())
            .filter(|(_, row)| row.q_value <= fdr)
            .map(|(at, row)| (psms[row.psm].peptidoform(), at))
            .collect();
        let (shifted, admitted): (Vec<_>, Vec<_>) = (psms.iter())
            .filter(|psm| is_accepted(psm, fdr))
            .filter_map(|psm| Some((psm, *peptides.get(&psm.peptidoform())?)))
            .partition(|(psm, _)| found.shifts.is_some() && psm.mass_shift().abs() > SHIFTED_DA);
        if !shifted.is_empty() {
            notes.push(format!("{} PSMs with a mass shift are not quantified", shifted.len()));
        }
        if !found.has_fdr {
            notes.push("without q-values, no peptide is quantified".into());
        } else if admitted.is_empty() {
            notes.push(format!(
                "no peptide passes an FDR of {fdr}, so none is quantified. A small search needs a \
                 higher one, such as --quantify-fdr 0.05"
            ));
        }
        Self(admitted)
    }
}
