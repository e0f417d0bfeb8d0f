//! A search to run, and why it may end without results.

use std::path::PathBuf;

use psms::{FileInfo, IndexInfo, SearchInfo};
use quant::{Plan, QuantError};
use scoring::Model;
use search_settings::{SearchSettings, Shard};
use trellis_core::index::{Index, IndexError};
use trellis_core::viterbi::Simd;

/// Told the number of queries done, and of those read so far.
pub type Progress<'a> = &'a (dyn Fn(u64, u64) + Sync);

/// A search to run.
#[derive(Clone, Debug)]
pub struct SearchRequest {
    /// The spectrum files.
    pub spectra: Vec<PathBuf>,
    /// Resolved settings.
    pub settings: SearchSettings,
    /// Replaces the built-in model of its resolution.
    pub model: Option<Model>,
    /// The share of the spectra to search.
    pub shard: Shard,
    /// The instruction set of the kernel and the scores.
    pub simd: Simd,
    /// Whether PSMs need their features even without rescoring.
    pub features: bool,
}

/// Why a search ended without results.
#[derive(Debug, thiserror::Error)]
pub enum SearchError {
    /// The index cannot be read.
    #[error(transparent)]
    Index(#[from] IndexError),
    /// No search gives this: every trellis serves all fragments. It stays for programs that name it.
    #[error("{path}: the index has no trellises for {what}. Leave out `--engine trellis`")]
    NoTrellis {
        /// The spectrum file.
        path: String,
        /// The fragments that it has.
        what: &'static str,
    },
    /// No file could be read. Holds the reason for each.
    #[error("{}", .0.join("\nerror: "))]
    NothingRead(Vec<String>),
}

/// The same, or that the matches could not be written.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Search(#[from] SearchError),
    #[error(transparent)]
    Store(#[from] std::io::Error),
}

impl SearchRequest {
    /// The spectrum files in the order in which they are searched and numbered.
    pub(crate) fn sorted_paths(&self) -> Vec<&PathBuf> {
        let mut paths: Vec<&PathBuf> = self.spectra.iter().collect();
        paths.sort_by_key(|path| (path.to_string_lossy(), *path));
        paths
    }

    /// Reads and checks the design and the table of impurities, if anything is to be quantified.
    #[doc(hidden)]
    pub fn plan(&self) -> Result<Option<Plan>, QuantError> {
        let files = self.sorted_paths().into_iter().map(|path| path.to_string_lossy().into());
        Plan::new(&self.settings, &files.collect::<Vec<_>>())
    }

    /// The record of this search before any file is read.
    pub(crate) fn describe(&self, index: &Index) -> Result<SearchInfo, IndexError> {
        let unread = |path: &PathBuf| FileInfo {
            path: path.to_string_lossy().into(),
            location: std::path::absolute(path).ok().map(|path| path.to_string_lossy().into()),
            ..FileInfo::default()
        };
        Ok(SearchInfo {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            settings: self.settings.clone(),
            shard: self.shard,
            has_features: self.features || self.settings.rescore,
            index: IndexInfo::of(index)?,
            model: self.model.as_ref().map(Model::to_string),
            files: self.sorted_paths().into_iter().map(unread).collect(),
            simd: self.simd.name().to_owned(),
            threads: rayon::current_num_threads(),
            seconds: vec![("read".into(), 0.0), ("search".into(), 0.0)],
        })
    }
}
