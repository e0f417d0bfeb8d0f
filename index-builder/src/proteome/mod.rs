//! The proteins of all FASTA files, packed in memory in the order given.
//!
//! Accessions are unique: an entry that repeats another's accession and sequence is merged with
//! it, and one that repeats only the accession is renamed.

mod fasta;
mod roles;

use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use trellis_core::chemistry::Protein;
use trellis_core::text::{self, Input};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

pub use fasta::FastaError;
use fasta::{Entry, FastaReader};
pub(crate) use roles::Role;

use crate::{BuildError, ByteSize};

/// Bytes per protein beside its text: its [`Slot`], and its accession's share of a hash table.
const OVERHEAD_BYTES: usize = 96;

/// What an index records of a FASTA file. It is the same wherever and however the file is stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FastaSummary {
    /// The file's name, without its directory.
    pub name: String,
    /// XXH3 of its headers and sequences as read, in hexadecimal.
    pub checksum: String,
    /// Its entries.
    pub proteins: u64,
    /// Whether it was given as contaminants.
    #[serde(default)]
    pub contaminants: bool,
}

struct Slot {
    /// Where the header starts in the text. The sequence follows it.
    offset: usize,
    header_bytes: u32,
    residues: u32,
    role: Role,
    is_contaminant: bool,
}

#[derive(Default)]
pub(crate) struct Proteome {
    text: Vec<u8>,
    slots: Vec<Slot>,
    pub(crate) files: Vec<FastaSummary>,
    /// What the user should know about the entries.
    pub(crate) notes: Vec<String>,
}

impl Proteome {
    pub(crate) fn len(&self) -> u32 {
        self.slots.len() as u32
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        (self.text.len() + self.slots.len() * OVERHEAD_BYTES) as u64
    }

    #[inline]
    pub(crate) fn sequence(&self, protein: u32) -> &[u8] {
        let slot = &self.slots[protein as usize];
        &self.text[slot.offset + slot.header_bytes as usize..][..slot.residues as usize]
    }

    #[inline]
    pub(crate) fn role(&self, protein: u32) -> Role {
        self.slots[protein as usize].role
    }

    pub(crate) fn proteins(&self) -> impl Iterator<Item = Protein> {
        self.slots.iter().zip(0..).map(|(slot, protein)| {
            let header = &self.text[slot.offset..][..slot.header_bytes as usize];
            let header = String::from_utf8_lossy(header);
            let (accession, description) = split_header(&header);
            Protein {
                accession: accession.to_owned(),
                description: description.to_owned(),
                sequence: self.sequence(protein).to_vec(),
                is_decoy: slot.role == Role::Decoy,
                is_contaminant: slot.is_contaminant,
            }
        })
    }
}

fn split_header(header: &str) -> (&str, &str) {
    let (accession, rest) = header.split_once(char::is_whitespace).unwrap_or((header, ""));
    (accession, rest.trim_start())
}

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
    /// The proteins that each file added.
    ranges: Vec<Range<usize>>,
    limit_bytes: u64,
}

impl ProteomeReader {
    pub(crate) fn new(limit_bytes: u64) -> Self {
        let (proteome, by_accession, ranges) = Default::default();
        Self { proteome, by_accession, ranges, limit_bytes }
    }

    pub(crate) fn read_file(&mut self, path: &Path, contaminants: bool) -> Result<(), BuildError> {
        let input = text::open(path)
            .map_err(|cause| BuildError::Fasta { path: path.into(), cause: cause.into() })?;
        self.read(input, path, contaminants)
    }

    pub(crate) fn read(
        &mut self,
        input: Input,
        path: &Path,
        contaminants: bool,
    ) -> Result<(), BuildError> {
        let failed = |cause| BuildError::Fasta { path: path.into(), cause };
        let mut reader = FastaReader::new(input).map_err(failed)?;
        let first = self.proteome.slots.len();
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
        self.ranges.push(first..self.proteome.slots.len());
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
        let Proteome { text, slots, .. } = &mut self.proteome;
        let offset = text.len();
        text.extend([&accession, " ", description].concat().as_bytes());
        let (header_bytes, residues) = ((text.len() - offset) as u32, entry.sequence.len() as u32);
        text.extend(&entry.sequence);
        slots.push(Slot { offset, header_bytes, residues, role, is_contaminant });
    }

    /// Marks the targets that came with decoys.
    pub(crate) fn finish(self) -> Proteome {
        let Self { mut proteome, ranges, .. } = self;
        let count = |range: &Range<usize>| {
            let slots = &proteome.slots[range.clone()];
            let decoys = slots.iter().filter(|slot| slot.role == Role::Decoy).count();
            (slots.len() - decoys, decoys)
        };
        let paired = roles::paired_files(&ranges.iter().map(count).collect::<Vec<_>>());
        for (range, _) in ranges.into_iter().zip(paired).filter(|&(_, paired)| paired) {
            for slot in proteome.slots[range].iter_mut().filter(|slot| slot.role == Role::Target) {
                slot.role = Role::PairedTarget;
            }
        }
        proteome
    }
}
