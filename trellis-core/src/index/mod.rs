//! The index on disk. `docs/index-format.md` gives it byte by byte.

mod error;
mod format;
mod manifest;
mod mapping;
mod proteins;
mod reader;
mod sequences;
mod source;
mod verify;
mod version_1;
mod writer;

pub use error::IndexError;
pub use format::{FILE_NAMES, FORMAT_VERSION, Fingerprint, MAGIC, Part};
pub use manifest::Contents;
pub use reader::Index;
pub use sequences::{EncodedSequences, RESIDUE_UNITS, SequenceEncoder, band_of, sequence_band};
pub use source::{Access, Buffer};
pub use writer::IndexWriter;
