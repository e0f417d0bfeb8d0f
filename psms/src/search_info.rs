//! What was searched, and how.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Alphabet, Resolution};
use trellis_core::index::{Index, IndexError};
use trellis_core::space::Description;
use trellis_core::text::Kind;

use scoring::{Model, Models};
use search_settings::{FragmentTolerance, SearchSettings, Shard};

/// Counts by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally(pub BTreeMap<String, u64>);

impl Tally {
    /// Raises one count.
    pub fn add(&mut self, name: &str, count: u64) {
        match self.0.get_mut(name) {
            Some(total) => *total += count,
            None => drop(self.0.insert(name.to_owned(), count)),
        }
    }

    /// Adds the counts of `other`.
    pub fn absorb(&mut self, other: &Self) {
        other.0.iter().for_each(|(name, &count)| self.add(name, count));
    }

    /// A count, which is 0 if nothing was added.
    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }
}

/// A search, or several that were merged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SearchInfo {
    /// The release that searched.
    pub version: String,
    /// Resolved.
    pub settings: SearchSettings,
    /// The share of the spectra that it covers.
    pub shard: Shard,
    /// Whether the PSMs have features.
    pub has_features: bool,
    /// What it was searched against.
    pub index: IndexInfo,
    /// The text of the model file, if one was given.
    pub model: Option<String>,
    /// In order of path.
    pub files: Vec<FileInfo>,
    /// The instruction set of the kernel.
    pub simd: String,
    /// How many searched.
    pub threads: usize,
    /// The wall time of each stage in seconds, summed over merged parts.
    pub seconds: Vec<(String, f64)>,
}

impl SearchInfo {
    /// Adds to the time of a stage.
    pub fn add_time(&mut self, stage: &str, seconds: f64) {
        match self.seconds.iter_mut().find(|(name, _)| name == stage) {
            Some((_, total)) => *total += seconds,
            None => self.seconds.push((stage.to_owned(), seconds)),
        }
    }

    /// The models that its spectra were scored with. A part whose model cannot be read never opens.
    pub fn models(&self) -> Models {
        Models::new(self.model.as_deref().and_then(|text| Model::parse(text).ok()).as_ref())
    }

    /// Whether it has the decoys for targets to compete with. A shard leaves that to the merge.
    pub fn estimates_fdr(&self) -> bool {
        self.shard == Shard::WHOLE
            && self.index.decoys > 0
            && !self.index.description.counts.lacks_decoys()
    }

    /// The counts of all files together.
    pub fn totals(&self) -> FileInfo {
        let mut totals = FileInfo::default();
        self.files.iter().for_each(|file| totals.absorb(file));
        totals
    }
}

/// The index that was searched.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct IndexInfo {
    /// The hash of its content.
    pub fingerprint: String,
    /// The builder's settings, inputs and counts.
    pub description: Description,
    /// The same, as the index spells it.
    pub description_json: String,
    /// The symbols that spell the PSMs.
    pub alphabet: Alphabet,
    /// The number of decoy peptidoforms.
    pub decoys: u64,
}

impl IndexInfo {
    /// Fails if the description of the index cannot be read.
    pub fn of(index: &Index) -> Result<Self, IndexError> {
        let contents = index.contents();
        let description = Description::read(index)?;
        Ok(Self {
            fingerprint: index.fingerprint().to_string(),
            description,
            description_json: contents.description.clone(),
            alphabet: contents.alphabet.clone(),
            decoys: contents.decoys,
        })
    }
}

/// A spectrum file. A shard counts only its own share of the records.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FileInfo {
    /// As the user gave it.
    pub path: String,
    /// The same, absolute. Format 1 did not record it.
    pub location: Option<String>,
    /// What its content showed it to be. Format 1 did not record it.
    pub kind: Option<Kind>,
    /// A hash of all its spectra, the same in every shard.
    pub hash: u64,
    /// The MS2 records met.
    pub spectra_read: u64,
    /// Those of them that were not skipped.
    pub spectra_searched: u64,
    /// Searched spectra whose charge the file does not give.
    pub unknown_charge: u64,
    /// Searched spectra whose scan number is made up from their position.
    pub without_scan_number: u64,
    /// Records by the reason that they were not searched.
    pub skipped: Tally,
    /// Searched spectra by resolution, by ion series and by engine.
    pub fragments: Tally,
    /// Searched spectra by ion series.
    pub ions: Tally,
    /// Searched spectra by engine.
    pub engines: Tally,
    /// The resolution that its first spectra seem to have, by metadata or by their peaks.
    pub apparent_resolution: Option<Resolution>,
    /// What was learned for the spectra of each resolution, the same in every shard.
    pub fragment_tolerances: BTreeMap<String, FragmentTolerance>,
    /// What is odd about it, the same in every shard.
    pub warnings: Vec<String>,
    /// Why it could not be read. Such a file has no counts and no PSMs.
    pub error: Option<String>,
}

impl FileInfo {
    /// Adds the counts of `other`.
    pub fn absorb(&mut self, other: &Self) {
        self.spectra_read += other.spectra_read;
        self.spectra_searched += other.spectra_searched;
        self.unknown_charge += other.unknown_charge;
        self.without_scan_number += other.without_scan_number;
        self.skipped.absorb(&other.skipped);
        self.fragments.absorb(&other.fragments);
        self.ions.absorb(&other.ions);
        self.engines.absorb(&other.engines);
    }
}
