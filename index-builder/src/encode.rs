//! Sorts and encodes the mass bins in parallel, and writes them in order.
//!
//! One wave of parts is written while the next is encoded. Where a bin is cut into parts depends
//! on its peptidoforms alone.

use std::path::Path;

use rayon::prelude::*;
use trellis_core::chemistry::{Alphabet, PeptidoformRecord, Resolution};
use trellis_core::index::{EncodedPart, IndexWriter};
use trellis_core::trellis::MAX_PEPTIDOFORMS;

use crate::BuildError;
use crate::buckets::{Bucket, Spill, sorted_records};
use crate::dfa::encode_part;
use crate::memory::{Budget, on_at_most, runs};

/// The tables behind a part's largest trellis, which has four labels to a residue.
const ENCODER_BYTES_PER_RESIDUE: u64 = 110;
const ENCODER_BYTES_PER_FORM: u64 = 300;

/// Turns buckets into the parts of an index.
pub(crate) struct Encoder<'a> {
    pub(crate) alphabet: &'a Alphabet,
    pub(crate) resolutions: &'a [Resolution],
    pub(crate) budget: Budget,
    /// Where the writer's files are.
    pub(crate) directory: &'a Path,
    /// Hears of peptidoforms done, and in all.
    pub(crate) progress: &'a (dyn Fn(u64, u64) + Sync),
}

impl Encoder<'_> {
    /// Uses fewer threads than the current pool has if their tables would not fit in memory.
    pub(crate) fn write(
        &self,
        buckets: Vec<Bucket>,
        spill: &Spill,
        writer: &mut IndexWriter,
    ) -> Result<(), BuildError> {
        let table_bytes = |bucket: &Bucket| {
            let all = ENCODER_BYTES_PER_RESIDUE * bucket.residues;
            (all + ENCODER_BYTES_PER_FORM * bucket.peptidoforms)
                / bucket.peptidoforms.div_ceil(MAX_PEPTIDOFORMS as u64)
        };
        let tables = buckets.iter().map(table_bytes).max().unwrap_or(1);
        let sorted = buckets.iter().map(Bucket::sorted_bytes).max().unwrap_or(0);
        let needs = [(self.budget.sorted_bins(), sorted), (self.budget.encoders(), tables)];
        self.budget.require(&needs, "the largest mass bin")?;
        let threads = self.budget.encoders().bytes() / tables;
        on_at_most(threads, || self.write_in_waves(buckets, spill, writer))
    }

    fn write_in_waves(
        &self,
        mut buckets: Vec<Bucket>,
        spill: &Spill,
        writer: &mut IndexWriter,
    ) -> Result<(), BuildError> {
        let (mut done, total) = (0, buckets.iter().map(|bucket| bucket.peptidoforms).sum());
        let mut write = |parts: Vec<EncodedPart>| {
            done += parts.iter().map(|part| part.peptidoforms() as u64).sum::<u64>();
            let written = parts.into_iter().try_for_each(|part| writer.push(part));
            (self.progress)(done, total);
            written.map_err(BuildError::io("write the index in", self.directory))
        };
        let mut encoded = Vec::new();
        let sizes: Vec<u64> = buckets.iter().map(Bucket::sorted_bytes).collect();
        for batch in runs(&sizes, self.budget.sorted_bins().batch_bytes()) {
            let loading = buckets[batch].par_iter_mut().map(|bucket| bucket.load(spill));
            let loaded = loading.collect::<Result<Vec<_>, _>>()?;
            let bins: Vec<Vec<PeptidoformRecord>> =
                loaded.par_iter().map(|words| sorted_records(words, self.alphabet)).collect();
            let parts: Vec<&[PeptidoformRecord]> =
                bins.iter().flat_map(|bin| equal_parts(bin)).collect();
            let sizes: Vec<u64> = parts.iter().map(|part| self.encoded_bytes(part)).collect();
            for wave in runs(&sizes, self.budget.wave().batch_bytes()) {
                let encode = |part: &&[PeptidoformRecord]| {
                    encode_part(self.alphabet, part, self.resolutions)
                };
                let wave = parts[wave].par_iter().with_max_len(1).map(encode);
                let (written, next) = rayon::join(|| write(encoded), || wave.collect());
                written?;
                encoded = next;
            }
        }
        write(encoded)
    }

    /// More than a part takes once encoded.
    fn encoded_bytes(&self, part: &[PeptidoformRecord]) -> u64 {
        let per_code = 1 + 14 * self.resolutions.len();
        let bytes = |peptidoform: &PeptidoformRecord| {
            per_code * peptidoform.peptidoform.0.len() + size_of_val(peptidoform.occurrences)
        };
        part.iter().map(bytes).sum::<usize>() as u64
    }
}

/// Cuts a bin with more peptidoforms than a trellis takes into parts of equal size.
fn equal_parts<T>(bin: &[T]) -> impl Iterator<Item = &[T]> {
    bin.chunks(bin.len().div_ceil(bin.len().div_ceil(MAX_PEPTIDOFORMS)))
}
