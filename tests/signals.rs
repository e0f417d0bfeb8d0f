//! A stopped command leaves nothing behind, and a signal that it inherits as ignored stays ignored.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use libc::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures");

/// Starts trellis on the simulated proteins, ignoring only the signals that `env_flag` names.
fn start(dir: &Path, env_flag: &str, words: &str) -> Child {
    let mut command = Command::new("sh");
    command.args(["-c", "ulimit -c 0; exec env --default-signal \"$@\"", "sh"]);
    command.args(env_flag.split_whitespace()).arg(env!("CARGO_BIN_EXE_trellis"));
    command.args(words.split_whitespace()).arg(format!("{FIXTURES}/simulated.fasta"));
    command.current_dir(dir).stderr(Stdio::null()).spawn().unwrap()
}

fn send(child: &Child, signal: i32) {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// A search that has built its index, and now waits on the pipe that is returned for its spectra.
fn waiting_search(dir: &Path, env_flag: &str) -> (Child, File) {
    assert!(Command::new("mkfifo").arg(dir.join("pipe")).status().unwrap().success());
    let child = start(dir, env_flag, "search pipe --out out --max-length 12 --no-rescore --fasta");
    let pipe = File::options().write(true).open(dir.join("pipe")).unwrap();
    fs::remove_file(dir.join("pipe")).unwrap();
    (child, pipe)
}

fn entries(dir: &Path) -> Vec<std::path::PathBuf> {
    fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()).collect()
}

#[test]
fn a_stopped_search_leaves_nothing() {
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGXCPU, SIGUSR1, SIGUSR2] {
        let dir = tempfile::tempdir().unwrap();
        let (mut child, _pipe) = waiting_search(dir.path(), "");
        assert_eq!(entries(&dir.path().join("out")).len(), 1);
        send(&child, signal);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert!(entries(dir.path()).is_empty(), "signal {signal}");
    }
}

#[test]
fn a_stopped_build_leaves_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let words = "build-index --out index --specificity none --max-length 40 --threads 1";
    let mut child = start(dir.path(), "", words);
    let has_files = |staging: &std::path::PathBuf| {
        fs::read_dir(staging.join("index")).is_ok_and(|mut files| files.next().is_some())
    };
    while !entries(dir.path()).iter().any(has_files) && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    send(&child, SIGTERM);
    assert_eq!(child.wait().unwrap().signal(), Some(SIGTERM));
    assert!(entries(dir.path()).is_empty());
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let dir = tempfile::tempdir().unwrap();
    let (mut child, mut pipe) = waiting_search(dir.path(), "--ignore-signal=INT,HUP,TERM");
    [SIGINT, SIGHUP, SIGTERM].into_iter().for_each(|signal| send(&child, signal));
    pipe.write_all(&fs::read(format!("{FIXTURES}/simulated.mgf")).unwrap()).unwrap();
    drop(pipe);
    assert!(child.wait().unwrap().success());
    assert!(dir.path().join("out/summary.json").exists());
}
