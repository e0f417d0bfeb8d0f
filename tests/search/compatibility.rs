//! Every index and model that a release wrote opens whole. Their fixtures never change.

use std::fs;

use trellis_core::index::FORMAT_VERSION;

use crate::lab::{FIXTURES, Lab, assert_same, columns};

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
