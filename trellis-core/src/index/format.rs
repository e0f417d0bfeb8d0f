//! The fixed-size records of an index: file headers and directory entries.

use std::fmt;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::IndexError;

/// The format that this release writes.
pub const FORMAT_VERSION: u32 = 2;
/// The first bytes of every file, in every format.
pub const MAGIC: [u8; 8] = *b"TRELLIS\0";
/// Headers have this size, and blocks are padded with zeros to a multiple of it.
pub(super) const ALIGNMENT: usize = 64;

/// The files of an index. A file's position here is its number in headers. Those from
/// `peptides` to `high-res-2.trellis` belong to format 1.
pub const FILE_NAMES: [&str; 9] = [
    "manifest",
    "proteins",
    "peptides",
    "low-res-1.trellis",
    "low-res-2.trellis",
    "high-res-1.trellis",
    "high-res-2.trellis",
    "trellises",
    "sequences",
];
pub(super) const MANIFEST: usize = 0;
pub(super) const PROTEINS: usize = 1;
pub(super) const PEPTIDES: usize = 2;
pub(super) const TRELLISES: usize = 7;
pub(super) const SEQUENCES: usize = 8;

/// A hash of the whole content of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Fingerprint(pub(super) [u8; 16]);

impl Fingerprint {
    pub(super) fn of(manifest_body: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_128(manifest_body).to_be_bytes())
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

/// The start of every file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    pub version: u32,
    file: u32,
    pub fingerprint: Fingerprint,
    length: u64,
    zeros: [u8; 24],
}

impl Header {
    pub fn new(file: usize, fingerprint: Fingerprint, length: u64) -> Self {
        let file = file as u32;
        Self { magic: MAGIC, version: FORMAT_VERSION, file, fingerprint, length, zeros: [0; 24] }
    }

    /// Checks every byte but the fingerprint, for a file of this number and real length.
    pub fn check(&self, path: &Path, file: usize, length: u64) -> Result<(), IndexError> {
        let cause = if self.magic != MAGIC {
            "the file does not start like an index file".to_owned()
        } else if self.version > FORMAT_VERSION {
            return Err(IndexError::Newer { path: path.to_owned(), found: self.version });
        } else if length < self.length {
            format!("the file is truncated: it has {length} of its {} bytes", self.length)
        } else if length > self.length {
            format!("the file has {length} bytes and should have {}", self.length)
        } else if self.version == 0
            || *self
                != (Self { version: self.version, ..Self::new(file, self.fingerprint, length) })
        {
            "the header is not the one for this file".to_owned()
        } else {
            return Ok(());
        };
        Err(IndexError::damaged(path, cause))
    }
}

/// Where a block lies in its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Extent {
    pub offset: u64,
    pub length: u64,
    pub checksum: u64,
}

/// A mass bin. Format 1 cuts a large one into several parts.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Part {
    /// The mass bin.
    pub bin: u32,
    /// The number of peptidoforms.
    pub peptidoforms: u32,
    /// The mass of the lightest.
    pub min_mass: f64,
    /// The mass of the heaviest.
    pub max_mass: f64,
    pub(super) block: Extent,
}

/// A block of the dictionary of sequences.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Band {
    pub band: u32,
    pub sequences: u32,
    pub block: Extent,
}
