//! Label-free quantification: the area of each precursor's peak in the MS1 scans of each run.
//!
//! A first pass over the runs integrates what each identified. Those peaks align the runs of a
//! fraction, and are shared out among the precursors. A second pass looks for what a run then lacks.

mod alignment;
mod features;
mod fraction;
mod identified;
mod peaks;
mod surveys;
mod taken;
mod trace;
mod transfer;

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use confidence::Identifications;

use crate::Plan;
use crate::admitted::Admitted;
use crate::roll_up::{Ions, sum_fractions};
use fraction::Fraction;

pub(crate) use alignment::MOST_TIMES;
pub use peaks::{Peaks, PrecursorPeak};
pub(crate) use surveys::{SurveyFile, SurveyRecorder};

/// What all fractions have in common.
struct Experiment<'a> {
    found: &'a Identifications,
    admitted: &'a Admitted<'a>,
    /// The positions of the admitted peptides, ascending.
    peptides: Vec<usize>,
    plan: &'a Plan,
    /// By file. One that could not be read has none.
    surveys: &'a [Option<SurveyFile>],
    scratch: &'a Path,
}

pub(crate) fn measure(
    found: &Identifications,
    admitted: &Admitted,
    plan: &Plan,
    (surveys, scratch): (&[Option<SurveyFile>], &Path),
    notes: &mut Vec<String>,
) -> io::Result<(Peaks, Ions)> {
    let peptides = admitted.peptides();
    let mut peaks = Peaks::new(&peptides, surveys.len(), scratch);
    let experiment = Experiment { found, admitted, peptides, plan, surveys, scratch };
    let mut fractions = BTreeMap::<u32, Vec<usize>>::new();
    for (at, file) in plan.design.files.iter().enumerate() {
        fractions.entry(file.fraction).or_default().push(at);
    }
    let mut areas = Vec::new();
    for files in fractions.values() {
        areas.push(Fraction::trace(&experiment, files, notes)?.measure(&mut peaks, notes)?);
    }
    if peaks.shared > 0 {
        notes.push(format!(
            "{} peaks fit a second peptide, and count only for one: see `shared_with` in \
             precursors.tsv",
            peaks.shared
        ));
    }
    Ok((peaks, sum_fractions(found, plan, (fractions.into_keys().collect(), areas), notes)))
}
