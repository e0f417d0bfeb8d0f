//! Whatever happens to a build, its destination holds the old index or a whole new one.

mod building;

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use building::{FASTA, build, expect, files, names};
use tempfile::{TempDir, tempdir};
use trellis_core::index::Index;

const SMALL: &str = "--missed-cleavages 0 --fragments low-res";
const LARGER: &str = "--specificity none --max-length 20 --fragments low-res --threads 1";

/// A directory with a small index in it, and that index.
fn with_index() -> (TempDir, PathBuf) {
    let parent = tempdir().unwrap();
    let index = parent.path().join("index");
    expect(build(FASTA, &index, SMALL).output(), 0, "Built");
    (parent, index)
}

/// The same command after some lines of shell.
fn after(shell: &str, command: &Command) -> Command {
    let mut wrapped = Command::new("sh");
    wrapped.arg("-c").arg(format!("{shell}; exec \"$@\"")).arg("sh");
    wrapped.arg(command.get_program()).args(command.get_args());
    wrapped
}

/// Waits until a staging directory not among `known` has a `file` of at least `bytes`.
fn await_staged(child: &mut Child, parent: &Path, known: &[String], file: &str, bytes: u64) {
    let has_it = |name: &String| {
        let found = fs::metadata(parent.join(name).join(file));
        !known.contains(name) && found.is_ok_and(|found| found.len() >= bytes)
    };
    while !names(parent).iter().any(has_it) && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
}

#[test]
fn an_identical_index_is_left_alone_and_a_different_one_needs_overwrite() {
    let (parent, index) = with_index();
    let (inode, old) = (fs::metadata(&index).unwrap().ino(), files(&index));
    expect(build(FASTA, &index, SMALL).output(), 0, "already");
    expect(build(FASTA, &index, SMALL).arg("--overwrite").output(), 0, "already");
    let other = format!("{SMALL} --seed 2");
    expect(build(FASTA, &index, &other).output(), 1, "(it has seed = 1); add --overwrite");
    assert!(fs::metadata(&index).unwrap().ino() == inode && files(&index) == old);

    expect(build(FASTA, &index, &other).arg("--overwrite").output(), 0, "Replaced");
    assert!(files(&index)["trellises"] != old["trellises"]);
    assert_eq!(names(parent.path()), ["index"]);
}

#[test]
fn a_damaged_index_is_not_taken_for_the_same_one() {
    let (_parent, index) = with_index();
    let whole = files(&index);
    for name in ["manifest", "proteins", "sequences", "trellises"] {
        let mut bytes = whole[name].clone();
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
        fs::write(index.join(name), bytes).unwrap();
        expect(build(FASTA, &index, SMALL).output(), 1, "damaged");
        expect(build(FASTA, &index, SMALL).arg("--overwrite").output(), 0, "Replaced");
        assert!(files(&index) == whole);
    }
}

#[test]
fn only_an_index_or_an_empty_directory_is_replaced() {
    let (parent, index) = with_index();
    let at = |name| parent.path().join(name);
    let overwrite = |out: &Path| build(FASTA, out, "--max-length 8 --overwrite").output();
    fs::create_dir(at("thesis")).unwrap();
    symlink(at("nowhere"), at("broken")).unwrap();
    expect(overwrite(&at("broken")), 1, "broken link");
    for (file, out, said) in [
        (at("file"), at("file"), "it is a file"),
        (at("thesis").join("peptides"), at("thesis"), "other files"),
        (index.join("psms.tsv"), index.clone(), "`psms.tsv`"),
    ] {
        fs::write(&file, "precious").unwrap();
        expect(overwrite(&out), 1, said);
        assert_eq!(fs::read_to_string(file).unwrap(), "precious");
    }

    fs::create_dir(at("empty")).unwrap();
    symlink(at("empty"), at("link")).unwrap();
    expect(build(FASTA, &at("link"), SMALL).output(), 0, "Built");
    assert!(at("link").is_symlink() && at("empty").join("manifest").exists());
}

#[test]
fn a_killed_build_changes_nothing_and_the_next_one_clears_up() {
    let (parent, index) = with_index();
    let old = files(&index);
    let mut after_kills = Vec::new();
    for (file, bytes) in [("index", 0), ("index/manifest", 0), ("index/sequences", 1)] {
        let known = names(parent.path());
        let mut child = build(FASTA, &index, LARGER).arg("--overwrite").spawn().unwrap();
        await_staged(&mut child, parent.path(), &known, file, bytes);
        child.kill().unwrap();
        child.wait().unwrap();
        after_kills.push(files(&index));
    }
    assert!(after_kills[0] == old && names(parent.path()).len() > 1, "no kill came in time");

    let foreign = parent.path().join(".index.trellis-build-remote");
    fs::create_dir(&foreign).unwrap();
    fs::write(foreign.join("owner"), "another host\n").unwrap();
    expect(build(FASTA, &index, LARGER).arg("--overwrite").output(), 0, "-remote belongs to");
    assert_eq!(names(parent.path()), [".index.trellis-build-remote", "index"]);
    let new = files(&index);
    assert!(after_kills.iter().all(|found| *found == old || *found == new));
}

#[test]
fn a_full_disk_changes_nothing_and_leaves_nothing() {
    let (parent, index) = with_index();
    let old = files(&index);
    // Writes past the limit fail as they would on a full disk. It counts blocks of 512 bytes.
    let spilling = "--specificity none --max-length 16 --memory-limit 62MB";
    for (blocks, flags, said) in [
        (1, "--seed 2", "write the index"),
        (400, "--seed 2", "write the index"),
        (2000, spilling, "set peptides aside"),
    ] {
        let limit = format!("ulimit -f {blocks}");
        for out in [index.clone(), parent.path().join("fresh")] {
            let output = after(&limit, build(FASTA, &out, flags).arg("--overwrite")).output();
            assert!(expect(output, 1, said).contains("free some space"));
        }
        assert!(files(&index) == old);
        assert_eq!(names(parent.path()), ["index"]);
    }
}

#[test]
fn an_upgrade_that_meets_a_full_disk_or_a_signal_leaves_the_old_index() {
    let parent = tempdir().unwrap();
    let index = parent.path().join("index");
    let old = files(&Path::new(FASTA).with_file_name("formats/index-1"));
    let restore = || {
        fs::remove_dir_all(&index).ok();
        fs::create_dir(&index).unwrap();
        old.iter().for_each(|(name, bytes)| fs::write(index.join(name), bytes).unwrap());
    };
    restore();
    let mut upgrade = Command::new(env!("CARGO_BIN_EXE_trellis"));
    upgrade.arg("upgrade").arg(&index).arg("--out").arg(&index).arg("--overwrite");

    expect(after("ulimit -f 1", &upgrade).output(), 1, "free some space");
    assert!(files(&index) == old && names(parent.path()) == ["index"]);
    // So small an upgrade may be done before the kill.
    let is_killed_in_time = |_| {
        restore();
        let (known, mut child) = (names(parent.path()), upgrade.spawn().unwrap());
        await_staged(&mut child, parent.path(), &known, "index", 0);
        child.kill().unwrap();
        child.wait().unwrap();
        Index::open(&index).unwrap().format_version() == 1
    };
    assert!((0..50).any(is_killed_in_time) && files(&index) == old);
    expect(upgrade.output(), 0, "Replaced");
    assert_eq!(names(parent.path()), ["index"]);
}

#[test]
fn racing_builds_leave_one_whole_index() {
    let (_parent, reference) = with_index();
    let race = |seeds: [u32; 4], flags: &str| {
        let parent = tempdir().unwrap();
        let index = parent.path().join("index");
        let start = |seed| build(FASTA, &index, &format!("{SMALL} {flags} --seed {seed}")).spawn();
        let outputs = seeds.map(start).map(|child| child.unwrap().wait_with_output().unwrap());
        let winners: Vec<u32> =
            (0..4).filter(|&n| outputs[n].status.success()).map(|n| seeds[n]).collect();
        for loser in outputs.into_iter().filter(|output| !output.status.success()) {
            expect(Ok(loser), 1, "a different index");
        }
        assert_eq!(names(parent.path()), ["index"]);
        (winners, files(&index))
    };
    let alone = |seed: u32| {
        let flags = format!("{SMALL} --overwrite --seed {seed}");
        expect(build(FASTA, &reference, &flags).output(), 0, "fingerprint");
        files(&reference)
    };

    let (winners, found) = race([1, 1, 1, 1], "");
    assert!(winners.len() == 4 && found == alone(1));
    let (winners, found) = race([1, 2, 3, 4], "");
    assert!(winners.len() == 1 && found == alone(winners[0]));
    let (winners, found) = race([1, 2, 3, 4], "--overwrite");
    assert!(winners.len() == 4 && winners.into_iter().any(|seed| found == alone(seed)));
}

#[test]
fn a_running_build_is_not_cleared_away_by_another() {
    let parent = tempdir().unwrap();
    let index = parent.path().join("index");
    let mut slow = build(FASTA, &index, LARGER).arg("--overwrite").spawn().unwrap();
    await_staged(&mut slow, parent.path(), &[], "index", 0);
    expect(build(FASTA, &index, SMALL).arg("--overwrite").output(), 0, "fingerprint");
    expect(slow.wait_with_output(), 0, "fingerprint");
    assert_eq!(names(parent.path()), ["index"]);
}

#[test]
fn others_can_read_the_index_as_the_umask_allows() {
    let parent = tempdir().unwrap();
    let index = parent.path().join("new/parents/index");
    expect(after("umask 027", &build(FASTA, &index, SMALL)).output(), 0, "Built");
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(&index), 0o750);
    assert!(names(&index).iter().all(|name| mode(&index.join(name)) == 0o640));
}
