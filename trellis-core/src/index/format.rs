//! The fixed-size records of an index: file headers and directory entries.

use std::fmt;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::IndexError;
use crate::chemistry::Resolution;

/// The format that this release writes.
pub const FORMAT_VERSION: u32 = 1;
/// The first bytes of every file, in every format.
pub const MAGIC: [u8; 8] = *b"TRELLIS\0";
/// Headers have this size, and blocks are padded with zeros to a multiple of it.
pub(super) const ALIGNMENT: usize = 64;

/// The files of an index. A file's position here is its number in headers.
pub const FILE_NAMES: [&str; 7] = [
    "manifest",
    "proteins",
    "peptides",
    "low-res-1.trellis",
    "low-res-2.trellis",
    "high-res-1.trellis",
    "high-res-2.trellis",
];
pub(super) const MANIFEST: usize = 0;
pub(super) const PROTEINS: usize = 1;
pub(super) const PEPTIDES: usize = 2;

/// The trellises of all mass bins, for one resolution and highest fragment charge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrellisSet {
    /// The bins of the labels.
    pub resolution: Resolution,
    /// 1 or 2.
    pub max_charge: u8,
}

impl TrellisSet {
    /// The sets of an index with these resolutions.
    pub fn all(resolutions: &[Resolution]) -> impl Iterator<Item = Self> {
        let sets = |&resolution| [1, 2].map(|max_charge| Self { resolution, max_charge });
        resolutions.iter().flat_map(sets)
    }

    /// Its position among the four possible sets.
    pub fn slot(self) -> usize {
        2 * usize::from(self.resolution == Resolution::High) + usize::from(self.max_charge > 1)
    }

    pub(super) fn file(self) -> usize {
        PEPTIDES + 1 + self.slot()
    }
}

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
    version: u32,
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
        } else if *self != Self::new(file, self.fingerprint, length) {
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

/// A mass bin, or a share of one that has more peptidoforms than a trellis takes.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Part {
    /// The mass bin.
    pub bin: u32,
    /// The number of peptidoforms.
    pub peptidoforms: u32,
    /// The mass of the lightest peptidoform.
    pub min_mass: f64,
    /// The mass of the heaviest peptidoform.
    pub max_mass: f64,
    pub(super) peptides: Extent,
    pub(super) trellises: [Extent; 4],
}
