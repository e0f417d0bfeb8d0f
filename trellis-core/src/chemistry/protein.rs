//! Proteins, and where a peptidoform comes from.

use bytemuck::{Pod, Zeroable};

/// One FASTA entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Protein {
    /// The header up to its first white space. Unique within an index.
    pub accession: String,
    /// The rest of the header.
    pub description: String,
    /// Upper-case letters, and `*` for a stop.
    pub sequence: Vec<u8>,
    /// Whether the FASTA file supplied it as a decoy.
    pub is_decoy: bool,
    /// Whether it came from a contaminant file.
    pub is_contaminant: bool,
}

impl Protein {
    /// What is left of a decoy's accession after each separator that may end its tag, longest
    /// first. One of them is usually the accession of its target.
    pub fn untagged(accession: &str) -> impl Iterator<Item = &str> {
        accession.match_indices(['_', '-', '#', ':']).map(|(at, _)| &accession[at + 1..])
    }
}

/// A place in a protein. A generated decoy has the places of the target that it was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Occurrence {
    /// The protein's position in the index.
    pub protein: u32,
    /// The offset of the first residue, from 0.
    pub start: u32,
}

/// Where a peptidoform comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParentProteins {
    /// Whether it is a decoy.
    pub is_decoy: bool,
    /// As in [`PeptidoformRecord`].
    pub occurrences: Vec<Occurrence>,
}

/// A peptidoform with its proteins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PeptidoformRecord<'a> {
    /// The modified peptide.
    pub peptidoform: super::Peptidoform<'a>,
    /// Whether it is a decoy.
    pub is_decoy: bool,
    /// In ascending order, never empty. Includes the places of spellings that swap I and L.
    pub occurrences: &'a [Occurrence],
}
