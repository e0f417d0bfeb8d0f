//! The index on disk. `docs/index-format.md` gives it byte by byte.

mod error;
mod format;
mod manifest;
mod mapping;
mod peptidoforms;
mod proteins;
mod reader;
mod source;
mod verify;
mod writer;

pub use error::IndexError;
pub use format::{FILE_NAMES, FORMAT_VERSION, Fingerprint, MAGIC, Part, TrellisSet};
pub use manifest::{Contents, Sharing};
pub use peptidoforms::Peptidoforms;
pub use reader::Index;
pub use source::{Access, Buffer};
pub use writer::{EncodedPart, IndexWriter};
