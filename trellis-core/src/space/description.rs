//! What an index says of itself: its search space, its FASTA files and what came of them.

use serde::{Deserialize, Serialize};

use super::IndexSettings;
use crate::index::{Index, IndexError};

/// An index stores this as JSON.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Description {
    /// The search space.
    pub settings: IndexSettings,
    /// The files, in the order of their proteins.
    pub fasta: Vec<FastaSummary>,
    /// What came of them.
    pub counts: Counts,
}

impl Description {
    /// That of an index, unless another release wrote it in a way that this one does not know.
    pub fn of(index: &Index) -> Option<Self> {
        serde_json::from_str(&index.contents().description).ok()
    }

    /// The same, as an error where there is none.
    pub fn read(index: &Index) -> Result<Self, IndexError> {
        let cause = "its settings cannot be read".into();
        Self::of(index).ok_or_else(|| IndexError::Damaged { path: index.dir().into(), cause })
    }

    /// The first way in which it differs from a build with these inputs.
    pub fn difference(&self, settings: &IndexSettings, fasta: &[FastaSummary]) -> Option<String> {
        if let Some((stored, _)) = self.settings.difference(settings) {
            return Some(format!("it has {stored}"));
        }
        let names = || self.fasta.iter().map(|file| &*file.name).collect::<Vec<_>>().join(", ");
        (self.fasta != fasta).then(|| format!("its FASTA files differ: it has {}", names()))
    }
}

/// What an index records of a FASTA file. It is the same wherever and however the file is stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FastaSummary {
    /// The file's name, without its directory.
    pub name: String,
    /// XXH3 of its headers and sequences as read, in hexadecimal.
    pub checksum: String,
    /// Its entries.
    pub proteins: u64,
    /// Whether it was given as contaminants.
    #[serde(default)]
    pub contaminants: bool,
}

/// What an index holds. Peptides are distinct sequences with a peptidoform in the mass range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counts {
    /// Supplied decoys included.
    pub proteins: u64,
    /// Decoys that the FASTA files supplied.
    pub decoy_proteins: u64,
    /// With I and L taken as one.
    pub target_peptides: u64,
    /// Generated and supplied.
    pub decoy_peptides: u64,
    /// Modified and unmodified.
    pub target_forms: u64,
    /// Generated and supplied.
    pub decoy_forms: u64,
    /// Targets for which no free permutation was found.
    pub targets_without_decoy: u64,
    /// Occurrences of peptides with B, X or Z.
    pub skipped_unknown_residue: u64,
}

impl Counts {
    /// The sum of each count.
    pub fn plus(self, other: Self) -> Self {
        Self {
            proteins: self.proteins + other.proteins,
            decoy_proteins: self.decoy_proteins + other.decoy_proteins,
            target_peptides: self.target_peptides + other.target_peptides,
            decoy_peptides: self.decoy_peptides + other.decoy_peptides,
            target_forms: self.target_forms + other.target_forms,
            decoy_forms: self.decoy_forms + other.decoy_forms,
            targets_without_decoy: self.targets_without_decoy + other.targets_without_decoy,
            skipped_unknown_residue: self.skipped_unknown_residue + other.skipped_unknown_residue,
        }
    }

    /// Whether there are under nine decoy peptides to ten targets, so that counting decoys would
    /// miss too many wrong matches.
    pub fn lacks_decoys(&self) -> bool {
        (self.decoy_peptides as f64) < 0.9 * self.target_peptides as f64
    }

    /// Targets and decoys.
    pub fn forms(&self) -> u64 {
        self.target_forms + self.decoy_forms
    }
}
