//! A temporary directory in which to run the command, and readers for what it writes.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const BINARY: &str = env!("CARGO_BIN_EXE_trellis");
pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures");

pub type Row = HashMap<String, String>;

pub struct Lab(tempfile::TempDir);

impl Lab {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Has the simulated `db.fasta` and `run.mgf`, and `index`.
    pub fn simulated() -> Self {
        let lab = Self::empty();
        fs::copy(format!("{FIXTURES}/simulated.fasta"), lab.path("db.fasta")).unwrap();
        fs::copy(format!("{FIXTURES}/simulated.mgf"), lab.path("run.mgf")).unwrap();
        lab.ok("build-index db.fasta --out index");
        lab
    }

    /// Has the public data as `data`.
    pub fn with_data() -> Self {
        let lab = Self::empty();
        std::os::unix::fs::symlink(test_data::folder(), lab.path("data")).unwrap();
        lab
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    /// The names in a directory, hidden ones included, in order.
    pub fn names(&self, dir: &str) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| {
            entry.unwrap().file_name().into_string().unwrap()
        };
        let mut names: Vec<_> = fs::read_dir(self.path(dir)).unwrap().map(name).collect();
        names.sort();
        names
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>, words: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command
    }

    /// Checks the exit status and that the command printed `text`, and returns all that it printed.
    #[track_caller]
    pub fn expect(&self, words: &str, status: i32, text: &str) -> String {
        let output = self.command(BINARY, words).output().unwrap();
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(
            output.status.code() == Some(status) && said.contains(text),
            "`{words}` gave {}:\n{said}",
            output.status
        );
        said
    }

    #[track_caller]
    pub fn ok(&self, words: &str) -> String {
        self.expect(words, 0, "")
    }

    /// Searches into `out`, and returns `psms.tsv`.
    #[track_caller]
    pub fn search(&self, words: &str) -> String {
        self.ok(&format!("search {words} --out out --overwrite --no-report"));
        self.read("out/psms.tsv")
    }

    pub fn summary(&self, dir: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{dir}/summary.json"))).unwrap()
    }

    /// The records of `run.mgf`.
    pub fn records(&self) -> Vec<String> {
        let text = self.read("run.mgf");
        text.split("BEGIN IONS").skip(1).map(|rest| format!("BEGIN IONS{rest}")).collect()
    }
}

pub fn rows(table: &str) -> Vec<Row> {
    let mut lines =
        table.lines().map(|line| line.split('\t').map(str::to_owned).collect::<Vec<_>>());
    let header = lines.next().unwrap();
    lines
        .inspect(|cells| assert_eq!(cells.len(), header.len()))
        .map(|cells| header.iter().cloned().zip(cells).collect())
        .collect()
}

/// Some columns of a table, with its rows in order of their text.
pub fn columns(table: &str, names: &str) -> Vec<Vec<String>> {
    let pick = |row: &Row| names.split(' ').map(|name| row[name].clone()).collect();
    let mut picked: Vec<_> = rows(table).iter().map(pick).collect();
    picked.sort();
    picked
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

/// The target PSMs at 1% FDR.
pub fn accepted(table: &str) -> Vec<Row> {
    let passes = |row: &Row| {
        row["is_decoy"] == "false" && row["q_value"].parse().is_ok_and(|q: f64| q <= 0.01)
    };
    rows(table).into_iter().filter(passes).collect()
}

#[track_caller]
pub fn assert_same(a: &str, b: &str, what: &str) {
    assert!(a.lines().count() > 1, "{what}: no rows");
    a.lines().zip(b.lines()).for_each(|(a, b)| assert_eq!(a, b, "{what}"));
    assert_eq!(a.lines().count(), b.lines().count(), "{what}");
}
