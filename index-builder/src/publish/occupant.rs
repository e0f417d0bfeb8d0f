//! Tells what is at a destination, without changing it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use trellis_core::index::{Access, Buffer, FILE_NAMES, Index, IndexError, MAGIC};

use super::SETTINGS_FILE;

/// The starts of names that other programs leave in any directory.
const LITTER: [&str; 3] = [".snakemake_timestamp", ".DS_Store", ".nfs"];

pub(super) enum Occupant {
    /// Nothing, or an empty directory.
    Vacant,
    /// An index of any format, perhaps damaged, and a file in it that no build wrote.
    Index { stranger: Option<String> },
    /// What it is instead.
    Other(&'static str),
}

impl Occupant {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        match fs::symlink_metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::Vacant),
            Err(error) => return Err(error),
            Ok(found) if found.is_symlink() => return Ok(Self::Other("it is a broken link")),
            Ok(found) if !found.is_dir() => return Ok(Self::Other("it is a file")),
            Ok(_) => {}
        }
        let (mut is_empty, mut is_index, mut strangers) = (true, false, Vec::new());
        for entry in fs::read_dir(path)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_file = entry.file_type()?.is_file();
            let has_magic = is_file && starts_with_magic(&entry.path());
            let is_expected = FILE_NAMES.contains(&name.as_str())
                || name == SETTINGS_FILE
                || LITTER.iter().any(|litter| name.starts_with(litter));
            (is_empty, is_index) = (false, is_index || has_magic);
            if !(has_magic || is_file && is_expected) {
                strangers.push(name);
            }
        }
        Ok(match (is_empty, is_index) {
            (true, _) => Self::Vacant,
            (_, true) => Self::Index { stranger: strangers.into_iter().min() },
            _ => Self::Other("it is a directory of other files"),
        })
    }
}

fn starts_with_magic(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok() && start == MAGIC
}

/// Opens with plain reads, so that checking a large index takes little memory.
pub(super) fn open(path: &Path) -> Result<Index, IndexError> {
    Index::open_with(path, Access::Read)
}

/// Reads and checks every block.
pub(crate) fn check_blocks(index: &Index) -> Result<(), IndexError> {
    let mut buffer = Buffer::default();
    for part in 0..index.parts().len() {
        index.verify_part(part, &mut buffer)?;
    }
    index.verify_proteins()
}
