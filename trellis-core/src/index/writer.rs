//! Writes the files of an index into a directory. Publishing it is the caller's job.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::format::{ALIGNMENT, Extent, FILE_NAMES, Header, MANIFEST, PEPTIDES, PROTEINS};
use super::manifest::Manifest;
use super::{Contents, Fingerprint, Part, Peptidoforms, Sharing, TrellisSet, proteins};
use crate::chemistry::{Alphabet, PeptidoformRecord, Protein, Resolution, mass};
use crate::trellis::Trellis;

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

/// A part that is ready to be written.
#[derive(Debug)]
pub struct EncodedPart {
    part: Part,
    decoys: u64,
    code_counts: Vec<[u64; 3]>,
    peptides: Block,
    trellises: Vec<(TrellisSet, Block, Sharing)>,
}

impl EncodedPart {
    /// A part with no trellis yet, from at least one peptidoform. They are of one bin, in order of
    /// mass.
    pub fn new(alphabet: &Alphabet, records: &[PeptidoformRecord]) -> Self {
        let mut code_counts = vec![[0; 3]; alphabet.symbols().len()];
        for codes in
            records.iter().filter(|record| !record.is_decoy).map(|record| record.peptidoform.0)
        {
            for (at, &code) in codes.iter().enumerate() {
                let place = usize::from(at >= 2) + usize::from(at >= 2 && at + 2 >= codes.len());
                code_counts[usize::from(code)][place] += 1;
            }
        }
        let (min_mass, max_mass) = (records[0].mass, records[records.len() - 1].mass);
        let part = Part {
            bin: mass::mass_bin(min_mass),
            peptidoforms: records.len() as u32,
            min_mass,
            max_mass,
            peptides: Extent::default(),
            trellises: Default::default(),
        };
        let decoys = records.iter().filter(|record| record.is_decoy).count() as u64;
        let peptides = Block::new(Peptidoforms::encode(records));
        Self { part, decoys, code_counts, peptides, trellises: Vec::new() }
    }

    /// Adds the trellis of a set, whose strings have `labels` labels in all.
    pub fn add_trellis(&mut self, set: TrellisSet, trellis: &Trellis, labels: usize) {
        let [labels, paths, links, runs] =
            [labels, trellis.paths.len(), trellis.labels.len(), trellis.runs.len()]
                .map(|n| n as u64);
        let sharing = Sharing { labels, paths, links, runs };
        self.trellises.push((set, Block::new(trellis.to_bytes()), sharing));
    }

    /// The number of peptidoforms.
    pub fn peptidoforms(&self) -> usize {
        self.part.peptidoforms as usize
    }
}

struct Output {
    number: usize,
    file: BufWriter<File>,
    length: u64,
}

impl Output {
    fn create(dir: &Path, number: usize) -> io::Result<Self> {
        let mut file =
            BufWriter::with_capacity(4 << 20, File::create_new(dir.join(FILE_NAMES[number]))?);
        file.write_all(&[0; ALIGNMENT])?;
        Ok(Self { number, file, length: ALIGNMENT as u64 })
    }

    fn append(&mut self, block: &Block) -> io::Result<Extent> {
        self.file.write_all(&block.bytes)?;
        let length = block.bytes.len() as u64;
        self.length += length;
        Ok(Extent { offset: self.length - length, length, checksum: block.checksum })
    }

    /// The header comes last, so that an unfinished file is never taken for a whole one.
    fn finish(self, fingerprint: Fingerprint) -> io::Result<()> {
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
    peptides: Output,
    trellises: [Option<Output>; 4],
}

impl IndexWriter {
    /// Creates the files in an existing directory.
    pub fn create(dir: &Path, alphabet: Alphabet, resolutions: &[Resolution]) -> io::Result<Self> {
        let mut trellises = [const { None }; 4];
        for set in TrellisSet::all(resolutions) {
            trellises[set.slot()] = Some(Output::create(dir, set.file())?);
        }
        let contents = Contents {
            description: String::new(),
            code_counts: vec![[0; 3]; alphabet.symbols().len()],
            alphabet,
            resolutions: resolutions.to_vec(),
            proteins: 0,
            targets: 0,
            decoys: 0,
            sharing: Default::default(),
        };
        Ok(Self {
            manifest: Manifest { contents, parts: Vec::new(), protein_blocks: Vec::new() },
            manifest_file: Output::create(dir, MANIFEST)?,
            proteins: Output::create(dir, PROTEINS)?,
            peptides: Output::create(dir, PEPTIDES)?,
            trellises,
        })
    }

    /// Writes all proteins, in the order of their ids. Call it once.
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

    /// Writes the next part in order of mass.
    pub fn push(&mut self, encoded: EncodedPart) -> io::Result<()> {
        let (mut part, contents) = (encoded.part, &mut self.manifest.contents);
        part.peptides = self.peptides.append(&encoded.peptides)?;
        for (set, block, sharing) in &encoded.trellises {
            let output = self.trellises[set.slot()].as_mut();
            let output =
                output.ok_or_else(|| io::Error::other("the index has no such trellis set"))?;
            part.trellises[set.slot()] = output.append(block)?;
            let total = &mut contents.sharing[set.slot()];
            total.labels += sharing.labels;
            total.paths += sharing.paths;
            total.links += sharing.links;
            total.runs += sharing.runs;
        }
        contents.decoys += encoded.decoys;
        contents.targets += u64::from(part.peptidoforms) - encoded.decoys;
        let totals = contents.code_counts.as_flattened_mut().iter_mut();
        totals.zip(encoded.code_counts.as_flattened()).for_each(|(total, count)| *total += count);
        self.manifest.parts.push(part);
        Ok(())
    }

    /// Writes the manifest and the headers, and syncs every file.
    pub fn finish(mut self, description_json: String) -> io::Result<Fingerprint> {
        self.manifest.contents.description = description_json;
        let body = Block::new(self.manifest.to_bytes()?);
        let fingerprint = Fingerprint::of(&body.bytes);
        self.manifest_file.append(&body)?;
        let rest = [self.proteins, self.peptides, self.manifest_file];
        for output in self.trellises.into_iter().flatten().chain(rest) {
            output.finish(fingerprint)?;
        }
        Ok(fingerprint)
    }
}
