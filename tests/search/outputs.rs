//! Results appear whole or not at all, and keep the command-line contract.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::lab::{BINARY, Lab, number, rows};

#[test]
fn the_tables_and_the_summary_keep_their_contract() {
    let lab = Lab::simulated();
    let table = lab.search("run.mgf --index index --no-rescore --precursor-tolerance 3Da --top 3");
    let contract =
        "file\tscan\tcharge\trank\tsequence\tpeptide\tproteins\tis_decoy\tscore\tq_value\t";
    assert!(table.starts_with(contract));
    let all = rows(&table);
    assert!(all.iter().all(
        |row| row["score"] == row["xcorr"] && row["q_value"].is_empty() == (row["rank"] != "1")
    ));
    assert!(all.iter().any(|row| row["peptide"].contains("M[+15.994915]")));

    let winners: Vec<_> = all.iter().filter(|row| row["rank"] == "1").collect();
    let fdr = |least: f64| {
        let count = |decoy| {
            winners.iter().filter(|w| number(w, "score") >= least && w["is_decoy"] == decoy).count()
                as f64
        };
        (count("true") + 1.0) / count("false")
    };
    let fdrs: Vec<(f64, f64)> =
        winners.iter().map(|w| (number(w, "score"), fdr(number(w, "score")))).collect();
    for winner in &winners {
        let accepting = fdrs.iter().filter(|(least, _)| *least <= number(winner, "score"));
        let least = accepting.fold(1.0, |q, (_, fdr)| fdr.min(q));
        assert_eq!(number(winner, "pooled_q_value"), least);
    }

    let summary = lab.summary("out");
    assert_eq!(
        (&summary["spectra_read"], &summary["spectra_searched"]),
        (&400.into(), &400.into())
    );
    assert_eq!(summary["settings"]["precursor-tolerance"], "3Da");
    assert!(summary["stage_seconds"]["search"].is_f64());
    lab.expect("inspect index", 0, summary["index_fingerprint"].as_str().unwrap());
}

#[test]
fn earlier_results_are_replaced_only_when_asked_and_other_files_never() {
    let lab = Lab::simulated();
    fs::create_dir(lab.path("out")).unwrap();
    lab.write("out/notes.txt", "mine");
    lab.ok("search run.mgf --index index --format pin --out out");
    let first = lab.read("out/psms.tsv");
    lab.expect("search run.mgf --index index --top 2 --out out", 1, "--overwrite");
    lab.expect("search db.fasta --index index --out out --overwrite", 1, "db.fasta");
    assert_eq!(lab.read("out/psms.tsv"), first);

    lab.ok("search run.mgf --index index --top 2 --out out --overwrite");
    assert!(lab.read("out/psms.tsv") != first && lab.read("out/notes.txt") == "mine");
    assert!(lab.names("out").iter().all(|name| !name.starts_with('.') && !name.ends_with(".pin")));
}

#[test]
fn the_pin_has_the_gradients_of_drip_and_didea() {
    let lab = Lab::simulated();
    lab.search("run.mgf --index index --no-rescore --score didea --format pin");
    let pin = lab.read("out/psms.pin");
    let header: Vec<&str> = pin.lines().next().unwrap().split('\t').collect();
    for name in ["drip_slope_deletion", "didea_slope_unshifted"] {
        let at = header.iter().position(|column| *column == name).unwrap();
        let slopes = pin
            .lines()
            .skip(1)
            .map(|line| line.split('\t').nth(at).unwrap().parse::<f64>().unwrap());
        assert!(slopes.filter(|&slope| slope > 0.0).count() > 200, "{name}");
    }
}

#[test]
fn a_full_disk_leaves_the_earlier_results_or_nothing() {
    let lab = Lab::simulated();
    let first = lab.search("run.mgf --index index");
    let names = lab.names("out");
    for out in ["out", "new"] {
        let script = format!(
            "ulimit -f 40; exec \"$0\" search run.mgf --index index --top 2 --overwrite --out {out}"
        );
        let output = lab.command("sh", "-c").args([&script, BINARY]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write the results"));
    }
    assert!(
        lab.read("out/psms.tsv") == first && lab.names("out") == names && !lab.path("new").exists()
    );
}

#[test]
fn a_stopped_search_takes_its_temporary_index_away() {
    let lab = Lab::simulated();
    let mut search = lab.command(BINARY, "search /dev/stdin --fasta db.fasta --out out");
    let mut search = search.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let _held_open = search.stdin.take();
    let mut said = BufReader::new(search.stderr.take().unwrap()).lines();
    assert!(said.any(|line| line.unwrap().contains("Search settings")));
    assert_eq!(lab.names("out").len(), 1);
    lab.command("sh", "-c").arg(format!("kill {}", search.id())).status().unwrap();
    assert!(!search.wait().unwrap().success());
    assert!(!lab.path("out").exists());
}

#[test]
fn inspect_describes_an_index_and_draws_a_bin() {
    let lab = Lab::simulated();
    let said = lab.expect("inspect index", 0, "enzyme = \"trypsin\"");
    assert!(said.contains("sharing") && said.contains("bytes per peptidoform"));
    let nearest = lab.expect("inspect index --bin 1", 1, "nearest");
    let dot = lab.expect(
        &format!("inspect index --bin {}", nearest.split_whitespace().last().unwrap()),
        0,
        "digraph",
    );
    assert!(dot.contains(" -> end [label=\""));
}

#[test]
fn the_version_names_the_simd_level_and_completions_name_the_flags() {
    let lab = Lab::empty();
    lab.expect("--version", 0, trellis_core::viterbi::Simd::best().name());
    for shell in ["bash", "zsh", "fish"] {
        lab.expect(&format!("completions {shell}"), 0, "precursor-tolerance");
    }
    for command in
        ["", "build-index", "search", "merge", "train", "explain", "inspect", "verify", "upgrade"]
    {
        lab.expect(&format!("{command} --help"), 0, "Example");
    }
}
