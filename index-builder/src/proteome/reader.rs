//! Gathers the entries of FASTA files into a proteome.
//!
//! Accessions come out unique: an entry that repeats another's accession and sequence is merged
//! with it, and one that repeats only the accession is renamed. Each such change leaves a note.

use std::path::Path;

use rustc_hash::FxHashMap;
use trellis_core::space::{IndexSettings, SettingsError};
use trellis_core::text::{Input, TextError};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::fasta::{Entry, FastaError, FastaReader};
use super::{FastaSummary, Proteome, Role, Slot, roles, split_header};
use crate::{BuildError, ByteSize};

/// How often something odd was met in a file, and the first accession that it concerned.
#[derive(Default)]
struct Oddity(u64, String);

impl Oddity {
    fn meet(&mut self, accession: &str) {
        if self.0 == 0 {
            self.1 = accession.chars().take(80).collect();
        }
        self.0 += 1;
    }
}

#[derive(Default)]
struct Oddities {
    unnamed: Oddity,
    empty: Oddity,
    merged: Oddity,
    renamed: Oddity,
    decoys: Oddity,
}

impl Oddities {
    fn notes(self, file: &str) -> impl Iterator<Item = String> {
        let all = [
            (self.unnamed, "entries with an empty header, named by their position"),
            (self.empty, "entries without a sequence"),
            (self.merged, "entries that repeat an accession and its sequence, kept once"),
            (self.renamed, "entries that repeat an accession with another sequence, renamed"),
            (self.decoys, "entries that are decoys by their names, and are used as decoys"),
        ];
        all.into_iter().filter(|(oddity, _)| oddity.0 > 0).map(
            move |(Oddity(count, first), what)| format!("{file}: {what}: {count} (first: {first})"),
        )
    }
}

/// Gathers files into a [`Proteome`].
pub(crate) struct ProteomeReader {
    proteome: Proteome,
    /// The protein with each accession, by the accession's 128-bit hash.
    by_accession: FxHashMap<[u8; 16], u32>,
    limit_bytes: u64,
}

impl ProteomeReader {
    pub(crate) fn new(limit_bytes: u64) -> Self {
        let (proteome, by_accession) = Default::default();
        Self { proteome, by_accession, limit_bytes }
    }

    pub(crate) fn read(
        &mut self,
        opened: Result<Input, TextError>,
        path: &Path,
        contaminants: bool,
    ) -> Result<(), BuildError> {
        let failed = |cause| BuildError::Fasta { path: path.into(), cause };
        let input = opened.map_err(FastaError::from).map_err(failed)?;
        let mut reader = FastaReader::new(input).map_err(failed)?;
        let (mut checksum, mut oddities) = (Xxh3::new(), Oddities::default());
        let (mut entries, mut residues, mut bases) = (0, 0, 0);
        while let Some(entry) = reader.next_entry().map_err(failed)? {
            let (accession, description) = split_header(&entry.header);
            for part in [accession.as_bytes(), description.as_bytes(), &entry.sequence] {
                checksum.update(part);
                checksum.update(b"\n");
            }
            entries += 1;
            residues += entry.sequence.len();
            let is_base = |letter: &&u8| matches!(letter, b'A' | b'C' | b'G' | b'T' | b'U' | b'N');
            bases += entry.sequence.iter().filter(is_base).count();
            self.add(&entry, contaminants, &mut oddities);
            if self.proteome.memory_bytes() > self.limit_bytes || self.proteome.len() == u32::MAX {
                let allowed = ByteSize(self.limit_bytes);
                return Err(BuildError::TooManyProteins { path: path.into(), entries, allowed });
            }
        }
        if residues == 0 {
            return Err(failed(FastaError::NoSequences));
        } else if residues >= 60 && bases as f64 > 0.98 * residues as f64 {
            return Err(failed(FastaError::Nucleotides));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let checksum = format!("{:016x}", checksum.digest());
        self.proteome.notes.extend(oddities.notes(&name));
        self.proteome.files.push(FastaSummary { name, checksum, proteins: entries, contaminants });
        Ok(())
    }

    fn add(&mut self, entry: &Entry, is_contaminant: bool, oddities: &mut Oddities) {
        let key = |accession: &str| xxh3_128(accession.as_bytes()).to_le_bytes();
        let protein = self.proteome.len();
        let (given, description) = split_header(&entry.header);
        let mut accession = given.to_owned();
        if given.is_empty() {
            accession = format!("unnamed_{}", protein + 1);
            oddities.unnamed.meet(&accession);
        }
        if entry.sequence.is_empty() {
            oddities.empty.meet(&accession);
        }
        if let Some(&earlier) = self.by_accession.get(&key(&accession)) {
            if self.proteome.sequence(earlier) == entry.sequence {
                self.proteome.slots[earlier as usize].is_contaminant |= is_contaminant;
                return oddities.merged.meet(&accession);
            }
            while self.by_accession.contains_key(&key(&accession)) {
                accession = format!("{accession}#{}", protein + 1);
            }
            oddities.renamed.meet(&accession);
        }
        let role = if roles::is_decoy(given) { Role::Decoy } else { Role::Target };
        if role == Role::Decoy {
            oddities.decoys.meet(&accession);
        }
        self.by_accession.insert(key(&accession), protein);
        let Proteome { text, slots, files, .. } = &mut self.proteome;
        let offset = text.len();
        text.extend([&accession, " ", description].concat().as_bytes());
        let (header_bytes, residues) = ((text.len() - offset) as u32, entry.sequence.len() as u32);
        text.extend(&entry.sequence);
        let file = files.len() as u32;
        slots.push(Slot { offset, header_bytes, residues, file, role, is_contaminant });
    }

    /// Settles which entries are decoys, and which targets need generated ones.
    pub(crate) fn finish(self, settings: &IndexSettings) -> Result<Proteome, SettingsError> {
        let Self { mut proteome, by_accession, .. } = self;
        // The search for decoys takes this table's share of the memory.
        drop(by_accession);
        proteome.assign_roles(settings)?;
        Ok(proteome)
    }
}
