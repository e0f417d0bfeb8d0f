//! Finds the public data for the tests that need them.
//!
//! Such a test is marked `#[ignore = "needs the public data"]`, so that it shows as skipped unless
//! it has run. `tests/run` includes these tests when the data are there.

use std::path::{Path, PathBuf};

/// The folder that `TRELLIS_DATA` names, by default `../shared/data`. Panics if it is absent.
pub fn folder() -> PathBuf {
    let root = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    let data = root.join(std::env::var_os("TRELLIS_DATA").unwrap_or("../shared/data".into()));
    data.canonicalize().expect("TRELLIS_DATA must name the folder of public data")
}
