//! Why an index cannot be read.

use std::io;
use std::path::{Path, PathBuf};

use super::FORMAT_VERSION;

/// Each names the file, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
pub enum IndexError {
    /// There is no index at the path.
    #[error("{}: not a trellis index ({cause}). `trellis build-index` makes one", path.display())]
    NotAnIndex {
        /// The path that was given.
        path: PathBuf,
        /// What is there instead.
        cause: &'static str,
    },
    /// The system refused a read.
    #[error("{}: cannot read this index file: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
    /// A later release wrote it.
    #[error(
        "{}: the index has format {found}, which is newer than this release reads (up to \
         {FORMAT_VERSION}). Upgrade trellis, or rebuild the index",
        path.display()
    )]
    Newer {
        /// The file.
        path: PathBuf,
        /// Its format version.
        found: u32,
    },
    /// A file is not what the build wrote.
    #[error("{}: the index is damaged: {cause}. Copy it again, or rebuild it", path.display())]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong, and where.
        cause: String,
    },
}

impl IndexError {
    pub(super) fn damaged(path: &Path, cause: impl ToString) -> Self {
        Self::Damaged { path: path.to_owned(), cause: cause.to_string() }
    }

    pub(super) fn io(path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::NotFound => Self::damaged(path, "this file is missing"),
            io::ErrorKind::UnexpectedEof => Self::damaged(path, "this file is truncated"),
            _ => Self::Io { path: path.to_owned(), cause },
        }
    }
}
