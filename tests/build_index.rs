//! `trellis build-index` as its users run it.

mod building;

use std::fs;
use std::io::Write;
use std::path::Path;

use building::{FASTA, build, expect, files, names};
use index_builder::Description;
use tempfile::tempdir;
use trellis_core::index::Index;

/// Each peptidoform as `ProForma accessions`, with `decoy` before a decoy's.
fn listing(index: &Path) -> Vec<String> {
    let index = Index::open(index).unwrap();
    let proteins = index.proteins(&Vec::from_iter(0..index.contents().proteins as u32)).unwrap();
    let mut lines = Vec::new();
    for part in 0..index.parts().len() {
        let listed = index.each_record(part, |record| {
            let places = record.occurrences.iter().map(|at| &*proteins[&at.protein].accession);
            let (peptidoform, places) =
                (index.alphabet().proforma(record.peptidoform), Vec::from_iter(places));
            let side = if record.is_decoy { "decoy " } else { "" };
            lines.push(format!("{side}{peptidoform} {}", places.join(";")));
        });
        listed.unwrap();
    }
    lines.sort();
    lines
}

#[test]
fn threads_memory_and_location_leave_the_bytes_alone() {
    let scratch = tempdir().unwrap();
    let at = |name| scratch.path().join(name);
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    zipped.write_all(fs::read_to_string(FASTA).unwrap().replace('\n', "\r\n").as_bytes()).unwrap();
    fs::write(at("simulated.fasta"), zipped.finish().unwrap()).unwrap();

    let space = "--specificity none --max-length 16 --fragments high-res";
    expect(build(FASTA, &at("a"), space).args(["--threads", "1"]).output(), 0, "Built");
    expect(build(FASTA, &at("c"), space).args(["--threads", "5"]).output(), 0, "Built");
    let tight = format!("{space} --memory-limit 61MB");
    expect(build(at("simulated.fasta"), &at("b"), &tight).output(), 0, "more during the build");
    assert!(files(&at("a")) == files(&at("b")) && files(&at("a")) == files(&at("c")));
}

#[test]
fn saved_settings_repeat_the_build_and_flags_win_over_them() {
    let scratch = tempdir().unwrap();
    let at = |name| scratch.path().join(name);
    let flags = "--preset tmt --enzyme lys-c --missed-cleavages 0 --clip-methionine --seed 5 \
        --variable-mod Phospho@STY,max=1 --variable-mod nterm:Q-17.026549 --fragments low-res";
    expect(build(FASTA, &at("a"), flags).output(), 0, "\"TMT6plex@nterm\"");
    let again = |out, flags| {
        build(FASTA, &at(out), flags).arg("--settings").arg(at("a/settings.toml")).output()
    };
    expect(again("b", ""), 0, "Built");
    assert!(files(&at("a")) == files(&at("b")));
    let said = expect(again("c", "--clip-methionine=false --fixed-mod none"), 0, "seed = 5");
    assert!(said.contains("clip-methionine = false") && said.contains("fixed-mod = []"), "{said}");
}

#[test]
fn supplied_decoys_combine_with_plain_contaminants() {
    let scratch = tempdir().unwrap();
    let at = |name| scratch.path().join(name);
    let main = ">a\nDEFGHIK\n>b\nDEFGHLKWWSTEYR\n>rev_a\nHGFEDSK\n>rev_b\nWWSTEYR\n";
    fs::write(at("main.fa"), main).unwrap();
    fs::write(at("crap.fa"), ">keratin\nYSTVEFK\n").unwrap();
    let mut command = build(at("main.fa"), &at("index"), "--missed-cleavages 0 --decoys reverse");
    expect(command.arg("--contaminants").arg(at("crap.fa")).output(), 0, "used as decoys: 2");
    let expected = [
        "DEFGHIK a;b",
        "WWSTEYR b",
        "YSTVEFK keratin",
        "decoy HGFEDSK rev_a",
        "decoy YFEVTSK keratin",
    ];
    assert_eq!(listing(&at("index")), expected);
    let proteins = Index::open(&at("index")).unwrap().proteins(&[0, 2, 4]).unwrap();
    let marks: Vec<_> = proteins.values().map(|p| (p.is_decoy, p.is_contaminant)).collect();
    assert_eq!(marks, [(false, false), (true, false), (false, true)]);
}

#[test]
fn what_cannot_be_built_is_refused_and_leaves_nothing() {
    let scratch = tempdir().unwrap();
    let spectra = FASTA.replace(".fasta", ".mgf");
    let vast = "--specificity none --max-mass 16000 --max-length 100 --max-variable-mods 12 \
        --variable-mod ADEGKLSTVY+1";
    for (fasta, flags, status, said) in [
        (&*spectra, "", 1, "simulated.mgf: expected a FASTA file"),
        ("missing.fasta", "", 1, "missing.fasta: cannot read"),
        (FASTA, vast, 1, "narrow the search space"),
        (FASTA, "--min-mass 4990 --max-length 8", 1, "no target peptide"),
        (FASTA, "--memory-limit 10MB", 1, "raise --memory-limit to 80MB"),
        (FASTA, "--memory-limit 2000", 2, "with its unit"),
        (FASTA, "--fixed-mod C+57 --fixed-mod C+58", 2, "both fixed"),
        (FASTA, "--fixed-mod G-60", 2, "leave G with a mass"),
        (FASTA, "--settings missing.toml", 1, "missing.toml: cannot read"),
    ] {
        expect(build(fasta, &scratch.path().join("index"), flags).output(), status, said);
        assert_eq!(names(scratch.path()), [""; 0]);
    }
}

#[test]
#[ignore = "needs the public data"]
fn the_digest_of_the_tide_demo_is_tides() {
    let demo = test_data::folder().join("tide-demo");
    let scratch = tempdir().unwrap();
    let flags = "--missed-cleavages 0 --min-length 6 --min-mass 200 --max-mass 7200 \
        --variable-mod none --fragments low-res";
    expect(build(demo.join("small-yeast.fasta"), scratch.path(), flags).output(), 0, "Built");
    let counts = Description::of(&Index::open(scratch.path()).unwrap()).unwrap().counts;
    assert_eq!((counts.proteins, counts.target_forms, counts.decoy_forms), (56, 1735, 1735));
    let ours = listing(scratch.path()).join("\n").replace("[+57.021464]", "");
    let ours: Vec<&str> = ours.lines().filter_map(|line| line.split(' ').next()).collect();
    for row in fs::read_to_string(demo.join("reference.tsv")).unwrap().lines().skip(1) {
        assert!(ours.contains(&row.split('\t').nth(2).unwrap()), "{row}");
    }
}
