//! Reads spectrum files.

mod spectrum;

pub(crate) use spectrum::{Peak, Precursor, Spectrum};
