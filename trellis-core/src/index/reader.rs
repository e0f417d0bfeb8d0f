//! Reads an index. It never writes, locks or creates anything.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::format::{Extent, FILE_NAMES, MANIFEST, PEPTIDES, PROTEINS, SEQUENCES, TRELLISES};
use super::manifest::Manifest;
use super::sequences::{Sequences, UNMAPPED, band_of};
use super::source::Source;
use super::version_1::{self, Derived, Table, Tables};
use super::{Access, Buffer, Contents, Fingerprint, IndexError, Part, proteins};
use crate::chemistry::{Alphabet, ParentProteins, Peptidoform, PeptidoformRecord, Protein};
use crate::sections::Malformed;
use crate::trellis::{MASS_DRIFT, Trellis};

/// An open index. Opening reads the manifest and the headers; blocks are checked at first use.
///
/// The methods that these pages show keep working in later releases. The hidden ones are internal.
#[derive(Debug)]
pub struct Index {
    dir: PathBuf,
    pub(super) manifest: Manifest,
    manifest_file: Source,
    proteins: Source,
    /// The file with a block for each part.
    parts_file: Source,
    pub(super) format: Format,
}

/// What only one format has.
#[derive(Debug)]
pub(super) enum Format {
    One { tables: Tables, derived: Derived, unused: Vec<(Source, Vec<Extent>)> },
    Two { sequences: Source },
}

impl Index {
    /// Opens an index with memory mapping.
    pub fn open(dir: &Path) -> Result<Self, IndexError> {
        Self::open_with(dir, Access::Map)
    }

    /// Opens an index.
    pub fn open_with(dir: &Path, access: Access) -> Result<Self, IndexError> {
        refuse_other_things(dir)?;
        let manifest_file = Source::open(dir, MANIFEST, 0, Access::Read)?;
        let (fingerprint, version) =
            (manifest_file.header.fingerprint, manifest_file.header.version);
        let mut buffer = Buffer::default();
        let body = manifest_file.body(&mut buffer)?;
        let manifest = match version {
            _ if Fingerprint::of(body) != fingerprint => {
                Err(Malformed("the checksum does not match"))
            }
            1 => version_1::read_manifest(body),
            _ => Manifest::from_bytes(body).map(|manifest| (manifest, Vec::new())),
        };
        let (mut manifest, unused) = (manifest.and_then(|read| read.0.check().map(|()| read)))
            .map_err(|cause| IndexError::damaged(&manifest_file.path, cause))?;
        let open = |number, blocks, access| {
            let source = Source::open(dir, number, blocks, access)?;
            if (source.header.fingerprint, source.header.version) != (fingerprint, version) {
                let cause = "this file and the manifest come from different builds";
                return Err(IndexError::damaged(&source.path, cause));
            }
            Ok(source)
        };
        let parts = manifest.parts.len();
        let proteins = open(PROTEINS, manifest.protein_blocks.len(), access)?;
        let (parts_file, format) = if version == 1 {
            let unused = unused
                .into_iter()
                .map(|(file, blocks)| Ok((open(file, parts, Access::Read)?, blocks)));
            let unused = unused.collect::<Result<_, IndexError>>()?;
            let tables = Tables::join(&mut manifest.parts);
            let derived = Derived::new(manifest.parts.len());
            (open(PEPTIDES, parts, access)?, Format::One { tables, derived, unused })
        } else {
            let sequences = open(SEQUENCES, manifest.bands.len(), access)?;
            (open(TRELLISES, parts, access)?, Format::Two { sequences })
        };
        Ok(Self { dir: dir.to_owned(), manifest, manifest_file, proteins, parts_file, format })
    }

    /// The directory that it was opened from.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// The version of its files.
    pub fn format_version(&self) -> u32 {
        self.manifest_file.header.version
    }

    /// The hash of its content.
    pub fn fingerprint(&self) -> Fingerprint {
        self.manifest_file.header.fingerprint
    }

    /// What it holds.
    #[doc(hidden)]
    pub fn contents(&self) -> &Contents {
        &self.manifest.contents
    }

    /// The symbols of its peptidoforms.
    #[doc(hidden)]
    pub fn alphabet(&self) -> &Alphabet {
        &self.manifest.contents.alphabet
    }

    /// The path and size of each file.
    pub fn files(&self) -> impl Iterator<Item = (&Path, u64)> {
        let own: Vec<&Source> = match &self.format {
            Format::One { unused, .. } => unused.iter().map(|file| &file.0).collect(),
            Format::Two { sequences } => vec![sequences],
        };
        let all = [&self.manifest_file, &self.proteins, &self.parts_file].into_iter().chain(own);
        all.map(|file| (&*file.path, file.length))
    }

    /// All parts, in order of mass.
    #[doc(hidden)]
    pub fn parts(&self) -> &[Part] {
        &self.manifest.parts
    }

    /// The parts that may have a peptidoform with a mass from `low` to `high`.
    #[doc(hidden)]
    pub fn parts_between(&self, low: f64, high: f64) -> Range<usize> {
        between(self.parts(), low, high)
    }

    /// The trellis of a part.
    #[doc(hidden)]
    pub fn trellis<'a>(
        &'a self,
        part: usize,
        buffer: &'a mut Buffer,
    ) -> Result<Trellis<'a>, IndexError> {
        let extent = self.parts()[part].block;
        let malformed = |cause| self.parts_file.malformed(extent, cause);
        let block = match &self.format {
            Format::Two { .. } => self.parts_file.block(part, extent, buffer)?,
            Format::One { tables, derived, .. } => {
                let derive = || {
                    let own = tables.of_part[part].clone();
                    let mut buffers: Vec<_> = own.clone().map(|_| Buffer::default()).collect();
                    let read = own.zip(&mut buffers).map(|(at, it)| self.table(tables, at, it));
                    let read = read.collect::<Result<Vec<_>, _>>()?;
                    version_1::derive(&read, self.alphabet()).map_err(malformed)
                };
                let block = derived.get(part, derive)?;
                bytemuck::cast_slice(buffer.derived.insert(block))
            }
        };
        Trellis::from_bytes(block, self.alphabet().symbols().len()).map_err(malformed)
    }

    /// How many words a plain read of a part's trellis takes: none, if it is mapped or derived.
    #[doc(hidden)]
    pub fn words_to_read(&self, part: usize) -> usize {
        match self.format {
            Format::Two { .. } if !self.parts_file.is_mapped() => {
                self.parts()[part].block.length.div_ceil(size_of::<u64>() as u64) as usize
            }
            _ => 0,
        }
    }

    /// As [`Self::trellis`]. If `room` has the words for a plain read, that takes them from its start.
    #[doc(hidden)]
    pub fn trellis_in<'a>(
        &'a self,
        part: usize,
        room: &mut &'a mut [u64],
        buffer: &'a mut Buffer,
    ) -> Result<Trellis<'a>, IndexError> {
        let own = room.split_off_mut(..self.words_to_read(part));
        let Some(own) = own.filter(|it| !it.is_empty()) else { return self.trellis(part, buffer) };
        let extent = self.parts()[part].block;
        Trellis::from_bytes(self.parts_file.block_in(extent, own)?, self.alphabet().symbols().len())
            .map_err(|cause| self.parts_file.malformed(extent, cause))
    }

    /// A block of the peptide table of format 1.
    pub(super) fn table<'a>(
        &'a self,
        tables: &Tables,
        at: usize,
        buffer: &'a mut Buffer,
    ) -> Result<Table<'a>, IndexError> {
        let extent = tables.all[at].block;
        let block = self.parts_file.block(at, extent, buffer)?;
        Table::from_bytes(block, self.alphabet().symbols().len())
            .map_err(|cause| self.parts_file.malformed(extent, cause))
    }

    /// The error for a contradiction met while reading the trellis of a part.
    #[doc(hidden)]
    pub fn malformed(&self, part: usize, cause: Malformed) -> IndexError {
        IndexError::damaged(
            &self.parts_file.path,
            format!("in mass bin {}, {cause}", self.parts()[part].bin),
        )
    }

    /// A number by which to order calls of [`Self::parents`], so that each block is read once.
    #[doc(hidden)]
    pub fn parents_block(&self, peptidoform: Peptidoform) -> u32 {
        match &self.format {
            Format::One { tables, .. } => {
                let mass = self.alphabet().mass(peptidoform);
                between(&tables.all, mass, mass).start as u32
            }
            Format::Two { .. } => band_of(self.alphabet(), peptidoform),
        }
    }

    /// The proteins of a peptidoform that a trellis of this index has spelled.
    #[doc(hidden)]
    pub fn parents(
        &self,
        peptidoform: Peptidoform,
        buffer: &mut Buffer,
    ) -> Result<ParentProteins, IndexError> {
        let file = match &self.format {
            Format::One { tables, .. } => return self.parents_in(tables, peptidoform, buffer),
            Format::Two { sequences } => sequences,
        };
        let at = self
            .manifest
            .bands
            .binary_search_by_key(&band_of(self.alphabet(), peptidoform), |band| band.band);
        let at = at.map_err(|_| IndexError::damaged(&file.path, UNMAPPED))?;
        let extent = self.manifest.bands[at].block;
        let sequences = Sequences::from_bytes(file.block(at, extent, buffer)?);
        (sequences.and_then(|sequences| sequences.parents(self.alphabet(), peptidoform)))
            .map_err(|cause| file.malformed(extent, cause))
    }

    fn parents_in(
        &self,
        tables: &Tables,
        peptidoform: Peptidoform,
        buffer: &mut Buffer,
    ) -> Result<ParentProteins, IndexError> {
        let mass = self.alphabet().mass(peptidoform);
        for at in between(&tables.all, mass, mass) {
            let found = self.table(tables, at, buffer)?.find(peptidoform, mass);
            let found =
                found.map_err(|cause| self.parts_file.malformed(tables.all[at].block, cause));
            if let Some(PeptidoformRecord { is_decoy, occurrences, .. }) = found? {
                return Ok(ParentProteins { is_decoy, occurrences: occurrences.into() });
            }
        }
        Err(IndexError::damaged(&self.parts_file.path, UNMAPPED))
    }

    /// Gives `visit` every peptidoform of a part, with its proteins.
    #[doc(hidden)]
    pub fn each_record(
        &self,
        part: usize,
        mut visit: impl FnMut(PeptidoformRecord),
    ) -> Result<(), IndexError> {
        let (mut buffer, malformed) = (Buffer::default(), |cause| self.malformed(part, cause));
        if let Format::One { tables, .. } = &self.format {
            return tables.of_part[part].clone().try_for_each(|at| {
                let table = self.table(tables, at, &mut buffer)?;
                (0..table.masses().len())
                    .try_for_each(|id| table.record(id).map(&mut visit))
                    .map_err(malformed)
            });
        }
        let (trellis, mut second) = (self.trellis(part, &mut buffer)?, Buffer::default());
        for group in 0..trellis.groups() {
            for codes in trellis.list(group).map_err(malformed)? {
                let peptidoform = Peptidoform(&codes);
                let ParentProteins { is_decoy, occurrences } =
                    self.parents(peptidoform, &mut second)?;
                visit(PeptidoformRecord { peptidoform, is_decoy, occurrences: &occurrences });
            }
        }
        Ok(())
    }

    /// The proteins with these ids. Ascending ids read each block once.
    #[doc(hidden)]
    pub fn proteins(&self, ids: &[u32]) -> Result<BTreeMap<u32, Protein>, IndexError> {
        let (mut found, mut buffer) = (BTreeMap::new(), Buffer::default());
        let block_of = |id: u32| id as usize / proteins::PER_BLOCK;
        for ids in ids.chunk_by(|a, b| block_of(*a) == block_of(*b)) {
            let number = block_of(ids[0]);
            let &extent = self.manifest.protein_blocks.get(number).ok_or_else(|| {
                IndexError::damaged(&self.dir, "a peptide names a protein that is not there")
            })?;
            let block = self.proteins.block(number, extent, &mut buffer)?;
            for &id in ids {
                let protein = proteins::decode(block, id as usize % proteins::PER_BLOCK);
                found.insert(id, protein.map_err(|cause| self.proteins.malformed(extent, cause))?);
            }
        }
        Ok(found)
    }

    /// All proteins in the order of their ids, a block at a time.
    #[doc(hidden)]
    pub fn protein_blocks(
        &self,
    ) -> impl Iterator<Item = Result<BTreeMap<u32, Protein>, IndexError>> {
        let count = u32::try_from(self.contents().proteins).unwrap_or(u32::MAX);
        let block = move |first| {
            self.proteins(&(first..count).take(proteins::PER_BLOCK).collect::<Vec<_>>())
        };
        (0..count).step_by(proteins::PER_BLOCK).map(block)
    }
}

fn between(parts: &[Part], low: f64, high: f64) -> Range<usize> {
    let start = parts.partition_point(|part| part.max_mass < low - MASS_DRIFT);
    start..parts.partition_point(|part| part.min_mass <= high + MASS_DRIFT).max(start)
}

/// Tells a path that never was an index from an index that has lost files.
fn refuse_other_things(dir: &Path) -> Result<(), IndexError> {
    let exists = |path: &Path| path.try_exists().map_err(|cause| IndexError::io(path, cause));
    let cause = if !exists(dir)? {
        "there is no such directory"
    } else if !dir.is_dir() {
        "it is a file, and an index is a directory"
    } else {
        for name in FILE_NAMES {
            if exists(&dir.join(name))? {
                return Ok(());
            }
        }
        "the directory has no index files"
    };
    Err(IndexError::NotAnIndex { path: dir.to_owned(), cause })
}
