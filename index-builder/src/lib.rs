//! Turns FASTA files into a trellis index.
//!
//! Data flows through `proteome`, `space` (digest, decoys, lattices), `buckets` (by mass bin),
//! `encode` and `publish`. [`build`] runs them in turn, and keeps working in later releases.
//! Settings gain fields, so end a literal of them with `..Default::default()`.

mod buckets;
mod build;
mod encode;
mod error;
mod estimate;
#[doc(hidden)]
pub mod fuzzing;
mod look_up;
mod memory;
mod proteome;
mod publish;
mod space;
mod upgrade;

pub use build::{BuildReport, BuildRequest, Event, build, build_staged};
pub use error::BuildError;
pub use estimate::Estimate;
pub use look_up::{IndexedPeptidoform, PeptideLookUp, look_up};
pub use memory::ByteSize;
pub use proteome::FastaError;
pub use publish::Outcome;
pub use trellis_core::space::{
    Counts, Decoys, Description, Enzyme, FastaSummary, Fragments, IndexSettings, ModChoice,
    ModRule, Preset, SettingsError, SettingsLayer, Specificity,
};
pub use upgrade::{UpgradeError, upgrade};
