//! What the tests of `trellis build-index` share.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::{Command, Output, Stdio};

pub const FASTA: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/simulated.fasta");

/// `trellis build-index`, with flags that are separated by spaces.
pub fn build(fasta: impl AsRef<Path>, out: &Path, flags: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_trellis"));
    command.arg("build-index").arg(fasta.as_ref()).arg("--out").arg(out);
    command.args(flags.split_whitespace()).stderr(Stdio::piped());
    command
}

/// Checks the exit status and that standard error has `text`, and returns all of it.
#[track_caller]
pub fn expect(output: std::io::Result<Output>, status: i32, text: &str) -> String {
    let output = output.unwrap();
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        output.status.code() == Some(status) && said.contains(text),
        "{}: {said}",
        output.status
    );
    said
}

/// The names in a directory, hidden ones included, in order.
pub fn names(directory: &Path) -> Vec<String> {
    let entries = fs::read_dir(directory).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The bytes of each file in a directory.
pub fn files(directory: &Path) -> BTreeMap<String, Vec<u8>> {
    let read = |name: String| (name.clone(), fs::read(directory.join(name)).unwrap());
    names(directory).into_iter().map(read).collect()
}
