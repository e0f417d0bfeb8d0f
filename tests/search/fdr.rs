//! A q-value is true, or it is not printed.

use std::collections::{BTreeSet, HashMap};

use crate::lab::{Lab, Row, accepted, columns, number, rows};

/// The accession and sequence of each simulated protein.
fn proteins(lab: &Lab) -> Vec<(String, String)> {
    let entry = |entry: &str| {
        let (header, body) = entry.split_once('\n').unwrap();
        (header.split(' ').next().unwrap().to_owned(), body.replace('\n', ""))
    };
    lab.read("db.fasta").split('>').skip(1).map(entry).collect()
}

fn fasta(entries: &[(String, String)]) -> String {
    entries.iter().map(|(name, sequence)| format!(">{name}\n{sequence}\n")).collect()
}

fn reversed(tag: &str, entries: &[(String, String)]) -> String {
    let reverse = |(name, sequence): &(String, String)| {
        (format!("{tag}{name}"), sequence.chars().rev().collect())
    };
    fasta(&entries.iter().map(reverse).collect::<Vec<_>>())
}

fn count(lab: &Lab, key: &str) -> f64 {
    lab.summary("out")["index"]["counts"][key].as_f64().unwrap()
}

#[track_caller]
fn assert_withheld(lab: &Lab, reason: &str) {
    let (summary, psms) = (lab.summary("out"), rows(&lab.read("out/psms.tsv")));
    assert!(summary["notes"].to_string().contains(reason), "{}", summary["notes"]);
    assert!(summary["psms_at_1_percent_fdr"].is_null() && !lab.path("out/proteins.tsv").exists());
    let estimates = ["q_value", "pooled_q_value", "posterior_error_probability"];
    assert!(
        psms.len() > 100 && psms.iter().all(|row| estimates.iter().all(|&it| row[it].is_empty()))
    );
}

#[test]
fn a_stray_decoy_gives_no_q_values() {
    let lab = Lab::simulated();
    lab.write("stray.fasta", lab.read("db.fasta") + &reversed("rev_", &proteins(&lab)[..1]));
    lab.expect("build-index stray.fasta --decoys none --out stray", 0, "too few decoys");
    lab.search("run.mgf --index stray");
    assert_withheld(&lab, "decoy peptides for");
}

#[test]
fn every_target_has_a_decoy_whatever_the_file_supplies() {
    let lab = Lab::simulated();
    let all = proteins(&lab);
    let pieces = all.iter().flat_map(|protein| protein.1.split_inclusive(['K', 'R']));
    let pieces = pieces.filter(|piece| (7..=50).contains(&piece.len()));
    let peptides: Vec<(String, String)> =
        pieces.enumerate().map(|(at, piece)| (format!("cut{at}"), piece.to_owned())).collect();
    for (text, said, supplied) in [
        (
            fasta(&all[..32]) + &reversed("rev_", &all[..32]) + &fasta(&all[32..]),
            "generated ones: 28",
            32.0,
        ),
        (reversed("##", &all) + &fasta(&all), "used as decoys: 60 (first: ##SIM001)", 60.0),
        (fasta(&peptides) + &reversed("rev_", &peptides), "replaced by generated ones", 0.0),
    ] {
        lab.write("own.fasta", text);
        lab.expect("search run.mgf --fasta own.fasta --out out --overwrite", 0, said);
        assert_eq!(count(&lab, "decoy_proteins"), supplied, "{said}");
        let ratio = count(&lab, "decoy_peptides") / count(&lab, "target_peptides");
        assert!((ratio - 1.0).abs() < 0.03, "{said}: {ratio}");
        assert!(accepted(&lab.read("out/psms.tsv")).len() > 200, "{said}");
    }
}

#[test]
fn a_decoy_tag_is_a_setting_of_the_index() {
    let lab = Lab::simulated();
    let mut shuffled = proteins(&lab);
    for (name, sequence) in &mut shuffled {
        *name = format!("X{name} scrambled");
        *sequence =
            [0, 1].iter().flat_map(|&from| sequence.chars().skip(from).step_by(2)).collect();
    }
    lab.write("own.fasta", lab.read("db.fasta") + &fasta(&shuffled));
    lab.expect("build-index own.fasta --out plain", 0, "give --decoy-tag");
    lab.expect("build-index own.fasta --decoy-tag Scrambled --out tagged", 2, "no FASTA header");
    lab.expect("build-index own.fasta --decoy-tag= --out tagged", 2, "blank");
    lab.expect("build-index own.fasta --decoy-tag scrambled --out plain", 1, "it has no decoy-tag");
    lab.expect(
        "build-index own.fasta --decoy-tag scrambled --out tagged",
        0,
        "60 target, 60 decoy",
    );
    lab.expect("build-index own.fasta --settings tagged/settings.toml --out tagged", 0, "already");
    assert!(!lab.read("plain/settings.toml").contains("decoy-tag"));
}

#[test]
fn poor_matches_that_are_mostly_targets_cost_the_q_values() {
    let lab = Lab::simulated();
    lab.write("foreign.fasta", reversed("", &proteins(&lab)));
    let table = lab.search("run.mgf --fasta foreign.fasta --precursor-tolerance 9Da --no-rescore");
    assert!(rows(&table).iter().all(|row| !row["q_value"].is_empty()));
    assert!(!lab.summary("out")["notes"].to_string().contains("poorest"));

    // The index's counts are sound, and yet five in six of its decoys compete as targets.
    let mut results = psms::Results::read(&lab.path("out")).unwrap();
    let mut blocks = results.matches.held().unwrap().to_vec();
    let decoys = blocks.iter_mut().flat_map(|block| &mut block.psms).filter(|psm| psm.is_decoy);
    decoys.enumerate().for_each(|(at, psm)| psm.is_decoy = at % 6 == 0);
    results.matches = blocks.into();
    std::fs::create_dir(lab.path("unfair")).unwrap();
    results.save(&lab.path("unfair/search.part")).unwrap();
    lab.ok("merge unfair --out out --overwrite");
    assert_withheld(&lab, "the poorest matches are");
}

/// Adds `shift` Da to the precursor of an MGF record.
fn shifted(record: &str, shift: f64) -> String {
    let value = |key: &str| record.split(key).nth(1).unwrap().lines().next().unwrap();
    let charge: f64 = value("CHARGE=").trim_end_matches('+').parse().unwrap();
    let mz = value("PEPMASS=").parse::<f64>().unwrap() + shift / charge;
    record.replace(&format!("PEPMASS={}", value("PEPMASS=")), &format!("PEPMASS={mz:.5}"))
}

#[test]
fn modifications_and_ragged_ends_have_classes_that_the_summary_counts() {
    let lab = Lab::simulated();
    let table = lab.search("run.mgf --fasta db.fasta --specificity semi --variable-mod Oxidation@M --variable-mod Phospho@Y");
    let sequences: HashMap<String, String> = proteins(&lab).into_iter().collect();
    for row in rows(&table).iter().filter(|row| row["is_decoy"] == "false") {
        let protein = format!("K{}", sequences[row["proteins"].split(';').next().unwrap()]);
        let start = protein.find(&row["sequence"]).unwrap();
        let is_site = |at: usize| {
            let (before, after) = protein.split_at(at);
            after.is_empty() || (before.ends_with(['K', 'R']) && !after.starts_with('P'))
        };
        let traits = [
            ("Oxidation", row["peptide"].contains("+15.99")),
            ("Phospho", row["peptide"].contains("+79.96")),
            ("semi-specific", !is_site(start) || !is_site(start + row["sequence"].len())),
        ];
        let names: Vec<&str> = traits.iter().filter(|it| it.1).map(|it| it.0).collect();
        let expected = if names.is_empty() { "unmodified".into() } else { names.join(";") };
        assert_eq!(row["fdr_class"], expected, "{}", row["peptide"]);
    }

    let (summary, accepted) = (lab.summary("out"), accepted(&table));
    let in_class = |name: &str| accepted.iter().filter(|row| row["fdr_class"] == name).count();
    let classes = summary["fdr_classes"].as_array().unwrap();
    assert!(classes.len() >= 4);
    for class in classes {
        assert_eq!(class["psms_at_1_percent_fdr"], in_class(class["name"].as_str().unwrap()));
    }
    // The run has 42 oxidised peptides, and none that is phosphorylated or semi-specific.
    assert!(in_class("Oxidation") >= 35, "{}", in_class("Oxidation"));
    assert_eq!(in_class("Oxidation") + in_class("unmodified"), accepted.len());
}

#[test]
fn a_common_mass_shift_has_a_class_and_rare_ones_share_one() {
    let lab = Lab::simulated();
    let shift = |scan: usize| match scan % 10 {
        0 => 42.0106,
        1 => 50.0 + scan as f64 / 10.0,
        _ => 0.0,
    };
    let records = lab.records().into_iter().zip(1..);
    lab.write("open.mgf", records.map(|(it, scan)| shifted(&it, shift(scan))).collect::<String>());
    let table = lab.search("open.mgf --index index --precursor-tolerance=-10..100Da");
    let mut seen = BTreeSet::new();
    for row in rows(&table) {
        let added = shift(row["scan"].parse().unwrap());
        if (number(&row, "mass_shift") - added).abs() < 0.02 && added > 0.0 {
            let expected = if added < 50.0 { "shift +42.01" } else { "rare shift" };
            assert_eq!(row["fdr_class"], expected);
            seen.insert(expected);
        }
    }
    assert_eq!(seen.len(), 2);
}

#[test]
fn a_sequence_competes_once_however_it_is_modified() {
    let lab = Lab::simulated();
    lab.search("run.mgf --index index --precursor-tolerance 3Da");
    let peptides = rows(&lab.read("out/peptides.tsv"));
    let mut seen = BTreeSet::new();
    let best: Vec<&Row> = peptides.iter().filter(|row| seen.insert(&row["sequence"])).collect();
    assert!(best.len() < peptides.len());
    let fdr = |kept: usize| {
        let decoys = best[..kept].iter().filter(|row| row["is_decoy"] == "true").count();
        (decoys + 1) as f64 / (kept - decoys) as f64
    };
    for row in &peptides {
        let rank = best.iter().position(|it| it["sequence"] == row["sequence"]).unwrap();
        let expected = (rank + 1..=best.len()).map(fdr).fold(1.0, f64::min);
        assert_eq!(number(row, "sequence_q_value"), expected);
    }
    let passes =
        |row: &&&Row| row["is_decoy"] == "false" && number(row, "sequence_q_value") <= 0.01;
    assert_eq!(
        lab.summary("out")["sequences_at_1_percent_fdr"],
        best.iter().filter(passes).count()
    );
}

#[test]
fn the_leading_ranks_do_not_depend_on_top() {
    let lab = Lab::simulated();
    // Without their charges, spectra have a list for each of several.
    lab.write("run.mgf", lab.records()[..150].concat().replace("CHARGE=3+\n", ""));
    let leading = |top: u32| {
        let flags = format!("run.mgf --index index --precursor-tolerance 9Da --top {top}");
        let mut found = columns(&lab.search(&flags), "rank scan charge peptide score q_value");
        found.retain(|row| row[0].parse::<u32>().unwrap() <= 5);
        found
    };
    let few = leading(5);
    assert!(few.len() > 750 && few == leading(5000));
    assert!(lab.summary("out")["rescoring_weights"].is_object());
}

#[test]
fn a_top_beyond_the_shortlist_only_adds_rows() {
    let lab = Lab::simulated();
    lab.write("run.mgf", lab.records()[..40].concat());
    for (score, flags) in [("hyperscore", ""), ("sgm", "--no-rescore"), ("didea", "--no-rescore")] {
        let search = |top: u32| {
            let wide = "run.mgf --index index --precursor-tolerance 200Da";
            let table = lab.search(&format!("{wide} --score {score} {flags} --top {top}"));
            columns(&table, &format!("rank scan peptide score {score} q_value"))
        };
        let all = search(120);
        assert!(all.len() > 40 * 100, "{score}: {}", all.len());
        for top in [5, 60] {
            let leading = all.iter().filter(|row| row[0].parse::<u32>().unwrap() <= top);
            assert!(search(top).iter().eq(leading), "{score} at --top {top}");
        }
    }
}

#[test]
fn many_psms_among_far_more_spectra_are_not_almost_nothing() {
    let lab = Lab::simulated();
    let empty = |at: usize| {
        let mz = 500.0 + at as f64 / 50.0;
        format!("BEGIN IONS\nPEPMASS={mz}\nCHARGE=2+\n{} 1\nEND IONS\n", mz / 2.0)
    };
    lab.write(
        "sparse.mgf",
        lab.read("run.mgf").repeat(2) + &(0..20_000).map(empty).collect::<String>(),
    );
    let table = lab.search("sparse.mgf --index index --no-rescore");
    assert!((500..1000).contains(&accepted(&table).len()));
    assert!(!lab.summary("out")["notes"].to_string().contains("almost nothing"));
}
