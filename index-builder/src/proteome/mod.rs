//! The proteins of all FASTA files, packed in memory in the order given.

mod fairness;
mod fasta;
mod pairing;
mod permutations;
mod reader;
mod roles;
#[cfg(test)]
mod tests;

use trellis_core::chemistry::Protein;
use trellis_core::space::{FastaSummary, IndexSettings};
use trellis_core::text::Input;

pub use fasta::FastaError;
pub(crate) use reader::ProteomeReader;

/// Bytes per protein beside its text: its [`Slot`], and its accession's share of a hash table.
const OVERHEAD_BYTES: usize = 96;

/// What an entry is to the search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A target whose peptides need generated decoys.
    Target,
    /// A target that came with a decoy.
    PairedTarget,
    /// A decoy that a file supplied.
    Decoy,
}

struct Slot {
    /// Where the header starts in the text. The sequence follows it.
    offset: usize,
    header_bytes: u32,
    residues: u32,
    /// Its position in [`Proteome::files`].
    file: u32,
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
    /// The proteome of FASTA files with this content, each marked if it holds contaminants.
    pub(crate) fn from_bytes(files: &[(&[u8], bool)]) -> Result<Self, crate::BuildError> {
        let mut reader = ProteomeReader::new(u64::MAX);
        for &(bytes, contaminants) in files {
            reader.read(Input::from_reader(bytes), "proteins.fasta".as_ref(), contaminants)?;
        }
        Ok(reader.finish(&IndexSettings::default())?)
    }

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

    fn header(&self, protein: u32) -> &str {
        let slot = &self.slots[protein as usize];
        let header = &self.text[slot.offset..][..slot.header_bytes as usize];
        str::from_utf8(header).expect("the reader stores headers from strings")
    }

    fn accession(&self, protein: u32) -> &str {
        split_header(self.header(protein)).0
    }

    pub(crate) fn proteins(&self) -> impl Iterator<Item = Protein> {
        self.slots.iter().zip(0..).map(|(slot, protein)| {
            let (accession, description) = split_header(self.header(protein));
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
