//! The protein groups that the report lists.

use serde::Serialize;

use crate::names::join_accessions;
use confidence::{Identifications, ProteinRow};

/// More than a human proteome gives, so only a search of many organisms is cut.
const MOST_GROUPS: usize = 25_000;
/// A row names at most this many proteins.
const MOST_PROTEINS: usize = 20;

#[derive(Serialize)]
pub(super) struct Proteins<'a> {
    /// Targets, best first.
    groups: Vec<Group<'a>>,
    left_out: usize,
}

#[derive(Serialize)]
struct Group<'a> {
    proteins: String,
    more_proteins: usize,
    contaminant: bool,
    q_value: f64,
    peptides: usize,
    unique: usize,
    spectra: u32,
    /// These three are of its first protein.
    description: &'a str,
    length: u32,
    /// The start and the length of each stretch.
    covered: Vec<[u32; 2]>,
}

impl<'a> Proteins<'a> {
    pub fn new(found: &'a Identifications) -> Self {
        let group = |row: &ProteinRow| {
            let members = || row.proteins.iter().map(|id| &found.results.proteins[id]);
            let first = &found.results.proteins[&row.proteins[0]];
            Group {
                proteins: join_accessions(members().take(MOST_PROTEINS), false),
                more_proteins: row.proteins.len().saturating_sub(MOST_PROTEINS),
                contaminant: members().any(|protein| protein.is_contaminant),
                q_value: row.q_value,
                peptides: row.peptides.len(),
                unique: row.unique_peptides,
                spectra: row.spectra,
                description: &first.description,
                length: first.length,
                covered: row
                    .covered(found)
                    .iter()
                    .map(|it| [it.start, it.end - it.start])
                    .collect(),
            }
        };
        let mut targets = found.proteins.iter().filter(|row| !row.is_decoy);
        let groups = targets.by_ref().take(MOST_GROUPS).map(group).collect();
        Self { groups, left_out: targets.count() }
    }
}
