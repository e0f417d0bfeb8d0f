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

/// Aligned room for one block under [`Access::Read`].
#[derive(Debug, Default)]
pub struct Buffer(Vec<u64>);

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
        self.bytes(ALIGNMENT as u64, self.length - ALIGNMENT as u64, buffer)
    }

    /// Block `id`, which has passed its checksum and `check`.
    pub fn block<'a>(
        &'a self,
        id: usize,
        extent: Extent,
        buffer: &'a mut Buffer,
        check: impl FnOnce(&[u8]) -> Result<(), Malformed>,
    ) -> Result<&'a [u8], IndexError> {
        let bytes = self.bytes(extent.offset, extent.length, buffer)?;
        if !self.checked[id].load(Relaxed) {
            if xxhash_rust::xxh3::xxh3_64(bytes) != extent.checksum {
                return Err(self.malformed(extent, Malformed("the checksum does not match")));
            }
            check(bytes).map_err(|cause| self.malformed(extent, cause))?;
            // Plain reads fetch the bytes anew each time, so they are checked each time.
            self.checked[id].store(self.map.is_some(), Relaxed);
        }
        Ok(bytes)
    }

    pub fn malformed(&self, extent: Extent, cause: Malformed) -> IndexError {
        IndexError::damaged(&self.path, format!("in the block at byte {}, {cause}", extent.offset))
    }

    fn bytes<'a>(
        &'a self,
        offset: u64,
        length: u64,
        buffer: &'a mut Buffer,
    ) -> Result<&'a [u8], IndexError> {
        let outside = || IndexError::damaged(&self.path, "a block lies outside the file");
        let end =
            offset.checked_add(length).filter(|&end| end <= self.length).ok_or_else(outside)?;
        if let Some(map) = &self.map {
            return map.get(offset as usize..end as usize).ok_or_else(outside);
        }
        let words = (length as usize).div_ceil(size_of::<u64>());
        if buffer.0.len() < words {
            buffer.0.resize(words, 0);
        }
        let bytes = &mut bytemuck::cast_slice_mut(&mut buffer.0)[..length as usize];
        self.file
            .read_exact_at(bytes, offset)
            .map_err(|cause| IndexError::io(&self.path, cause))?;
        Ok(bytes)
    }
}
