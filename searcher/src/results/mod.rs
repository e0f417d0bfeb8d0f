//! What a search found: enough to rescore and report it without the index or the spectra.

mod merge;
mod part;
mod psm;
mod run;
mod sample;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Resolution, Series};

pub use self::merge::{MergeError, merge};
pub(crate) use self::part::PART_FILE;
pub(crate) use self::psm::{DripSummary, Origin, Psm};
pub(crate) use self::run::{FileInfo, IndexInfo, Models, Run, Tally};
pub(crate) use self::sample::{Sample, SampledSpectrum};
use crate::settings::SearchFile;

/// The results of a search, or of several that were merged.
#[derive(Debug)]
pub struct Results {
    pub(crate) run: Run,
    /// The spectra with a PSM, by file and position.
    pub(crate) spectra: Vec<SpectrumInfo>,
    /// By spectrum, then charge, then rank.
    pub(crate) psms: Vec<Psm>,
    /// The proteins that the PSMs name, by their position in the index.
    pub(crate) proteins: BTreeMap<u32, ProteinInfo>,
    pub(crate) sample: Sample,
}

/// A spectrum without its peaks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SpectrumInfo {
    /// The position of its file in [`Run::files`].
    pub file: u32,
    /// Its position in the file, from 0.
    pub index: u64,
    pub scan: u64,
    pub native_id: Box<str>,
    pub title: Box<str>,
    pub retention_seconds: Option<f64>,
    /// Its [`crate::spectra::Spectrum::peak_hash`].
    pub hash: u64,
    /// How it was searched.
    pub resolution: Resolution,
    pub series: Series,
}

/// A protein without its sequence.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProteinInfo {
    pub accession: String,
    pub description: String,
    pub length: u32,
    /// Whether the FASTA file supplied it as a decoy.
    pub is_decoy: bool,
    pub is_contaminant: bool,
}

impl ProteinInfo {
    /// What goes before the accession for a target or decoy peptide of this protein.
    pub fn prefix(&self, decoy_peptide: bool) -> &'static str {
        if decoy_peptide && !self.is_decoy { "decoy_" } else { "" }
    }
}

impl Results {
    /// The settings, inputs and counts of the index, as JSON.
    pub fn index_description(&self) -> &str {
        &self.run.index.description
    }

    /// Whether the PSMs have the features that rescoring and a pin file need.
    pub fn has_features(&self) -> bool {
        self.run.has_features
    }

    /// The settings and files of one search that gives these results.
    pub fn search_file(&self) -> SearchFile {
        let spectra = self.run.files.iter().map(|file| file.path.clone().into()).collect();
        SearchFile { spectra, settings: self.run.settings.clone(), ..SearchFile::default() }
    }

    pub(crate) fn spectrum(&self, psm: &Psm) -> &SpectrumInfo {
        &self.spectra[psm.spectrum as usize]
    }

    /// The distinct proteins of a PSM, in the order of the index.
    pub(crate) fn proteins_of(&self, psm: &Psm) -> impl Iterator<Item = &ProteinInfo> {
        psm.origins
            .chunk_by(|a, b| a.protein == b.protein)
            .map(|same| &self.proteins[&same[0].protein])
    }

    /// Puts the spectra in order of file and position, and the PSMs in order of spectrum.
    pub(crate) fn sort(&mut self) {
        let key = |spectrum: &SpectrumInfo| (spectrum.file, spectrum.index);
        if !self.spectra.is_sorted_by_key(key) {
            let mut order: Vec<usize> = (0..self.spectra.len()).collect();
            order.sort_by_key(|&at| key(&self.spectra[at]));
            let mut places = vec![0; order.len()];
            (0..).zip(order).for_each(|(place, at)| places[at] = place);
            self.psms.iter_mut().for_each(|psm| psm.spectrum = places[psm.spectrum as usize]);
            self.spectra.sort_unstable_by_key(key);
        }
        if !self.psms.is_sorted_by_key(|psm| psm.spectrum) {
            self.psms.sort_by_cached_key(|psm| psm.spectrum);
        }
    }
}
