//! One open index file, from which blocks are taken after their checksum has passed.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytemuck::Zeroable;
use memmap2::Mmap;

use super::format::{ALIGNMENT, Extent, FILE_NAMES, Header};
use super::{IndexError, mapping};
use crate::sections::Malformed;

/// How the bytes of an index reach memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Memory mapping: jobs on one machine share the pages.
    Map,
    /// Plain reads, for filesystems where mapping is slow or unsafe.
    Read,
}

/// Room for one block that is not mapped. Asking for the same block again costs nothing.
#[derive(Debug, Default)]
pub struct Buffer {
    words: Vec<u64>,
    /// The file and the block that `words` hold, once it has passed its checksum.
    holds: Option<(Header, Extent)>,
    pub(super) derived: Option<super::version_1::Block>,
}

#[derive(Debug)]
pub(super) struct Source {
    pub path: PathBuf,
    pub header: Header,
    pub length: u64,
    file: File,
    map: Option<Mmap>,
    /// Which mapped blocks have passed their checks.
    checked: Vec<AtomicBool>,
}

impl Source {
    pub fn open(
        dir: &Path,
        number: usize,
        blocks: usize,
        access: Access,
    ) -> Result<Self, IndexError> {
        let path = dir.join(FILE_NAMES[number]);
        let io = |cause| IndexError::io(&path, cause);
        let file = File::open(&path).map_err(io)?;
        let length = file.metadata().map_err(io)?.len();
        let mut header = Header::zeroed();
        file.read_exact_at(bytemuck::bytes_of_mut(&mut header), 0).map_err(io)?;
        header.check(&path, number, length)?;
        let map = (access == Access::Map).then(|| mapping::map(&file)).transpose().map_err(io)?;
        let checked = (0..blocks).map(|_| AtomicBool::new(false)).collect();
        Ok(Self { path, header, length, file, map, checked })
    }

    /// Everything after the header.
    pub fn body<'a>(&'a self, buffer: &'a mut Buffer) -> Result<&'a [u8], IndexError> {
        buffer.holds = None;
        self.bytes(ALIGNMENT as u64, self.length - ALIGNMENT as u64, &mut buffer.words)
    }

    /// Block `id`, which has passed its checksum.
    pub fn block<'a>(
        &'a self,
        id: usize,
        extent: Extent,
        buffer: &'a mut Buffer,
    ) -> Result<&'a [u8], IndexError> {
        let (Buffer { words, holds, .. }, wanted) = (buffer, Some((self.header, extent)));
        if *holds == wanted {
            return Ok(&bytemuck::cast_slice(words)[..extent.length as usize]);
        }
        *holds = None;
        let bytes = self.bytes(extent.offset, extent.length, words)?;
        if !self.checked[id].load(Relaxed) {
            self.check(extent, bytes)?;
        }
        // Plain reads fetch the bytes anew each time, so they are checked each time.
        match self.map {
            Some(_) => self.checked[id].store(true, Relaxed),
            None => *holds = wanted,
        }
        Ok(bytes)
    }

    /// Reads a block into `room`, which must hold it, and checks it.
    pub fn block_in<'a>(
        &self,
        extent: Extent,
        room: &'a mut [u64],
    ) -> Result<&'a [u8], IndexError> {
        self.end_of(extent.offset, extent.length)?;
        let bytes = self.read(extent.offset, extent.length, room)?;
        self.check(extent, bytes).map(|()| bytes)
    }

    fn check(&self, extent: Extent, bytes: &[u8]) -> Result<(), IndexError> {
        match xxhash_rust::xxh3::xxh3_64(bytes) == extent.checksum {
            true => Ok(()),
            false => Err(self.malformed(extent, Malformed("the checksum does not match"))),
        }
    }

    pub fn is_mapped(&self) -> bool {
        self.map.is_some()
    }

    pub fn malformed(&self, extent: Extent, cause: Malformed) -> IndexError {
        IndexError::damaged(&self.path, format!("in the block at byte {}, {cause}", extent.offset))
    }

    fn bytes<'a>(
        &'a self,
        offset: u64,
        length: u64,
        buffer: &'a mut Vec<u64>,
    ) -> Result<&'a [u8], IndexError> {
        let end = self.end_of(offset, length)?;
        if let Some(map) = &self.map {
            return map.get(offset as usize..end as usize).ok_or_else(|| self.outside());
        }
        let words = (length as usize).div_ceil(size_of::<u64>());
        if buffer.len() < words {
            buffer.resize(words, 0);
        }
        self.read(offset, length, buffer)
    }

    fn end_of(&self, offset: u64, length: u64) -> Result<u64, IndexError> {
        offset.checked_add(length).filter(|&end| end <= self.length).ok_or_else(|| self.outside())
    }

    fn outside(&self) -> IndexError {
        IndexError::damaged(&self.path, "a block lies outside the file")
    }

    fn read<'a>(
        &self,
        offset: u64,
        length: u64,
        room: &'a mut [u64],
    ) -> Result<&'a [u8], IndexError> {
        let bytes = &mut bytemuck::cast_slice_mut(room)[..length as usize];
        self.file
            .read_exact_at(bytes, offset)
            .map_err(|cause| IndexError::io(&self.path, cause))?;
        Ok(bytes)
    }
}
