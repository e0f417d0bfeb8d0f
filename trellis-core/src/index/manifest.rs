//! The manifest: what an index holds and where each block lies.
//!
//! This is the only module that uses bincode, and only for [`Contents`], under a size limit and
//! behind our own magic, version and checksum. The crate is unmaintained, so it is pinned.

use bincode::config::{Configuration, Fixint, Limit, LittleEndian};
use serde::{Deserialize, Serialize};

use super::format::{Extent, Part};
use crate::chemistry::{Alphabet, Resolution};
use crate::sections::{Malformed, Sections, put};

const CONFIG: Configuration<LittleEndian, Fixint, Limit<{ 1 << 24 }>> =
    bincode::config::standard().with_fixed_int_encoding().with_limit();

/// The size of a trellis set, against that of its strings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sharing {
    /// The labels of all peptidoforms' theoretical spectra.
    pub labels: u64,
    /// The distinct theoretical spectra.
    pub paths: u64,
    /// The links of the minimal DFAs.
    pub links: u64,
    /// The runs that those fold into.
    pub runs: u64,
}

/// What an index holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    /// The builder's settings, inputs and counts, as JSON.
    pub description: String,
    /// The symbols of the peptidoforms.
    pub alphabet: Alphabet,
    /// The resolutions that have trellises.
    pub resolutions: Vec<Resolution>,
    /// The number of proteins.
    pub proteins: u64,
    /// The number of target peptidoforms.
    pub targets: u64,
    /// The number of decoy peptidoforms.
    pub decoys: u64,
    /// By code, how often target peptidoforms have it first, inside and last. Termini count with
    /// the first and last residues.
    pub code_counts: Vec<[u64; 3]>,
    /// By [`super::TrellisSet::slot`].
    pub sharing: [Sharing; 4],
}

#[derive(Debug)]
pub(super) struct Manifest {
    pub contents: Contents,
    pub parts: Vec<Part>,
    pub protein_blocks: Vec<Extent>,
}

impl Manifest {
    pub fn to_bytes(&self) -> std::io::Result<Vec<u8>> {
        let contents =
            bincode::serde::encode_to_vec(&self.contents, CONFIG).map_err(std::io::Error::other)?;
        let counts = [self.parts.len(), self.protein_blocks.len(), contents.len(), 0];
        let mut body = Vec::new();
        put(&mut body, &counts.map(|count| count as u32));
        put(&mut body, &self.parts);
        put(&mut body, &self.protein_blocks);
        put(&mut body, &contents);
        Ok(body)
    }

    pub fn from_bytes(body: &[u8]) -> Result<Self, Malformed> {
        let mut body = Sections(body);
        let [parts, protein_blocks, contents, _] = body.counts()?;
        let parts: Vec<Part> = body.array(parts)?.to_vec();
        let protein_blocks = body.array(protein_blocks)?.to_vec();
        let (contents, _) = bincode::serde::decode_from_slice(body.array(contents)?, CONFIG)
            .map_err(|_| Malformed("the list of contents cannot be decoded"))?;
        if !parts.iter().flat_map(|part| [part.min_mass, part.max_mass]).is_sorted() {
            return Err(Malformed("the mass bins are out of order"));
        }
        Ok(Self { contents, parts, protein_blocks })
    }
}
