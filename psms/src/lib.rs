//! What a search found: enough to rescore and report it without the index or the spectra.

mod block;
mod competition;
mod in_order;
mod merge;
mod part;
mod psm;
mod sample;
mod search_info;
mod store;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Resolution, Series};

pub use self::block::{Block, Match};
pub use self::merge::{MergeError, Parts};
pub use self::part::{PART_FILE, PART_VERSION, Part};
pub use self::psm::{Origin, PrecursorSource, Psm};
pub use self::sample::Annotator;
pub use self::sample::{KeptSpectra, SampledSpectrum};
pub use self::search_info::{FileInfo, IndexInfo, SearchInfo, Tally};
pub use self::store::{Collector, Store};

/// The results of a search, or of several that were merged.
#[derive(Debug)]
pub struct Results {
    /// What was searched, and how.
    pub search: SearchInfo,
    /// The spectra with a PSM, and those PSMs.
    pub matches: Store,
    /// The proteins that the PSMs name, by their position in the index.
    pub proteins: BTreeMap<u32, ProteinInfo>,
    /// Some of the spectra, with their peaks.
    pub sample: KeptSpectra,
}

/// A spectrum without its peaks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpectrumInfo {
    /// The position of its file in [`SearchInfo::files`].
    pub file: u32,
    /// Its position in the file, from 0.
    pub index: u64,
    /// As the file gives it. It need not be unique.
    pub scan: u64,
    /// How the file's format names it.
    pub native_id: Box<str>,
    /// The title, or nothing.
    pub title: Box<str>,
    /// If the file records it.
    pub retention_seconds: Option<f64>,
    /// Its [`spectra::Spectrum::peak_hash`].
    pub hash: u64,
    /// How it was searched.
    pub resolution: Resolution,
    /// The ions that it was searched for.
    pub series: Series,
}

/// A protein without its sequence.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProteinInfo {
    /// The header up to its first white space.
    pub accession: String,
    /// The rest of the header.
    pub description: String,
    /// In residues.
    pub length: u32,
    /// Whether the FASTA file supplied it as a decoy.
    pub is_decoy: bool,
    /// Whether it came from a contaminant file.
    pub is_contaminant: bool,
}

impl ProteinInfo {
    /// What goes before the accession for a target or decoy peptide of this protein.
    pub fn prefix(&self, decoy_peptide: bool) -> &'static str {
        if decoy_peptide && !self.is_decoy { "decoy_" } else { "" }
    }
}

impl Results {
    /// The distinct proteins of a PSM, in the order of the index.
    pub fn proteins_of(&self, psm: &Psm) -> impl Iterator<Item = &ProteinInfo> {
        self.proteins_at(&psm.origins)
    }

    /// The same for its origins.
    pub fn proteins_at(&self, origins: &[Origin]) -> impl Iterator<Item = &ProteinInfo> {
        origins.chunk_by(|a, b| a.protein == b.protein).map(|same| &self.proteins[&same[0].protein])
    }
}
