//! Searches spectra against a trellis index. Internal to the `trellis` command: not a stable API.

mod confidence;
mod engine;
mod features;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod model;
mod output;
mod results;
mod scoring;
mod search;
mod settings;
mod spectra;
mod training;

pub use model::{Model, ModelError};
pub use output::{
    ExplainError, Outcome, OutputDir, OutputError, OutputRequest, PsmChoice, SpectrumTable,
    explain, write_results,
};
pub use results::{MergeError, Results, merge};
pub use search::{SearchError, SearchRequest, search};
pub use settings::{
    BeamWidth, EngineChoice, Format, Fragments, Ions, Score, SearchFile, SearchSettings, Shard,
    Tolerance,
};
pub use spectra::ReadError;
pub use training::{Stage, TrainError, TrainRequest, train};

/// The folder of public data. Without it, a test says that it was skipped.
#[cfg(test)]
fn test_data() -> Option<std::path::PathBuf> {
    let root = std::path::Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    let data = root.join(std::env::var_os("TRELLIS_DATA").unwrap_or("../shared/data".into()));
    if !data.is_dir() {
        eprintln!("skipped: set TRELLIS_DATA to the folder of public data");
    }
    data.is_dir().then_some(data)
}
