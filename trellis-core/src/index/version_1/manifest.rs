//! The manifest of format 1. These records are frozen: their fields and order are the format.

use bytemuck::{Pod, Zeroable};
use serde::Deserialize;

use super::UnusedFile;
use crate::chemistry::{Alphabet, Resolution};
use crate::index::format::{Extent, Part};
use crate::index::manifest::{Contents, Manifest, decode_contents};
use crate::sections::{Malformed, Sections};

/// The number of `low-res-1.trellis`. The other three follow it.
const FIRST_TRELLIS_FILE: usize = 3;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct OldPart {
    /// Its block is that of the peptide table.
    part: Part,
    trellises: [Extent; 4],
}

#[derive(Deserialize)]
struct OldContents {
    description: String,
    alphabet: Alphabet,
    resolutions: Vec<Resolution>,
    proteins: u64,
    targets: u64,
    decoys: u64,
    code_counts: Vec<[u64; 3]>,
    _sharing: [[u64; 4]; 4],
}

pub(in crate::index) fn read_manifest(
    body: &[u8],
) -> Result<(Manifest, Vec<UnusedFile>), Malformed> {
    let mut body = Sections(body);
    let [parts, protein_blocks, contents, _] = body.counts()?;
    let parts: &[OldPart] = body.array(parts)?;
    let protein_blocks = body.array(protein_blocks)?.to_vec();
    let OldContents {
        description,
        alphabet,
        resolutions,
        proteins,
        targets,
        decoys,
        code_counts,
        ..
    } = decode_contents(body.array(contents)?)?;
    let sets = resolutions.iter().flat_map(|&it| if it == Resolution::Low { 0..2 } else { 2..4 });
    let file = |set: usize| {
        (FIRST_TRELLIS_FILE + set, parts.iter().map(|part| part.trellises[set]).collect())
    };
    let contents = Contents {
        description,
        alphabet,
        proteins,
        targets,
        decoys,
        code_counts,
        sharing: Default::default(),
    };
    let manifest = Manifest {
        contents,
        parts: parts.iter().map(|old| old.part).collect(),
        protein_blocks,
        bands: Vec::new(),
    };
    Ok((manifest, sets.map(file).collect()))
}
