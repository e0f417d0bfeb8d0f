//! What each run has of each precursor. The runs give their rows in turn, and the table is in order
//! of precursor, so the rows wait on disk in lists of neighbouring peptides.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::trace::Elution;
use crate::admitted::Ion;
use crate::spool::{Spool, lists_for};

/// A precursor in a file of a fraction in which it was identified.
#[derive(Debug, Serialize, Deserialize)]
pub struct PrecursorPeak {
    /// A position in [`confidence::Identifications::peptides`].
    pub peptide: usize,
    /// From 1.
    pub charge: u8,
    /// A position in [`psms::SearchInfo::files`].
    pub file: u32,
    /// The area of its peak, summed over FAIMS voltages, if it has one.
    pub intensity: Option<f32>,
    /// The time of the apex.
    pub retention_seconds: Option<f32>,
    /// Only if the peak was found by a transfer alone.
    pub transfer_q_value: Option<f64>,
    /// Whether the start or the end of the run cuts the peak, so that its area is too low.
    pub is_cut: bool,
    /// If it has no peak because another peptide of its mass has that, the position of this peptide.
    pub shared_with: Option<usize>,
}

/// The peak of each ion that has one in a run, with its q-value if it was transferred.
pub(super) type Found<'a> = BTreeMap<Ion, (&'a Elution, Option<f64>)>;

/// The rows of all runs.
#[derive(Debug)]
pub struct Peaks {
    /// How many have an intensity.
    pub measured: usize,
    /// How many of those a transfer found.
    pub transferred: usize,
    pub(super) shared: usize,
    /// The first peptide of each list but the first.
    cuts: Vec<usize>,
    rows: Spool<PrecursorPeak>,
}

impl Peaks {
    /// For some `peptides`, which ascend, in so many runs.
    pub(super) fn new(peptides: &[usize], runs: usize, scratch: &Path) -> Self {
        let each = peptides.len().div_ceil(lists_for(runs)).max(1);
        let cuts = peptides.iter().copied().step_by(each).skip(1).collect();
        Self { measured: 0, transferred: 0, shared: 0, cuts, rows: Spool::new(scratch) }
    }

    /// Adds a run's row for each precursor of `ions`, which ascend. `shared` are those with an MS2 scan
    /// in another peptide's peak.
    pub(super) fn add(
        &mut self,
        file: usize,
        ions: &[Ion],
        found: &Found,
        shared: &BTreeMap<Ion, usize>,
    ) -> io::Result<()> {
        let row = |voltages: &[Ion]| {
            let parts = || voltages.iter().filter_map(|ion| found.get(ion));
            let largest = parts().map(|part| part.0).max_by(|a, b| a.area.total_cmp(&b.area));
            let worst = parts().map(|part| part.1).reduce(|a, b| Some(a?.max(b?)));
            let shared = voltages.iter().find_map(|ion| shared.get(ion).copied());
            PrecursorPeak {
                peptide: voltages[0].peptide,
                charge: voltages[0].charge,
                file: file as u32,
                intensity: largest.map(|_| parts().map(|part| part.0.area).sum::<f64>() as f32),
                retention_seconds: largest.map(|elution| elution.apex_seconds as f32),
                transfer_q_value: worst.flatten(),
                is_cut: parts().any(|part| part.0.is_cut),
                shared_with: shared.filter(|_| largest.is_none()),
            }
        };
        let rows = Vec::from_iter(ions.chunk_by(Ion::same_precursor).map(row));
        for row in &rows {
            self.measured += usize::from(row.intensity.is_some());
            self.transferred += usize::from(row.transfer_q_value.is_some());
            self.shared += usize::from(row.shared_with.is_some());
        }
        self.rows.deal(rows, |row| self.cuts.partition_point(|&cut| cut <= row.peptide))
    }

    /// All rows by precursor and then file, some at a time.
    pub fn in_order(&self) -> impl Iterator<Item = io::Result<Vec<PrecursorPeak>>> {
        self.rows.lists().map(|rows| {
            let mut rows = rows?;
            rows.sort_unstable_by_key(|row| (row.peptide, row.charge, row.file));
            Ok(rows)
        })
    }
}
