//! What was searched, and how.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Alphabet, Resolution};
use trellis_core::index::Index;

use crate::Model;
use crate::settings::{SearchSettings, Shard};

/// Counts by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tally(pub BTreeMap<String, u64>);

impl Tally {
    pub fn add(&mut self, name: &str, count: u64) {
        match self.0.get_mut(name) {
            Some(total) => *total += count,
            None => drop(self.0.insert(name.to_owned(), count)),
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        other.0.iter().for_each(|(name, &count)| self.add(name, count));
    }

    pub fn get(&self, name: &str) -> u64 {
        self.0.get(name).copied().unwrap_or(0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    /// The release that searched.
    pub version: String,
    pub settings: SearchSettings,
    pub shard: Shard,
    /// Whether the PSMs have features.
    pub has_features: bool,
    pub index: IndexInfo,
    /// The text of the model file, if one was given.
    pub model: Option<String>,
    /// In order of path.
    pub files: Vec<FileInfo>,
    pub simd: String,
    pub threads: usize,
    /// The wall time of each stage in seconds, summed over merged parts.
    pub seconds: Vec<(String, f64)>,
}

impl Run {
    pub fn add_time(&mut self, stage: &str, seconds: f64) {
        match self.seconds.iter_mut().find(|(name, _)| name == stage) {
            Some((_, total)) => *total += seconds,
            None => self.seconds.push((stage.to_owned(), seconds)),
        }
    }

    /// The given model for its resolution, and the built-in one for any other.
    pub fn models(&self) -> Models {
        let given = self.model.as_deref().and_then(|text| Model::parse(text).ok());
        Models([Resolution::Low, Resolution::High].map(|resolution| {
            let fitting = given.as_ref().filter(|model| model.resolution() == resolution);
            fitting.cloned().unwrap_or_else(|| Model::built_in(resolution))
        }))
    }

    /// Whether its targets and decoys compete. A shard leaves that to the merge.
    pub fn estimates_fdr(&self) -> bool {
        self.shard == Shard::WHOLE && self.index.decoys > 0
    }

    /// The counts of all files together.
    pub fn totals(&self) -> FileInfo {
        let mut totals = FileInfo::default();
        self.files.iter().for_each(|file| totals.absorb(file));
        totals
    }
}

/// The models of a run: low resolution, then high.
pub(crate) struct Models([Model; 2]);

impl Models {
    /// The one that scores spectra of this resolution.
    pub fn of(&self, resolution: Resolution) -> &Model {
        &self.0[usize::from(resolution == Resolution::High)]
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct IndexInfo {
    pub fingerprint: String,
    /// The builder's settings, inputs and counts, as JSON.
    pub description: String,
    pub alphabet: Alphabet,
    pub decoys: u64,
}

impl IndexInfo {
    pub fn of(index: &Index) -> Self {
        let contents = index.contents();
        Self {
            fingerprint: index.fingerprint().to_string(),
            description: contents.description.clone(),
            alphabet: contents.alphabet.clone(),
            decoys: contents.decoys,
        }
    }

    /// [`Self::description`], parsed.
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.description).unwrap_or_default()
    }
}

/// A spectrum file. A shard counts only its own share of the records.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileInfo {
    /// As the user gave it.
    pub path: String,
    /// A hash of all its spectra, the same in every shard.
    pub hash: u64,
    /// The MS2 records met.
    pub spectra_read: u64,
    pub spectra_searched: u64,
    /// Searched spectra whose charge the file does not give.
    pub unknown_charge: u64,
    /// Records by the reason that they were not searched.
    pub skipped: Tally,
    /// Searched spectra by resolution, by ion series and by engine.
    pub fragments: Tally,
    pub ions: Tally,
    pub engines: Tally,
    /// The resolution that its first spectra seem to have, by metadata or by their peaks.
    pub apparent_resolution: Option<Resolution>,
    /// Why it could not be read. Such a file has no counts and no PSMs.
    pub error: Option<String>,
}

impl FileInfo {
    pub fn absorb(&mut self, other: &Self) {
        self.spectra_read += other.spectra_read;
        self.spectra_searched += other.spectra_searched;
        self.unknown_charge += other.unknown_charge;
        self.skipped.absorb(&other.skipped);
        self.fragments.absorb(&other.fragments);
        self.ions.absorb(&other.ions);
        self.engines.absorb(&other.engines);
    }
}
