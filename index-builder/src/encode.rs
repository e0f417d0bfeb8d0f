//! Packs lattices into the buckets of their mass bins, and turns each bucket into its trellis.
//!
//! A packed lattice is its number of codes and of counts, the codes and the counts. If it has
//! counts, a 16-bit number of choices and the choices follow.

use std::path::Path;

use trellis_core::chemistry::{Alphabet, mass};
use trellis_core::index::IndexWriter;
use trellis_core::trellis::{Choice, Encoder, Folding, Lattice};

use crate::BuildError;
use crate::buckets::{Buckets, Filler};
use crate::memory::Budget;

/// What a lattice takes in the list that is sorted by mass.
const LISTED_BYTES: u64 = size_of::<(i64, &[u8])>() as u64;
/// What a segment takes in a trellis, its residues aside.
pub(crate) const SEGMENT_BYTES: u64 = 10;

/// Puts a lattice of this mass and this many peptidoforms in its bucket.
#[inline]
pub(crate) fn push_lattice(bins: &mut Filler, lattice: Lattice, mass_units: i64, paths: u64) {
    let Lattice { codes, counts, choices } = lattice;
    let vectors: u64 = counts.iter().map(|&count| u64::from(count) + 1).product();
    let shared = vectors * (codes.len() as u64 + SEGMENT_BYTES * choices.len() as u64);
    let encoded = shared.min(paths.saturating_mul(codes.len() as u64)) + 12;
    // The encoder's growing buffer, the block, and the block of the wave before.
    bins.push(mass::mass_bin(mass::from_units(mass_units)), LISTED_BYTES + 3 * encoded, |bytes| {
        bytes.extend([codes.len() as u8, counts.len() as u8]);
        bytes.extend_from_slice(codes);
        if !counts.is_empty() {
            bytes.extend_from_slice(counts);
            bytes.extend((choices.len() as u16).to_le_bytes());
            bytes.extend_from_slice(bytemuck::cast_slice(choices));
        }
    });
}

/// The first lattice of `bytes`, and the bytes after it.
#[inline]
fn unpack(bytes: &[u8]) -> (Lattice<'_>, &[u8]) {
    let (codes, rest) = bytes[2..].split_at(bytes[0].into());
    if bytes[1] == 0 {
        return (Lattice::single(codes), rest);
    }
    let (counts, rest) = rest.split_at(bytes[1].into());
    let choices = usize::from(u16::from_le_bytes([rest[0], rest[1]]));
    let (choices, rest) = rest[2..].split_at(choices * size_of::<Choice>());
    (Lattice { codes, counts, choices: bytemuck::cast_slice(choices) }, rest)
}

/// Encodes the mass bins on all threads, and writes them in order into `directory`.
pub(crate) fn write_trellises(
    bins: Buckets,
    alphabet: &Alphabet,
    budget: Budget,
    (writer, directory): (&mut IndexWriter, &Path),
    progress: &(dyn Fn(u64, u64) + Sync),
) -> Result<(), BuildError> {
    let encode = |_, bytes: Vec<u8>| {
        let (mut lattices, mut rest) = (Vec::new(), &bytes[..]);
        while !rest.is_empty() {
            let (lattice, after) = unpack(rest);
            lattices.push((lattice.mass_units(alphabet), std::mem::replace(&mut rest, after)));
        }
        let mut encoder = Encoder::new(alphabet, Folding::WhereItPays);
        encoder
            .encode(&mut lattices, |bytes| unpack(bytes).0)
            .map_err(|cause| BuildError::too_large(directory, cause))
    };
    let write = |trellis| {
        writer.push_trellis(trellis).map_err(BuildError::io("write the index in", directory))
    };
    bins.drain(budget, "the largest mass bin", progress, encode, write)
}
