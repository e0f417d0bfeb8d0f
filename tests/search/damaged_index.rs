//! A damaged index gives an error, never a wrong result, a panic or a signal.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use rand::{Rng, SeedableRng};

use crate::lab::{BINARY, FIXTURES, Lab, assert_same};

const SEARCH: &str = "search run.mgf --index index --no-rescore --no-report --out damaged";

fn index_files(lab: &Lab) -> Vec<String> {
    let names = lab.names("index").into_iter().filter(|name| name != "settings.toml");
    let files: Vec<_> = names.map(|name| format!("index/{name}")).collect();
    assert_eq!(files.len(), 4);
    files
}

#[track_caller]
fn assert_refused(lab: &Lab, file: &str, cause: &str) {
    for words in ["verify index", SEARCH, &format!("{SEARCH} --index-access read")] {
        assert!(lab.expect(words, 1, cause).contains(file));
    }
    assert!(!lab.path("damaged").exists());
}

#[test]
fn a_flipped_byte_is_found_by_verify_and_never_changes_a_result() {
    let lab = Lab::simulated();
    let flags = "--precursor-tolerance 40Da --no-rescore --no-report";
    let clean = lab.search(&format!("run.mgf --index index {}", flags.replace("--no-report", "")));
    let (mut rng, mut refused) = (rand_chacha::ChaCha8Rng::seed_from_u64(1), 0);
    for file in index_files(&lab) {
        let bytes = fs::read(lab.path(&file)).unwrap();
        for (round, end) in
            [64, 64, bytes.len(), bytes.len(), bytes.len(), bytes.len()].into_iter().enumerate()
        {
            let mut flipped = bytes.clone();
            flipped[rng.random_range(0..end)] ^= 1 << rng.random_range(0..8);
            lab.write(&file, flipped);
            lab.expect("verify index", 1, &file);

            let access = ["map", "read"][round % 2];
            let words = format!(
                "search run.mgf --index index {flags} --index-access {access} --out damaged"
            );
            let output = lab.command(BINARY, &words).output().unwrap();
            if output.status.success() {
                assert_same(
                    &clean,
                    &lab.read("damaged/psms.tsv"),
                    "damage in a block that is not used",
                );
                fs::remove_dir_all(lab.path("damaged")).unwrap();
            } else {
                assert_eq!(output.status.code(), Some(1));
                assert!(
                    String::from_utf8_lossy(&output.stderr).contains(&file)
                        && !lab.path("damaged").exists()
                );
                refused += usize::from(end > 64);
            }
        }
        lab.write(&file, bytes);
    }
    assert!(refused >= 10, "searches met only {refused} of the damaged blocks");
    lab.expect("verify index", 0, "is sound");
}

#[test]
fn damage_to_any_file_of_format_1_is_found() {
    let lab = Lab::simulated();
    fs::create_dir(lab.path("old")).unwrap();
    for entry in fs::read_dir(format!("{FIXTURES}/formats/index-1")).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), lab.path("old").join(entry.file_name())).unwrap();
    }
    for name in lab.names("old").iter().filter(|name| *name != "settings.toml") {
        let file = format!("old/{name}");
        let bytes = fs::read(lab.path(&file)).unwrap();
        let mut flipped = bytes.clone();
        flipped[bytes.len() / 2] ^= 1;
        lab.write(&file, flipped);
        lab.expect("verify old", 1, &file);
        if !name.ends_with(".trellis") {
            lab.expect("search run.mgf --index old --precursor-tolerance 900Da --out no", 1, &file);
            lab.expect("upgrade old --out no", 1, &file);
            assert!(!lab.path("no").exists());
        }
        lab.write(&file, bytes);
    }
}

#[test]
fn truncated_missing_mixed_and_newer_files_are_refused() {
    let lab = Lab::simulated();
    lab.ok("build-index db.fasta --out other --seed 2");
    for file in index_files(&lab) {
        let bytes = fs::read(lab.path(&file)).unwrap();
        for length in [0, 30, bytes.len() / 2, bytes.len() - 1] {
            lab.write(&file, &bytes[..length]);
            assert_refused(&lab, &file, "truncated");
        }
        lab.write(&file, [&bytes[..8], &[200], &bytes[9..]].concat());
        assert_refused(&lab, &file, "newer than this release");
        fs::copy(lab.path(file.replace("index", "other")), lab.path(&file)).unwrap();
        assert_refused(&lab, "manifest", "different builds");
        fs::remove_file(lab.path(&file)).unwrap();
        assert_refused(&lab, &file, "missing");
        lab.write(&file, bytes);
    }
    lab.write("index/settings.toml", lab.read("other/settings.toml"));
    lab.expect("verify index", 1, "settings.toml");
    lab.expect("search run.mgf --index db.fasta --out no", 1, "not a trellis index");
    lab.expect("inspect nowhere", 1, "no such directory");
}

#[test]
fn an_index_that_is_truncated_during_a_search_gives_an_error_and_no_signal() {
    for (access, cause) in [("map", "while it was mapped"), ("read", "truncated")] {
        let lab = Lab::simulated();
        let words = format!("search /dev/stdin --index index --index-access {access} --out out");
        let mut search = lab
            .command(BINARY, &words)
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // The settings are printed once the index is open, and the spectra are then awaited.
        let mut said = BufReader::new(search.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(said.any(|line| line.contains("Search settings")));
        lab.write("index/trellises", "");
        search.stdin.take().unwrap().write_all(lab.read("run.mgf").as_bytes()).unwrap();
        let said: String = said.collect();
        assert!(search.wait().unwrap().code() == Some(1) && said.contains(cause), "{said}");
        assert!(!lab.path("out/psms.tsv").exists());
    }
}

#[test]
fn eight_searches_share_an_index_that_they_cannot_write() {
    let lab = Lab::simulated();
    let expected = lab.search("run.mgf --index index");
    fs::create_dir(lab.path("jobs")).unwrap();
    fs::copy(BINARY, lab.path("trellis")).unwrap();
    let set_mode = |name: &str, mode| {
        fs::set_permissions(lab.path(name), Permissions::from_mode(mode)).unwrap()
    };
    index_files(&lab).iter().for_each(|file| set_mode(file, 0o444));
    [("jobs", 0o777), ("index", 0o555), (".", 0o555)]
        .into_iter()
        .for_each(|(dir, mode)| set_mode(dir, mode));
    let state = || {
        let changed = |name: &String| {
            fs::metadata(lab.path(name)).map(|meta| (meta.ctime(), meta.ctime_nsec())).unwrap()
        };
        (
            lab.names("."),
            lab.names("index"),
            index_files(&lab).iter().map(changed).collect::<Vec<_>>(),
        )
    };
    let before = state();
    // Permissions do not bind root, so root runs the commands as `nobody`.
    let unprivileged = |program, words: &str| {
        let mut command = lab.command(program, words);
        if fs::metadata(lab.path("jobs")).unwrap().uid() == 0 {
            command.uid(65_534).gid(65_534);
        }
        command.stderr(Stdio::null()).spawn().unwrap()
    };
    assert!(!unprivileged("touch".into(), "index/lock").wait().unwrap().success());

    let start = |job: usize| {
        let access = ["map", "read"][job % 2];
        unprivileged(
            lab.path("trellis"),
            &format!("search run.mgf --index index --index-access {access} --out jobs/{job}"),
        )
    };
    for (job, mut search) in (0..8).map(start).collect::<Vec<_>>().into_iter().enumerate() {
        assert!(search.wait().unwrap().success());
        assert_same(&expected, &lab.read(&format!("jobs/{job}/psms.tsv")), "a concurrent search");
    }
    assert_eq!(state(), before);
    [".", "index"].into_iter().for_each(|dir| set_mode(dir, 0o755));
}
