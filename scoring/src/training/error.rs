//! Why training fails.

use std::path::PathBuf;

use trellis_core::index::IndexError;

use spectra::ReadError;

/// Why no model can be trained.
#[derive(Debug, thiserror::Error)]
pub enum TrainError {
    /// A spectrum file cannot be read.
    #[error(transparent)]
    Spectra(#[from] ReadError),
    /// An index cannot be read.
    #[error(transparent)]
    Index(#[from] IndexError),
    /// A table of PSMs cannot be used.
    #[error("{}: {cause}", path.display())]
    Table {
        /// The table.
        path: PathBuf,
        /// What is wrong, and where.
        cause: String,
    },
    /// PSMs cannot be told apart by the names of their files.
    #[error(
        "two spectrum files are named {0:?}, and PSMs go by that name. Give each once, or rename one and search it again"
    )]
    SameName(String),
    /// There is too little to learn from.
    #[error(
        "training needs at least {needed} labelled spectra, and {found} are usable. Give more runs, with --psms from their search or with SEQ= lines"
    )]
    TooFew {
        /// The usable labelled spectra.
        found: usize,
        /// The least that will do.
        needed: usize,
    },
    /// The labels do not describe the spectra.
    #[error(
        "the labelled peptides explain their spectra little better than chance. Check the labels, --fragments and the modifications of the index"
    )]
    Unexplained,
}
