//! Why there can be no quantities.

use std::io;
use std::path::PathBuf;

/// Why quantification cannot start, or cannot end.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum QuantError {
    /// The design or the table of impurities cannot be used.
    #[error("{}: {cause}", path.display())]
    Table {
        /// The table.
        path: PathBuf,
        /// The line, the mistake and the remedy.
        cause: String,
    },
    /// A spectrum file is no longer what was searched.
    #[error(
        "quantification reads the spectra again, but {0}. Put the file that was searched back in \
         its place, or merge with --quantify off"
    )]
    Spectra(String),
    /// What waits on disk cannot be written or read.
    #[error("cannot keep what quantification needs in a temporary file beside the results: {0}")]
    Scratch(io::Error),
}

/// Not `#[from]`, which would print the cause twice.
impl From<io::Error> for QuantError {
    fn from(cause: io::Error) -> Self {
        Self::Scratch(cause)
    }
}
