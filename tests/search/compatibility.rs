//! Every index, model and result directory that a release wrote opens whole. Their fixtures never
//! change.

use std::fs;

use trellis_core::index::FORMAT_VERSION;

use crate::lab::{FIXTURES, Lab, assert_same, columns, rows};

const SEARCHED: &str = "file scan charge peptide proteins xcorr drip drip_alignment native_id \
    title retention_seconds precursor_mz candidates";

fn formats() -> Lab {
    let lab = Lab::empty();
    std::os::unix::fs::symlink(format!("{FIXTURES}/formats"), lab.path("formats")).unwrap();
    fs::copy(format!("{FIXTURES}/simulated.mgf"), lab.path("run.mgf")).unwrap();
    lab
}

#[test]
fn an_index_of_every_format_verifies_and_gives_its_rows() {
    let lab = formats();
    for version in 1..=FORMAT_VERSION {
        let index = format!("formats/index-{version}");
        lab.expect(&format!("verify {index}"), 0, "is sound");
        lab.expect(&format!("inspect {index}"), 0, "simulated");
        let mut found = Vec::new();
        for fragments in ["low-res", "high-res"] {
            let flags = format!(
                "run.mgf --index {index} --no-rescore --precursor-tolerance 3Da --fragments {fragments}"
            );
            let table = lab.search(&format!("{flags} --engine trellis"));
            assert_same(&table, &lab.search(&format!("{flags} --engine direct")), &flags);
            found.extend(columns(&table, "fragments scan peptide proteins xcorr"));
        }
        found.sort();
        assert_eq!(
            found,
            columns(&lab.read(&format!("{index}.tsv")), "fragments scan peptide proteins xcorr")
        );
    }
}

#[test]
fn a_model_of_every_format_is_read_and_used() {
    let lab = formats();
    let models: Vec<_> =
        lab.names("formats").into_iter().filter(|name| name.starts_with("model-")).collect();
    assert!(models.len() >= 2);
    for model in models {
        let fragments = if model.contains("low-res") { "low-res" } else { "high-res" };
        let flags = format!(
            "run.mgf --index formats/index-1 --no-rescore --score drip --fragments {fragments}"
        );
        let with = columns(&lab.search(&format!("{flags} --model formats/{model}")), "drip");
        assert!(!with.is_empty() && with != columns(&lab.search(&flags), "drip"));
    }
}

/// Rescoring may improve, so only what the search itself found must be as the release wrote it.
#[test]
fn results_of_every_format_merge_and_explain() {
    let lab = formats();
    for version in 1..=psms::PART_VERSION {
        let dir = format!("formats/part-{version}");
        let merge = |parts: &str| {
            lab.ok(&format!("merge {parts} --format pin --out out --overwrite"));
            lab.read("out/psms.tsv")
        };
        let merged = merge(&format!("{dir}/shard-1 {dir}/shard-2"));
        assert_same(&merged, &merge(&format!("{dir}/whole")), &dir);

        let (released, found) =
            (lab.read(&format!("{dir}/whole/psms.tsv")), columns(&merged, SEARCHED));
        let mut confident = rows(&released);
        confident.retain(|row| row["q_value"].parse().is_ok_and(|q: f64| q <= 0.05));
        assert!(confident.len() > 40);
        // Which wrong candidate wins a spectrum depends on the rescorer's weights. A decoy must
        // still be in the part with its scores, and a target must still win.
        let part = psms::Results::read(&lab.path(format!("{dir}/whole"))).unwrap();
        for row in &confident {
            if row["is_decoy"] == "true" {
                let scores = ["xcorr", "drip"].map(|name| row[name].parse::<f64>().unwrap());
                let scan: u64 = row["scan"].parse().unwrap();
                let mut rivals = part.matches.held().unwrap().iter().flat_map(|block| {
                    block.psms.iter().filter(|it| block.spectrum(it).scan == scan)
                });
                let spelled = |it: &psms::Psm| {
                    [part.search.index.alphabet.proforma(it.peptidoform()), it.charge.to_string()]
                };
                let is_same = |it: &psms::Psm| {
                    spelled(it) == ["peptide", "charge"].map(|name| row[name].clone())
                };
                assert!(
                    rivals.any(|it| it.is_decoy
                        && is_same(it)
                        && [it.xcorr, it.drip.score] == scores)
                );
                continue;
            }
            let cells: Vec<_> = SEARCHED.split(' ').map(|name| row[name].clone()).collect();
            assert!(found.contains(&cells), "{cells:?}");
        }
        let (scan, sequence) = (&confident[0]["scan"], &confident[0]["sequence"]);
        lab.expect(&format!("explain {dir}/whole --scan {scan}"), 0, &sequence[..4]);
        lab.expect(&format!("explain {dir}/shard-1 --scan 3"), 0, "<svg");
    }
}

#[test]
fn format_1_opens_with_other_ions_a_model_and_no_features() {
    let lab = Lab::empty();
    let dir = format!("{FIXTURES}/formats/part-1/low-res");
    lab.ok(&format!("merge {dir} --out out"));
    let released = fs::read_to_string(format!("{dir}/psms.tsv")).unwrap();
    let kept = format!("{SEARCHED} score fragments");
    assert!(rows(&released).len() > 40);
    assert_eq!(columns(&lab.read("out/psms.tsv"), &kept), columns(&released, &kept));
}

#[test]
fn a_relative_path_of_format_1_is_made_absolute_only_if_the_file_is_there() {
    let lab = Lab::empty();
    let dir = format!("{FIXTURES}/formats/part-1/whole");
    let location = || {
        lab.ok(&format!("merge {dir} --format mztab --no-report --overwrite --out out"));
        let text = lab.read("out/psms.mztab");
        text.lines().find_map(|it| it.strip_prefix("MTD\tms_run[1]-location\t")).unwrap().to_owned()
    };
    let given = location();
    assert_eq!(given, lab.summary("out")["files"][0]["path"]);
    lab.write(&given, "");
    let here = lab.path(&given).canonicalize().unwrap();
    assert_eq!(location(), format!("file://{}", here.display()));
}

#[test]
fn results_of_a_later_format_are_refused_with_the_reason() {
    let lab = Lab::empty();
    fs::create_dir(lab.path("later")).unwrap();
    lab.write("later/search.part", "trellis part 999\n");
    lab.expect("merge later --out out", 1, "it has format 999");
}
