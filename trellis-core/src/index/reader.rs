//! Reads an index. It never writes, locks or creates anything.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::format::{FILE_NAMES, MANIFEST, PEPTIDES, PROTEINS};
use super::manifest::Manifest;
use super::source::Source;
use super::{
    Access, Buffer, Contents, Fingerprint, IndexError, Part, Peptidoforms, TrellisSet, proteins,
};
use crate::chemistry::{Alphabet, Protein};
use crate::sections::Malformed;
use crate::trellis::Trellis;

/// An open index. Opening reads the manifest and the headers; blocks are checked at first use.
#[derive(Debug)]
pub struct Index {
    dir: PathBuf,
    manifest: Manifest,
    manifest_file: Source,
    proteins: Source,
    peptides: Source,
    trellises: [Option<Source>; 4],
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
        let fingerprint = manifest_file.header.fingerprint;
        let mut buffer = Buffer::default();
        let body = manifest_file.body(&mut buffer)?;
        let manifest = match Fingerprint::of(body) == fingerprint {
            true => Manifest::from_bytes(body),
            false => Err(Malformed("the checksum does not match")),
        };
        let manifest = manifest.map_err(|cause| IndexError::damaged(&manifest_file.path, cause))?;
        let open = |number, blocks| {
            let source = Source::open(dir, number, blocks, access)?;
            if source.header.fingerprint != fingerprint {
                let cause = "this file and the manifest come from different builds";
                return Err(IndexError::damaged(&source.path, cause));
            }
            Ok(source)
        };
        let mut trellises = [const { None }; 4];
        for set in TrellisSet::all(&manifest.contents.resolutions) {
            trellises[set.slot()] = Some(open(set.file(), manifest.parts.len())?);
        }
        let proteins = open(PROTEINS, manifest.protein_blocks.len())?;
        let peptides = open(PEPTIDES, manifest.parts.len())?;
        Ok(Self { dir: dir.to_owned(), manifest, manifest_file, proteins, peptides, trellises })
    }

    /// The directory that it was opened from.
    pub fn dir(&self) -> &Path {
        &self.dir
    }

    /// The hash of its content.
    pub fn fingerprint(&self) -> Fingerprint {
        self.manifest_file.header.fingerprint
    }

    /// What it holds.
    pub fn contents(&self) -> &Contents {
        &self.manifest.contents
    }

    /// The symbols of its peptidoforms.
    pub fn alphabet(&self) -> &Alphabet {
        &self.manifest.contents.alphabet
    }

    /// The path and size of each file.
    pub fn files(&self) -> impl Iterator<Item = (&Path, u64)> {
        let fixed = [&self.manifest_file, &self.proteins, &self.peptides];
        fixed.into_iter().chain(self.trellises.iter().flatten()).map(|f| (&*f.path, f.length))
    }

    /// All parts, in order of mass.
    pub fn parts(&self) -> &[Part] {
        &self.manifest.parts
    }

    /// The parts whose masses overlap those from `low` to `high`.
    pub fn parts_between(&self, low: f64, high: f64) -> Range<usize> {
        let start = self.parts().partition_point(|part| part.max_mass < low);
        start..self.parts().partition_point(|part| part.min_mass <= high).max(start)
    }

    /// The peptidoforms of a part.
    pub fn peptidoforms<'a>(
        &'a self,
        part: usize,
        buffer: &'a mut Buffer,
    ) -> Result<Peptidoforms<'a>, IndexError> {
        let Part { peptides: extent, peptidoforms: count, .. } = self.parts()[part];
        let block = self.peptides.block(part, extent, buffer, |_| Ok(()))?;
        match Peptidoforms::from_bytes(block, self.alphabet().symbols().len()) {
            Ok(peptidoforms) if peptidoforms.masses().len() == count as usize => Ok(peptidoforms),
            Ok(_) => Err(Malformed("the number of forms is wrong")),
            Err(cause) => Err(cause),
        }
        .map_err(|cause| self.peptides.malformed(extent, cause))
    }

    /// The checked trellis of a part.
    pub fn trellis<'a>(
        &'a self,
        set: TrellisSet,
        part: usize,
        buffer: &'a mut Buffer,
    ) -> Result<Trellis<'a>, IndexError> {
        let source = self.trellises[set.slot()].as_ref().ok_or_else(|| IndexError::NotAnIndex {
            path: self.dir.join(FILE_NAMES[set.file()]),
            cause: "it was built without this fragment resolution",
        })?;
        let extent = self.parts()[part].trellises[set.slot()];
        let block =
            source.block(part, extent, buffer, |block| Trellis::from_bytes(block)?.check())?;
        Trellis::from_bytes(block).map_err(|cause| source.malformed(extent, cause))
    }

    /// The error for a contradiction met while reading the peptidoforms or a trellis of a part.
    pub fn malformed(&self, part: usize, cause: Malformed) -> IndexError {
        IndexError::damaged(&self.dir, format!("in mass bin {}, {cause}", self.parts()[part].bin))
    }

    /// The proteins with these ids. Ascending ids read each block once.
    pub fn proteins(&self, ids: &[u32]) -> Result<BTreeMap<u32, Protein>, IndexError> {
        let (mut found, mut buffer) = (BTreeMap::new(), Buffer::default());
        let block_of = |id: u32| id as usize / proteins::PER_BLOCK;
        for ids in ids.chunk_by(|a, b| block_of(*a) == block_of(*b)) {
            let number = block_of(ids[0]);
            let &extent = self.manifest.protein_blocks.get(number).ok_or_else(|| {
                IndexError::damaged(&self.peptides.path, "a form names a protein that is not there")
            })?;
            let block = self.proteins.block(number, extent, &mut buffer, |_| Ok(()))?;
            for &id in ids {
                let protein = proteins::decode(block, id as usize % proteins::PER_BLOCK);
                found.insert(id, protein.map_err(|cause| self.proteins.malformed(extent, cause))?);
            }
        }
        Ok(found)
    }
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
