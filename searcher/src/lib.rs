//! Searches spectra against a trellis index. [`run`] is the whole pipeline, and reads in its order.
//!
//! What these pages show keeps working in later releases. Hidden items, and the crates behind this
//! one, are internal. Settings gain fields, so end a literal of them with `..Default::default()`.

mod check;
mod chimeras;
mod collect;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod memory;
mod missing_modifications;
mod origins;
mod overlap;
mod pipeline;
mod precursors;
mod read;
mod request;
mod results;
mod search;
mod tolerance;

#[doc(hidden)]
pub use check::check_start;
#[doc(hidden)]
pub use pipeline::run_merge;
pub use pipeline::{PipelineError, identify, run, search, write_results};
pub use psms::MergeError;
pub use quant::QuantError;
pub use reports::{
    ExplainError, Outcome, OutputDir, OutputError, OutputRequest, PsmChoice, SpectrumTable, explain,
};
pub use request::{SearchError, SearchRequest};
#[doc(hidden)]
pub use results::Parts;
pub use results::{Identifications, IdentifiedPsm, Results, merge};
pub use scoring::{Model, ModelError, Stage, TrainError, TrainRequest, train};
pub use search_settings::{
    BeamWidth, EngineChoice, Format, FragmentTolerance, Fragments, Ions, MemoryLimit, Precursors,
    Quantify, Score, SearchFile, SearchSettings, Shard, ShiftedIons, Tolerance,
};
pub use spectra::ReadError;
