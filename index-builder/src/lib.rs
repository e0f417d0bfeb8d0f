//! Turns FASTA files into a trellis index. Internal to the `trellis` command: not a stable API.
//!
//! Data flows through `settings` and `proteome`, `space` (digest, modifications, decoys), `buckets`
//! (by mass bin), `encode` and `dfa`, and `publish`. [`build`] runs them in turn.

mod buckets;
mod build;
mod dfa;
mod encode;
mod error;
mod estimate;
#[doc(hidden)]
pub mod fuzzing;
mod memory;
mod proteome;
mod publish;
mod space;

pub use build::{BuildReport, BuildRequest, Event, build};
pub use error::BuildError;
pub use estimate::Estimate;
pub use memory::ByteSize;
pub use proteome::FastaError;
pub use publish::Outcome;
pub use trellis_core::space::{
    Counts, Decoys, Description, Enzyme, FastaSummary, Fragments, IndexSettings, ModChoice,
    ModRule, Preset, SettingsError, SettingsLayer, Specificity,
};
