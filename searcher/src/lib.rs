//! Searches spectra against a trellis index. Internal to the `trellis` command: not a stable API.

mod confidence;
mod model;
mod scoring;
mod spectra;

pub use model::{Model, ModelError};
pub use spectra::{ReadError, SpectrumTable};
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub use spectra::fuzzing;
