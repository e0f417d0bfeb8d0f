//! Maps index files. This is the only module that does.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;

use memmap2::Mmap;

/// Maps a whole file for reading.
pub(super) fn map(file: &File) -> io::Result<Mmap> {
    // SAFETY: an index is published by rename and never written in place, so the bytes do not
    // change. If someone breaks that rule, every access to them is still bounds-checked, and a
    // page that has gone raises SIGBUS, which is the program's to handle.
    unsafe { Mmap::map(file) }
}
