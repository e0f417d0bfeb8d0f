//! What can be known of a search's files without searching them.

use std::ops::ControlFlow;
use std::path::Path;

use spectra::{ReadError, read_file};

/// Reads a spectrum file up to its first record. A pipe is left alone, since it can be read once.
pub fn check_start(path: &Path) -> Result<(), ReadError> {
    if path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) {
        return Ok(());
    }
    read_file(path, &mut |_| ControlFlow::Break(())).map(drop)
}
