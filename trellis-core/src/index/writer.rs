//! Writes the files of an index into a directory. Publishing it is the caller's job.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::thread::{self, JoinHandle};

use super::format::{
    ALIGNMENT, Band, Extent, FILE_NAMES, Header, MANIFEST, PROTEINS, SEQUENCES, TRELLISES,
};
use super::manifest::Manifest;
use super::{Contents, EncodedSequences, Fingerprint, Part, proteins};
use crate::chemistry::{Alphabet, Protein, mass};
use crate::trellis::{EncodedTrellis, Sharing};

/// A file is synced in the background whenever it has grown by this much. The system would else keep
/// gigabytes back, and the build would wait for them at its end.
const SYNC_BYTES: u64 = 16 << 20;

/// Padded bytes and their checksum.
#[derive(Debug)]
struct Block {
    bytes: Vec<u8>,
    checksum: u64,
}

impl Block {
    fn new(mut bytes: Vec<u8>) -> Self {
        bytes.resize(bytes.len().next_multiple_of(ALIGNMENT), 0);
        Self { checksum: xxhash_rust::xxh3::xxh3_64(&bytes), bytes }
    }
}

struct Output {
    number: usize,
    file: BufWriter<File>,
    length: u64,
    /// The latest sync, and the length at which it began.
    syncing: Option<JoinHandle<io::Result<()>>>,
    synced: u64,
}

impl Output {
    fn create(dir: &Path, number: usize) -> io::Result<Self> {
        let mut file =
            BufWriter::with_capacity(4 << 20, File::create_new(dir.join(FILE_NAMES[number]))?);
        file.write_all(&[0; ALIGNMENT])?;
        Ok(Self { number, file, length: ALIGNMENT as u64, syncing: None, synced: 0 })
    }

    fn append(&mut self, block: &Block) -> io::Result<Extent> {
        self.file.write_all(&block.bytes)?;
        let length = block.bytes.len() as u64;
        self.length += length;
        let is_idle = self.syncing.as_ref().is_none_or(JoinHandle::is_finished);
        if is_idle && self.length - self.synced >= SYNC_BYTES {
            self.end_sync()?;
            let file = self.file.get_ref().try_clone()?;
            self.syncing = Some(thread::Builder::new().spawn(move || file.sync_data())?);
            self.synced = self.length;
        }
        Ok(Extent { offset: self.length - length, length, checksum: block.checksum })
    }

    /// The system reports a failed write to only one sync, so none may go unheard.
    fn end_sync(&mut self) -> io::Result<()> {
        let ended = self.syncing.take().map_or(Ok(Ok(())), JoinHandle::join);
        ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// The header comes last, so that an unfinished file is never taken for a whole one.
    fn finish(mut self, fingerprint: Fingerprint) -> io::Result<()> {
        self.end_sync()?;
        let file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        let header = Header::new(self.number, fingerprint, self.length);
        file.write_all_at(bytemuck::bytes_of(&header), 0)?;
        file.sync_all()
    }
}

/// An index being written.
pub struct IndexWriter {
    manifest: Manifest,
    manifest_file: Output,
    proteins: Output,
    trellises: Output,
    sequences: Output,
}

impl IndexWriter {
    /// Creates the files in an existing directory.
    pub fn create(dir: &Path, alphabet: Alphabet) -> io::Result<Self> {
        let (description, code_counts, sharing) = (String::new(), Vec::new(), Sharing::default());
        let contents = Contents {
            description,
            alphabet,
            proteins: 0,
            targets: 0,
            decoys: 0,
            code_counts,
            sharing,
        };
        let (parts, protein_blocks, bands) = Default::default();
        Ok(Self {
            manifest: Manifest { contents, parts, protein_blocks, bands },
            manifest_file: Output::create(dir, MANIFEST)?,
            proteins: Output::create(dir, PROTEINS)?,
            trellises: Output::create(dir, TRELLISES)?,
            sequences: Output::create(dir, SEQUENCES)?,
        })
    }

    /// Writes the next proteins in the order of their ids: all, or whole blocks as an index gives them.
    pub fn write_proteins(&mut self, all: impl IntoIterator<Item = Protein>) -> io::Result<()> {
        let mut all = all.into_iter().peekable();
        while all.peek().is_some() {
            let some: Vec<Protein> = all.by_ref().take(proteins::PER_BLOCK).collect();
            self.manifest.contents.proteins += some.len() as u64;
            let extent = self.proteins.append(&Block::new(proteins::encode(&some)?))?;
            self.manifest.protein_blocks.push(extent);
        }
        Ok(())
    }

    /// Writes the next band of the dictionary, in order of mass.
    pub fn push_sequences(&mut self, encoded: EncodedSequences) -> io::Result<()> {
        let EncodedSequences { band, sequences, bytes } = encoded;
        let block = self.sequences.append(&Block::new(bytes))?;
        self.manifest.bands.push(Band { band, sequences, block });
        Ok(())
    }

    /// Writes the trellis of the next mass bin, in order of mass.
    pub fn push_trellis(&mut self, encoded: EncodedTrellis) -> io::Result<()> {
        let EncodedTrellis { bytes, masses: (min_mass, max_mass), sharing } = encoded;
        let block = self.trellises.append(&Block::new(bytes))?;
        let (bin, peptidoforms) = (mass::mass_bin(min_mass), sharing.paths as u32);
        self.manifest.parts.push(Part { bin, peptidoforms, min_mass, max_mass, block });
        self.manifest.contents.sharing += sharing;
        Ok(())
    }

    /// Writes the manifest and the headers, and syncs every file. The arguments are those fields of
    /// [`Contents`].
    pub fn finish(
        mut self,
        description: String,
        decoys: u64,
        code_counts: Vec<[u64; 3]>,
    ) -> io::Result<Fingerprint> {
        let contents = &mut self.manifest.contents;
        (contents.description, contents.code_counts) = (description, code_counts);
        (contents.targets, contents.decoys) =
            (contents.sharing.paths.saturating_sub(decoys), decoys);
        let body = Block::new(self.manifest.to_bytes()?);
        let fingerprint = Fingerprint::of(&body.bytes);
        self.manifest_file.append(&body)?;
        for output in [self.trellises, self.sequences, self.proteins, self.manifest_file] {
            output.finish(fingerprint)?;
        }
        Ok(fingerprint)
    }
}
