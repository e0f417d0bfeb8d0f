//! The manifest: what an index holds and where each block lies.
//!
//! This is the only module that uses bincode, and only for [`Contents`], under a size limit and
//! behind our own magic, version and checksum. The crate is unmaintained, so it is pinned.

use bincode::config::{Configuration, Fixint, Limit, LittleEndian};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::format::{Band, Extent, Part};
use crate::chemistry::Alphabet;
use crate::sections::{Malformed, Sections, put};
use crate::trellis::Sharing;

const CONFIG: Configuration<LittleEndian, Fixint, Limit<{ 1 << 24 }>> =
    bincode::config::standard().with_fixed_int_encoding().with_limit();

/// What an index holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    /// The builder's settings, inputs and counts, as JSON.
    pub description: String,
    /// The symbols of the peptidoforms.
    pub alphabet: Alphabet,
    /// The number of proteins.
    pub proteins: u64,
    /// The number of target peptidoforms.
    pub targets: u64,
    /// The number of decoy peptidoforms.
    pub decoys: u64,
    /// By code, how often target peptidoforms have it first, inside and last. Termini count with
    /// the first and last residues.
    pub code_counts: Vec<[u64; 3]>,
    /// Of all trellises together. Format 1 has zeros.
    pub sharing: Sharing,
}

#[derive(Debug)]
pub(super) struct Manifest {
    pub contents: Contents,
    pub parts: Vec<Part>,
    pub protein_blocks: Vec<Extent>,
    pub bands: Vec<Band>,
}

impl Manifest {
    pub fn to_bytes(&self) -> std::io::Result<Vec<u8>> {
        let contents =
            bincode::serde::encode_to_vec(&self.contents, CONFIG).map_err(std::io::Error::other)?;
        let counts =
            [self.parts.len(), self.protein_blocks.len(), contents.len(), self.bands.len()];
        let mut body = Vec::new();
        put(&mut body, &counts.map(|count| count as u32));
        put(&mut body, &self.parts);
        put(&mut body, &self.protein_blocks);
        put(&mut body, &self.bands);
        put(&mut body, &contents);
        Ok(body)
    }

    pub fn from_bytes(body: &[u8]) -> Result<Self, Malformed> {
        let mut body = Sections(body);
        let [parts, protein_blocks, contents, bands] = body.counts()?;
        let parts: Vec<Part> = body.array(parts)?.to_vec();
        let protein_blocks = body.array(protein_blocks)?.to_vec();
        let bands = body.array(bands)?.to_vec();
        Ok(Self { contents: decode_contents(body.array(contents)?)?, parts, protein_blocks, bands })
    }

    /// Checks the orders that look-ups rely on.
    pub fn check(&self) -> Result<(), Malformed> {
        let masses = self.parts.iter().flat_map(|part| [part.min_mass, part.max_mass]);
        let sorted = masses.is_sorted() && self.bands.is_sorted_by_key(|band| band.band);
        sorted.then_some(()).ok_or(Malformed("the mass bins are out of order"))
    }
}

pub(super) fn decode_contents<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Malformed> {
    let decoded = bincode::serde::decode_from_slice(bytes, CONFIG);
    Ok(decoded.map_err(|_| Malformed("the list of contents cannot be decoded"))?.0)
}
