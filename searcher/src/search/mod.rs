//! The search: files are read into bounded chunks, whose queries are ranked in batches of
//! similar mass on all threads.

mod chunk;
mod describe;
mod intake;
mod origins;
mod prepare;
mod rank;
mod resolution;

use std::path::PathBuf;
use std::time::Instant;

use trellis_core::chemistry::{Fragmentation, Resolution, Series};
use trellis_core::index::{Index, IndexError};
use trellis_core::viterbi::Simd;

use self::intake::Intake;
pub(crate) use self::prepare::prepare_peaks;
pub(crate) use self::resolution::apparent_resolution;
use crate::Model;
use crate::results::{FileInfo, IndexInfo, Models, Results, Run, Sample};
use crate::scoring::ResidueFrequencies;
use crate::settings::{EngineChoice, Score, SearchSettings, Shard};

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
    /// The instruction set of the kernel.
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
    /// The trellis engine was demanded for spectra that it cannot serve.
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

/// What every thread of a search reads.
struct Context<'a> {
    index: &'a Index,
    settings: &'a SearchSettings,
    simd: Simd,
    features: bool,
    models: Models,
    frequencies: ResidueFrequencies,
}

impl Context<'_> {
    /// The fragments among these that the index has no trellises for, if any.
    fn unserved(&self, resolution: Resolution, series: Series) -> Option<&'static str> {
        if series != Series::By {
            return Some("c and z ions");
        }
        (!self.index.contents().resolutions.contains(&resolution)).then(|| resolution.name())
    }

    fn uses_trellis(&self, how: Fragmentation) -> bool {
        self.settings.engine != EngineChoice::Direct
            && self.settings.score != Score::XcorrPValue
            && self.unserved(how.resolution, how.series).is_none()
    }
}

/// Searches every file. A file that cannot be read leaves its error in the results, and no PSM.
pub fn search(
    index: &Index,
    request: &SearchRequest,
    progress: Progress,
) -> Result<Results, SearchError> {
    let start = Instant::now();
    let mut paths: Vec<(String, &PathBuf)> =
        request.spectra.iter().map(|path| (path.to_string_lossy().into_owned(), path)).collect();
    paths.sort();
    let run = Run {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        settings: request.settings.clone(),
        shard: request.shard,
        has_features: request.features || request.settings.rescore,
        index: IndexInfo::of(index),
        model: request.model.as_ref().map(Model::to_string),
        files: paths
            .iter()
            .map(|(path, _)| FileInfo { path: path.clone(), ..Default::default() })
            .collect(),
        simd: request.simd.name().to_owned(),
        threads: rayon::current_num_threads(),
        seconds: vec![("read".into(), 0.0), ("search".into(), 0.0)],
    };
    let mut counts = [[0; 256]; 3];
    for (code, places) in index.contents().code_counts.iter().take(256).enumerate() {
        (0..3).for_each(|place| counts[place][code] = places[place]);
    }
    let context = Context {
        index,
        settings: &request.settings,
        simd: request.simd,
        features: run.has_features,
        models: run.models(),
        frequencies: ResidueFrequencies::from_counts(counts),
    };
    let (spectra, psms, proteins) = Default::default();
    let results = Results { run, spectra, psms, proteins, sample: Sample::default() };

    let mut intake = Intake::new(&context, results, progress);
    for (file, (_, path)) in (0..).zip(&paths) {
        intake.read(file, path)?;
    }
    let mut results = intake.finish()?;
    let errors: Option<Vec<String>> =
        results.run.files.iter().map(|file| file.error.clone()).collect();
    if let Some(errors) = errors {
        return Err(SearchError::NothingRead(errors));
    }
    origins::resolve(index, &mut results)?;
    let searching: f64 = results.run.seconds.iter().map(|stage| stage.1).sum();
    results.run.add_time("read", start.elapsed().as_secs_f64() - searching);
    Ok(results)
}
