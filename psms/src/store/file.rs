//! Blocks in a file. Each is two frames, its spectra and its PSMs, so the spectra can be read alone.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use crate::in_order::in_order;
use crate::part::frames::{self, HEAD, damaged, frame, frame_of_about};
use crate::{Block, SpectrumInfo, part};

/// Few PSMs take more in a frame.
const PSM_BYTES: usize = 400;

/// Where a frame lies. Its checksum tells it from another in a file that has been replaced since.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Place {
    offset: u64,
    length: u64,
    checksum: u64,
}

/// A file that begins as a part does, so that only an ending is needed to make it one.
#[derive(Debug)]
pub(crate) struct BlockFile {
    home: Home,
    /// The frames of each block.
    pub places: Vec<[Place; 2]>,
    /// Where the last one ends.
    pub end: u64,
}

#[derive(Debug)]
enum Home {
    Temporary(NamedTempFile),
    /// It is opened for each read, since a merge may have more parts than it may have open files.
    Finished(PathBuf),
}

pub(super) fn encode(block: &Block) -> io::Result<[Vec<u8>; 2]> {
    Ok([frame(&block.spectra)?, frame_of_about(PSM_BYTES * block.psms.len(), &block.psms)?])
}

impl BlockFile {
    /// A temporary one in `dir`.
    pub fn create(dir: &Path) -> io::Result<Self> {
        // A file of `tempfile`'s own could be read by its owner alone.
        let mut file = tempfile::Builder::new().make_in(dir, |path| File::create_new(path))?;
        let first_line = part::first_line();
        file.as_file_mut().write_all(first_line.as_bytes())?;
        Ok(Self { home: Home::Temporary(file), places: Vec::new(), end: first_line.len() as u64 })
    }

    /// The same, with `blocks` in it.
    pub fn of(blocks: &[Block], dir: &Path) -> io::Result<Self> {
        let mut file = Self::create(dir)?;
        file.extend(blocks)?;
        Ok(file)
    }

    /// That of a part, whose blocks end at `end`.
    pub fn finished(path: PathBuf, places: Vec<[Place; 2]>, end: u64) -> Self {
        Self { home: Home::Finished(path), places, end }
    }

    pub fn path(&self) -> &Path {
        match &self.home {
            Home::Temporary(file) => file.path(),
            Home::Finished(path) => path,
        }
    }

    fn writable(&self) -> io::Result<&File> {
        match &self.home {
            Home::Temporary(file) => Ok(file.as_file()),
            Home::Finished(_) => Err(io::Error::other("the part is finished")),
        }
    }

    pub fn extend(&mut self, blocks: &[Block]) -> io::Result<()> {
        let fetched = |block: &Block| {
            block.fetch();
            encode(block)
        };
        in_order(blocks, fetched, |frames| self.push(&frames))
    }

    /// Adds a block, as [`encode`] gives it.
    pub fn push(&mut self, frames: &[Vec<u8>; 2]) -> io::Result<()> {
        let mut write = |bytes: &[u8]| {
            let (offset, length) = (self.end, bytes.len() as u64);
            self.writable()?.write_all_at(bytes, offset)?;
            self.end += length;
            io::Result::Ok(Place { offset, length, checksum: frames::checksum(bytes) })
        };
        let places = [write(&frames[0])?, write(&frames[1])?];
        self.places.push(places);
        Ok(())
    }

    /// Keeps the first `count` blocks.
    pub fn truncate(&mut self, count: usize) -> io::Result<()> {
        self.end = self.places.get(count).map_or(self.end, |first| first[0].offset);
        self.places.truncate(count);
        self.writable()?.set_len(self.end)
    }

    /// Adds the ending of a part, and moves to `path`. Gives the file, which is not yet synced.
    pub fn finish(&mut self, ending: &[u8], path: &Path) -> io::Result<File> {
        self.writable()?.write_all_at(ending, self.end)?;
        match std::mem::replace(&mut self.home, Home::Finished(path.into())) {
            Home::Temporary(file) => Ok(file.persist(path)?),
            Home::Finished(path) => File::open(path),
        }
    }

    pub fn spectra(&self, at: usize) -> io::Result<Vec<SpectrumInfo>> {
        self.read(&File::open(self.path())?, self.places[at][0])
    }

    pub fn block(&self, at: usize) -> io::Result<Block> {
        let (file, [spectra, psms]) = (File::open(self.path())?, self.places[at]);
        Ok(Block { spectra: self.read(&file, spectra)?, psms: self.read(&file, psms)? })
    }

    fn read<T: DeserializeOwned>(&self, file: &File, place: Place) -> io::Result<T> {
        if place.length < HEAD as u64 || place.offset.saturating_add(place.length) > self.end {
            return Err(damaged("a block lies outside it"));
        }
        let mut bytes = vec![0; place.length as usize];
        file.read_exact_at(&mut bytes, place.offset)?;
        if bytes[..8] != (place.length - HEAD as u64).to_le_bytes()
            || frames::checksum(&bytes) != place.checksum
        {
            return Err(damaged("a block is not the one that it lists"));
        }
        frames::decode(&bytes[HEAD..], place.checksum)
    }
}
