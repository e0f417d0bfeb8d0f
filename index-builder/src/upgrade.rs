//! Rewrites an index in the newest format, with the peptidoforms, decoys and proteins that it has.
//!
//! It does not digest again, so the new index gives the rows of the old one even where a later
//! release would choose other decoys.

use std::path::Path;
use std::sync::OnceLock;

use rayon::prelude::*;
use trellis_core::chemistry::mass::fold_isomers;
use trellis_core::chemistry::{Alphabet, Occurrence, Peptidoform, PeptidoformRecord};
use trellis_core::index::{
    EncodedSequences, FORMAT_VERSION, Fingerprint, Index, IndexError, IndexWriter, SequenceEncoder,
    band_of,
};
use trellis_core::trellis::Lattice;

use crate::buckets::{Buckets, Filler};
use crate::build::Listener;
use crate::encode::{push_lattice, write_trellises};
use crate::memory::{Budget, on_at_most};
use crate::publish::{Destination, Plan, Staging};
use crate::{BuildError, BuildReport, ByteSize, Description, Event, Outcome};

/// Why an index was not rewritten.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum UpgradeError {
    /// The old index cannot be read.
    #[error(transparent)]
    Index(#[from] IndexError),
    /// The new one cannot be written.
    #[error(transparent)]
    Build(#[from] BuildError),
}

/// Writes `index` in the newest format, and publishes it at `out` as [`crate::build_staged`] would.
pub fn upgrade(
    index: &Index,
    out: &Path,
    overwrite: bool,
    memory_limit: ByteSize,
    listener: Listener,
    staged: &dyn Fn(&Path),
) -> Result<BuildReport, UpgradeError> {
    let Description { settings, counts, .. } = Description::read(index)?;
    let destination = Destination::new(out, overwrite)?;
    let plan = destination.plan(|found| match found.format_version() {
        FORMAT_VERSION if found.contents().description == index.contents().description => None,
        FORMAT_VERSION => Some("other settings or proteins".into()),
        version => Some(format!("format {version}")),
    })?;
    if let Plan::Keep(found) = &plan {
        return Ok(BuildReport {
            outcome: Outcome::Unchanged,
            fingerprint: found.fingerprint(),
            counts,
        });
    }
    Budget::room_for_proteins(memory_limit)?;
    let (staging, _) = destination.stage(&plan)?;
    staged(staging.path());
    let fingerprint = match index.format_version() {
        FORMAT_VERSION => copy(index, &staging.index())?,
        _ => {
            let budget = Budget::new(memory_limit, 0);
            on_at_most(budget.threads(), || rewrite(index, budget, &staging, listener))?
        }
    };
    Ok(BuildReport {
        outcome: destination.publish(staging, &settings, fingerprint)?,
        fingerprint,
        counts,
    })
}

fn copy(index: &Index, directory: &Path) -> Result<Fingerprint, UpgradeError> {
    crate::publish::check_blocks(index)?;
    for (from, _) in index.files() {
        let to = directory.join(from.file_name().unwrap_or_default());
        let copied = std::fs::copy(from, &to).and_then(|_| std::fs::File::open(&to)?.sync_all());
        copied.map_err(BuildError::io("write the index in", directory))?;
    }
    Ok(index.fingerprint())
}

fn rewrite(
    index: &Index,
    budget: Budget,
    staging: &Staging,
    listener: Listener,
) -> Result<Fingerprint, UpgradeError> {
    let (contents, alphabet, directory) = (index.contents(), index.alphabet(), &staging.index());
    let failed = BuildError::io("write the index in", directory);
    let progress = |stage| move |done, total| listener(Event::Advanced { stage, done, total });
    let mut writer = IndexWriter::create(directory, alphabet.clone()).map_err(&failed)?;
    for block in index.protein_blocks() {
        writer.write_proteins(block?.into_values()).map_err(&failed)?;
    }

    let [bands, bins] = Buckets::for_build(staging.path(), budget)?;
    (0..index.parts().len()).into_par_iter().try_for_each(|part| {
        let (mut bands, mut bins) = (bands.filler(), bins.filler());
        index.each_record(part, |record| {
            let codes = record.peptidoform.0;
            push_lattice(&mut bins, Lattice::single(codes), alphabet.additive_mass(codes), 1);
            push_record(&mut bands, alphabet, record);
        })?;
        Ok::<_, UpgradeError>(bands.finish().and(bins.finish())?)
    })?;

    let contradiction = OnceLock::new();
    let map = |band, bytes: Vec<u8>| {
        Ok(map_sequences(alphabet, band, &bytes)
            .map_err(|cause| contradiction.set(cause))
            .unwrap_or(None))
    };
    let write =
        |band: Option<_>| band.map_or(Ok(()), |band| writer.push_sequences(band)).map_err(&failed);
    bands.drain(budget, "the peptides of one mass", &progress("Mapping proteins"), map, write)?;
    if let Some(cause) = contradiction.get() {
        return Err(
            IndexError::Damaged { path: index.dir().into(), cause: cause.to_string() }.into()
        );
    }
    write_trellises(
        bins,
        alphabet,
        budget,
        (&mut writer, directory),
        &progress("Encoding trellises"),
    )?;
    let finished =
        writer.finish(contents.description.clone(), contents.decoys, contents.code_counts.clone());
    Ok(finished.map_err(failed)?)
}

/// Packs a record as words: its flag and number of codes, its number of occurrences, the occurrences,
/// and the codes, padded.
fn push_record(bands: &mut Filler, alphabet: &Alphabet, record: PeptidoformRecord) {
    let PeptidoformRecord { peptidoform, is_decoy, occurrences } = record;
    let cost =
        3 * (size_of::<PeptidoformRecord>() + peptidoform.0.len() + size_of_val(occurrences));
    bands.push(band_of(alphabet, peptidoform), cost as u64, |bytes| {
        let head =
            [u32::from(is_decoy) << 8 | peptidoform.0.len() as u32, occurrences.len() as u32];
        bytes.extend_from_slice(bytemuck::cast_slice(&head));
        bytes.extend_from_slice(bytemuck::cast_slice(occurrences));
        bytes.extend_from_slice(peptidoform.0);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
    });
}

fn map_sequences(
    alphabet: &Alphabet,
    band: u32,
    bytes: &[u8],
) -> Result<Option<EncodedSequences>, trellis_core::Malformed> {
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(bytes);
    let (mut records, mut rest) = (Vec::new(), &words[..]);
    while let [head, count, own @ ..] = rest {
        let (length, (occurrences, codes)) =
            (usize::from(*head as u8), own.split_at(2 * *count as usize));
        let occurrences: &[Occurrence] = bytemuck::cast_slice(occurrences);
        let peptidoform = Peptidoform(&bytemuck::cast_slice(codes)[..length]);
        records.push(PeptidoformRecord { peptidoform, is_decoy: head >> 8 == 1, occurrences });
        rest = &codes[length.div_ceil(4)..];
    }
    let compare = |a: &PeptidoformRecord, b: &PeptidoformRecord| {
        let letter = |&code: &u8| fold_isomers(alphabet.symbol(code).letter);
        a.peptidoform.residues().iter().map(letter).cmp(b.peptidoform.residues().iter().map(letter))
    };
    records.sort_unstable_by(compare);
    let mut sequences = SequenceEncoder::default();
    for same in records.chunk_by(|a, b| compare(a, b).is_eq()) {
        sequences.add_peptidoforms(alphabet, same);
    }
    sequences.finish(band)
}
