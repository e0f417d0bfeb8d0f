//! Matches that wait on disk give the files of those held in memory, and a search or a merge that
//! cannot finish costs nothing that was finished.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Output, Stdio};
use std::time::{Duration, Instant};

use confidence::Training;
use psms::{Block, Collector, Parts};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use searcher::MemoryLimit;

use crate::lab::{BINARY, Lab, accepted, assert_same};

/// A sweep then has about ten spectra, and no match stays in memory.
const TIGHT: &str = "--memory-limit 400kB";

/// Has `a.mgf`, `c.mgf`, and `b.mgf`, which proves unreadable after many spectra.
fn three_files() -> Lab {
    let lab = Lab::simulated();
    let records = lab.records();
    lab.write("a.mgf", records[..250].concat());
    lab.write("b.mgf", records.concat().repeat(2) + "BEGIN IONS\n");
    lab.write("c.mgf", records[250..].concat());
    lab
}

/// The name and the bytes of each file that is not hidden.
fn files(lab: &Lab, dir: &str) -> Vec<(String, Vec<u8>)> {
    let names = lab.names(dir).into_iter().filter(|name| !name.starts_with('.'));
    names.map(|name| (name.clone(), fs::read(lab.path(dir).join(name)).unwrap())).collect()
}

/// But for the files that give times or settings, and the line of pepXML that has its date.
#[track_caller]
fn assert_same_files(lab: &Lab, a: &str, b: &str) {
    assert_eq!(lab.names(a), lab.names(b));
    for ((name, ours), (_, theirs)) in files(lab, a).into_iter().zip(files(lab, b)) {
        let after_date = |bytes: &[u8]| bytes.splitn(3, |&it| it == b'\n').last().map(Vec::from);
        match &*name {
            "search.part" | "settings.toml" | "summary.json" | "report.html" => {}
            "psms.pep.xml" => assert!(after_date(&ours) == after_date(&theirs), "{b}/{name}"),
            _ => assert!(ours == theirs, "{b}/{name}"),
        }
    }
}

#[test]
fn every_file_is_the_same_under_any_limit() {
    let lab = three_files();
    let formats = "--format pin,pepxml,mzidentml,mztab,parquet";
    // With a given tolerance no spectrum waits, so `b.mgf` has matches in the store when it fails.
    for flags in [
        "--precursor-tolerance 3Da --top 3 --fragment-tolerance 20ppm",
        "--precursor-tolerance -20..90Da",
    ] {
        let run = |words: &str| lab.expect(&format!("{words} {formats} --overwrite"), 1, "b.mgf");
        let search =
            |rest: &str| run(&format!("search a.mgf b.mgf c.mgf --index index {flags} {rest}"));
        assert!(!search("--out roomy").contains("may need"));
        assert!(accepted(&lab.read("roomy/psms.tsv")).len() > 100);
        let said = search(&format!("{TIGHT} --threads 3 --out tight"));
        assert_eq!(said.matches("may need").count(), 1);
        search("--memory-limit 8MB --threads 1 --out between");
        search(&format!("--shard 1/2 {TIGHT} --out one"));
        search("--shard 2/2 --memory-limit 1GiB --out two");
        run(&format!("merge two one {TIGHT} --out merged"));
        run("merge tight --out again");
        for other in ["tight", "between", "merged", "again"] {
            assert_same_files(&lab, "roomy", other);
        }
    }
}

#[test]
fn the_limit_is_a_setting_that_needs_its_unit() {
    let lab = Lab::simulated();
    lab.write("lab.toml", "[search]\nmemory-limit = '400kB'\nrescore = false");
    let search = "search run.mgf --index index --overwrite --out out";
    lab.expect(&format!("{search} --settings lab.toml"), 0, "more than --memory-limit 400kB");
    lab.ok(&format!("{search} --settings lab.toml --memory-limit 1GiB"));
    assert!(lab.read("out/settings.toml").contains("memory-limit = \"1073741824B\""));
    lab.ok("merge out --out merged");
    assert!(!lab.read("merged/settings.toml").contains("memory-limit"));
    lab.expect(&format!("{search} --memory-limit 350MB --threads 12"), 0, "on 12 threads may need");
    lab.expect(&format!("{search} --memory-limit 2000"), 2, "with its unit");
    lab.expect("merge out --memory-limit 2000 --out no", 2, "with its unit");
}

/// With samples that are smaller than either file, than the search, and than neither.
#[test]
fn a_sample_gives_the_same_scores_on_disk_from_shards_and_without_shortcuts() {
    let lab = three_files();
    let search = "search a.mgf c.mgf --index index --precursor-tolerance 3Da --top 7 --no-report";
    lab.ok(&format!("{search} --out whole"));
    (1..=2).for_each(|it| drop(lab.ok(&format!("{search} --shard {it}/2 --out {it}"))));
    let scores = |dirs: &[&str], collector: Collector, most_spectra: usize, reuses: bool| {
        let training =
            Training { most_spectra, most_candidates: most_spectra.saturating_mul(2), reuses };
        let (parts, mut whole) =
            Parts::open(&Vec::from_iter(dirs.iter().map(|it| lab.path(it)))).unwrap();
        parts.join(&mut whole, collector).unwrap().unwrap();
        let rescored =
            confidence::rescore_from(training, whole, trellis_core::viterbi::Simd::best()).unwrap();
        assert!(rescored.weights.is_some(), "{:?}", rescored.notes);
        let (store, mut scores) = (&rescored.results.matches, Vec::new());
        let add = |block: &Block| {
            scores.extend(block.psms.iter().map(|psm| psm.score));
            Ok(())
        };
        store.each(store.blocks(), add).unwrap();
        (scores, store.held().is_some())
    };
    let (expected, is_held) = scores(&["whole"], Collector::default(), 120, true);
    assert!(is_held && expected != scores(&["whole"], Collector::default(), 400, true).0);
    let on_disk = Collector::on_disk(&lab.path(""), MemoryLimit(1)).unwrap();
    assert!(scores(&["2", "1"], on_disk, 120, true) == (expected, false));
    // Without further rows, every PSM is eligible.
    lab.ok("search a.mgf c.mgf --index index --precursor-tolerance 3Da --no-report --out best");
    for (dir, most_spectra) in [("whole", 120), ("whole", usize::MAX), ("best", 300)] {
        let [fast, plain] =
            [true, false].map(|it| scores(&[dir], Collector::default(), most_spectra, it));
        assert!(fast == plain, "{dir} {most_spectra}");
    }
}

#[test]
fn blocks_that_are_filled_at_once_are_those_filled_one_by_one() {
    let (lab, mut rng) = (three_files(), ChaCha8Rng::seed_from_u64(1));
    lab.ok("search a.mgf c.mgf --index index --precursor-tolerance 3Da --top 30 --out whole");
    let found = psms::Results::read(&lab.path("whole")).unwrap();
    let mut spectra =
        Vec::from_iter(found.matches.held().unwrap().iter().cloned().flat_map(Block::into_spectra));
    spectra.iter_mut().for_each(|(_, psms)| psms.truncate(rng.random_range(0..60)));
    let mut plain = Vec::new();
    for (spectrum, psms) in spectra.iter().filter(|it| !it.1.is_empty()).cloned() {
        Block::append(&mut plain, spectrum, psms.into_iter());
    }
    let fast = Block::all(spectra);
    assert!(plain.len() > 2 && fast == plain);
    // The last block of a file keeps no room for more.
    let ends = [&fast, &plain].map(|all| all.iter().rfind(|it| it.spectra[0].file == 0).unwrap());
    assert!(ends.iter().all(|it| it.psms.capacity() == it.psms.len()));
}

/// Runs a command whose files may not pass so many blocks, as on a disk that fills.
fn with_room_for(lab: &Lab, blocks: u32, words: &str) -> Output {
    let script = format!("ulimit -f {blocks}; exec \"$0\" {words}");
    lab.command("sh", "-c").args([&script, BINARY]).output().unwrap()
}

/// Checks that `out` has nothing but a part, which merges to `table`. Gives its directory, and clears up.
#[track_caller]
fn merge_kept(lab: &Lab, table: &str) -> String {
    let [hidden] = &lab.names("out")[..] else { panic!("{:?}", lab.names("out")) };
    let kept = format!("out/{hidden}");
    assert!(hidden.starts_with(".unfinished-") && lab.names(&kept) == ["search.part"]);
    lab.expect("search run.mgf --index index --check --out out", 0, &kept);
    lab.ok(&format!("merge {kept} --no-report --out out"));
    assert_same(table, &lab.read("out/psms.tsv"), "merged");
    fs::remove_dir_all(lab.path("out")).unwrap();
    kept
}

#[test]
fn a_search_that_fills_the_disk_keeps_its_part_once_that_is_finished() {
    let lab = Lab::simulated();
    let words = "search run.mgf --index index --top 3 --format mzidentml --no-report --out";
    lab.ok(&format!("{words} whole"));
    let blocks = |name| lab.path("whole").join(name).metadata().unwrap().len() as u32 / 512;
    let (part, largest) = (blocks("search.part"), blocks("psms.mzid"));
    assert!(part + 4 < largest);
    let search = |blocks| {
        let failed = with_room_for(&lab, blocks, &format!("{words} out"));
        assert_eq!(failed.status.code(), Some(1));
        String::from_utf8(failed.stderr).unwrap()
    };
    assert!(!search(part - 2).contains("kept") && !lab.path("out").exists());
    let said = search(part + 2);
    assert!(said.contains(&merge_kept(&lab, &lab.read("whole/psms.tsv"))), "{said}");
}

#[test]
fn a_search_that_is_stopped_after_its_last_spectrum_keeps_its_part() {
    let lab = Lab::simulated();
    let table = lab.search("run.mgf --index index");
    fs::remove_dir_all(lab.path("out")).unwrap();
    let wait_until = |is_done: &mut dyn FnMut() -> bool| {
        let start = Instant::now();
        while !is_done() {
            assert!(start.elapsed() < Duration::from_secs(300), "it hangs");
            std::thread::sleep(Duration::from_millis(2));
        }
    };
    let wait_for = |is_wanted: &dyn Fn(&String) -> bool| {
        wait_until(&mut || lab.path("out").exists() && lab.names("out").iter().any(is_wanted));
    };
    // Under this limit its first words are a warning before the FDR, which waits on a full pipe.
    let words =
        "search run.mgf --fasta db.fasta --memory-limit 300000001B --threads 2 -q --out out";
    for is_heard in [true, false] {
        let (mut messages, stderr) = std::io::pipe().unwrap();
        let mut filler = stderr.try_clone().unwrap();
        std::thread::spawn(move || filler.write_all(&vec![0; 2 << 20]));
        let mut child = lab.command(BINARY, words).stderr(stderr).spawn().unwrap();
        wait_for(&|name| lab.path("out").join(name).join("search.part").exists());
        let kill = format!("kill -TERM {}", child.id());
        assert!(lab.command("sh", "-c").arg(kill).status().unwrap().success());
        wait_for(&|name| name.ends_with("-stopped"));
        let said = is_heard.then(|| std::io::read_to_string(&mut messages).unwrap());
        wait_until(&mut || child.try_wait().unwrap().is_some());
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
        let kept = merge_kept(&lab, &table);
        assert!(said.is_none_or(|said| said.replace('\0', "").contains(&kept)));
    }
}

/// The size that files may have grows, so the disk seems full at one stage after another.
#[test]
fn a_merge_that_fills_the_disk_leaves_its_parts_and_no_results() {
    let lab = three_files();
    lab.ok("search a.mgf --index index --out a");
    lab.ok("search c.mgf --index index --out c");
    let before = [files(&lab, "a"), files(&lab, "c")];
    let merge = |out: &str, blocks: u32| {
        let words = format!("merge a c {TIGHT} --format mzidentml --overwrite --out {out}");
        with_room_for(&lab, blocks, &words)
    };
    let mut blocks = 1;
    while let failed = merge("new", blocks)
        && !failed.status.success()
    {
        assert!(String::from_utf8_lossy(&failed.stderr).contains("cannot write the results"));
        assert!(failed.status.code() == Some(1) && !lab.path("new").exists());
        assert_eq!(merge("a", blocks).status.code(), Some(1));
        assert!(before == [files(&lab, "a"), files(&lab, "c")]);
        assert_eq!(lab.names("a").len(), before[0].len());
        blocks *= 4;
    }
    assert!(blocks > 100);
    assert!(merge("a", blocks).status.success());
    assert_same_files(&lab, "new", "a");
}

#[test]
fn a_killed_search_leaves_the_earlier_part_and_none_of_its_own() {
    let lab = Lab::simulated();
    let table = lab.search("run.mgf --index index");
    let before = files(&lab, "out");
    assert!(lab.command("mkfifo", "z").status().unwrap().success());
    for out in ["out", "new"] {
        let words = format!(
            "search run.mgf z --index index --fragment-tolerance 20ppm {TIGHT} --overwrite --out {out}"
        );
        let mut child = lab.command(BINARY, &words).stderr(Stdio::null()).spawn().unwrap();
        // It opens the pipe once it has stored the matches of the first file, and then waits.
        let pipe = File::options().write(true).open(lab.path("z")).unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
        drop(pipe);
        let hidden = format!("{out}/{}", lab.names(out)[0]);
        let stored = lab.path(&hidden).join(&lab.names(&hidden)[0]);
        assert!(hidden.contains("/.unfinished-") && stored.metadata().unwrap().len() > 10_000);
        lab.expect(&format!("merge {hidden} --out no"), 1, "missing");
        fs::rename(stored, lab.path(&hidden).join("search.part")).unwrap();
        lab.expect(&format!("merge {hidden} --out no"), 1, "truncated");
    }
    assert!(files(&lab, "new").is_empty() && files(&lab, "out") == before);
    lab.ok("merge out --no-report --out merged");
    assert_same(&table, &lab.read("merged/psms.tsv"), "merged");
}
