//! Sites, shifted ions, mass offsets and the hint at a lacking modification, on the simulated run.

use std::collections::BTreeMap;

use crate::lab::{Lab, Row, accepted, assert_same, columns, number, rows};

const OPEN: &str = "--precursor-tolerance -150..500Da";

/// The label of each record that has one, by its position in the file.
fn labels(lab: &Lab) -> BTreeMap<String, String> {
    let label = |(at, record): (usize, &String)| {
        Some((
            at.to_string(),
            record.lines().find_map(|line| line.strip_prefix("SEQ="))?.to_owned(),
        ))
    };
    lab.records().iter().enumerate().filter_map(label).collect()
}

/// The simulated run with its oxidised spectra four times, so that their class can reach 1% FDR.
fn enriched() -> Lab {
    let lab = Lab::simulated();
    let copies = |record: &String| record.repeat(if record.contains("M[") { 4 } else { 1 });
    lab.write("run.mgf", lab.records().iter().map(copies).collect::<String>());
    lab
}

/// The positions, from 1, of the oxidised residues of a label.
fn oxidised(label: &str) -> Vec<usize> {
    let before = |(at, _)| label[..at].bytes().filter(u8::is_ascii_uppercase).count() + 1;
    label.match_indices("M[").map(before).collect()
}

fn sequence(label: &str) -> String {
    label.chars().filter(char::is_ascii_uppercase).collect()
}

/// `(place, probability)`.
fn sites(row: &Row) -> Vec<(&str, f64)> {
    let site = |text| Some((str::split_once(text, '[')?.0, text.rsplit_once(':')?.1.parse().ok()?));
    row["sites"].split_terminator(';').map(|text| site(text).unwrap()).collect()
}

/// Writes the run as `heavier.mgf`, with each precursor so many isotopes too heavy.
fn write_heavier(lab: &Lab, isotopes: f64) {
    let heavier = |record: &String| {
        let value = |key: &str| record.lines().find_map(|line| line.strip_prefix(key)).unwrap();
        let (mz, charge) = (value("PEPMASS=").split(' ').next().unwrap(), &value("CHARGE=")[..1]);
        let step = isotopes * 1.003355 / charge.parse::<f64>().unwrap();
        record.replacen(&format!("={mz}"), &format!("={}", mz.parse::<f64>().unwrap() + step), 1)
    };
    lab.write("heavier.mgf", lab.records().iter().map(heavier).collect::<String>());
}

#[test]
fn sites_find_the_oxidised_residue_among_all_that_may_be() {
    let lab = enriched();
    let space = "--fasta db.fasta --variable-mod M+15.994915 --variable-mod AEL+15.9949";
    let (labels, table) = (labels(&lab), lab.search(&format!("run.mgf {space}")));
    let (mut sure, mut choices) = (0, 0);
    for row in accepted(&table).iter().filter(|row| labels.contains_key(&row["spectrum_index"])) {
        let truth = oxidised(&labels[&row["spectrum_index"]]);
        let total: f64 = sites(row).iter().map(|site| site.1).sum();
        assert!((total - truth.len() as f64).abs() < 0.002, "{row:?}");
        for (place, _) in sites(row).into_iter().filter(|site| site.1 >= 0.9) {
            assert!(truth.iter().any(|at| place == format!("M{at}")), "{row:?}");
            sure += 1;
        }
        choices += sites(row).len();
    }
    assert!(sure >= 30 && choices > 3 * sure, "{sure} of {choices}");

    let fasta = lab.read("db.fasta");
    let listed = rows(&lab.read("out/sites.tsv"));
    for row in &listed {
        let entry = fasta
            .split('>')
            .find(|entry| entry.starts_with(&format!("{} ", row["protein"])))
            .unwrap();
        let protein: String = entry.lines().skip(1).collect();
        let at = number(row, "position") as usize;
        assert_eq!(protein[at - 1..at].replace('I', "L"), row["residue"].replace('I', "L"));
    }
    let rates: Vec<f64> = listed.iter().map(|row| number(row, "false_localisation_rate")).collect();
    assert!(listed.len() >= 30 && rates.is_sorted() && 2.0 * rates[0] < rates[rates.len() - 1]);

    let whole = lab.read("out/sites.tsv");
    for shard in 1..=2 {
        lab.ok(&format!("search run.mgf {space} --shard {shard}/2 --out part-{shard}"));
    }
    lab.ok("merge part-1 part-2 --out merged");
    assert_same(&whole, &lab.read("merged/sites.tsv"), "merged sites");
}

#[test]
fn a_shift_is_placed_and_named_in_open_and_offset_searches() {
    let lab = enriched();
    lab.ok("build-index db.fasta --variable-mod none --out plain");
    let labels = labels(&lab);
    let singly: Vec<_> = labels.iter().filter(|(_, label)| oxidised(label).len() == 1).collect();
    for flags in [OPEN, "--mass-offsets 0,15.994915,31.98983"] {
        let table = lab.search(&format!("run.mgf --index plain {flags}"));
        let found = rows(&table);
        let is_placed = |&&(index, label): &&(&String, &String)| {
            found.iter().filter(|row| &row["spectrum_index"] == index).any(|row| {
                let best: Vec<usize> = row["mass_shift_sites"]
                    .split_terminator(';')
                    .map(|it| it.parse().unwrap())
                    .collect();
                row["sequence"] == sequence(label)
                    && best.len() <= 3
                    && best.contains(&oxidised(label)[0])
            })
        };
        let placed = singly.iter().filter(is_placed).count();
        assert!(singly.len() >= 30 && placed * 10 >= singly.len() * 9, "{flags}: {placed}");
        let mut unshifted =
            accepted(&table).into_iter().filter(|row| number(row, "mass_shift").abs() < 0.5);
        assert!(unshifted.all(|row| row["mass_shift_sites"].is_empty()));
        let peak = &lab.summary("out")["mass_shift_peaks"][1];
        assert_eq!([&peak["likely_cause"], &peak["explanation"]], ["oxidation", "Oxidation@M"]);
        assert!(lab.read("out/mass_shifts.tsv").contains("\tOxidation@M\t35\t"));

        let off = lab.search(&format!("run.mgf --index plain {flags} --shifted-ions off"));
        assert!(rows(&off).iter().all(|row| row["mass_shift_sites"].is_empty()));
        assert_eq!(
            columns(&off, "scan charge candidates"),
            columns(&table, "scan charge candidates")
        );
    }
    assert!(
        accepted(&lab.read("out/psms.tsv")).iter().all(|row| number(row, "error_ppm").abs() < 21.0)
    );
}

#[test]
fn a_common_modification_is_found_under_an_isotope_error_that_its_fragments_lack() {
    let lab = enriched();
    lab.ok("build-index db.fasta --variable-mod none --out plain");
    write_heavier(&lab, 1.0);
    let labels = labels(&lab);
    let oxidised_rows = |run: &str| {
        let mut found = rows(&lab.search(&format!("{run} --index plain {OPEN}")));
        found.retain(|row| {
            let label = labels.get(&row["spectrum_index"]);
            label.is_some_and(|it| oxidised(it).len() == 1 && sequence(it) == row["sequence"])
        });
        found
    };
    let (right, heavier) = (oxidised_rows("run.mgf"), oxidised_rows("heavier.mgf"));
    let scores_as_well = |row: &&Row| {
        let same = right.iter().find(|it| it["spectrum_index"] == row["spectrum_index"]);
        same.is_some_and(|it| number(row, "xcorr") > 0.95 * number(it, "xcorr"))
            && row["isotope_error"] == "0"
            && number(row, "mass_shift") > 16.9
    };
    let count = heavier.iter().filter(scores_as_well).count();
    assert!(right.len() >= 30 && count * 10 >= right.len() * 8, "{count} of {}", right.len());
    let cut = rows(&lab.search("heavier.mgf --index plain --precursor-tolerance -150..16.5Da"));
    assert!(cut.iter().all(|row| number(row, "mass_shift") <= 16.5));
}

#[test]
fn the_leading_ranks_of_a_shifted_search_do_not_depend_on_top() {
    let lab = Lab::simulated();
    for flags in ["", "--no-rescore --shifted-ions on"] {
        let leading = |top: u32| {
            let table = lab.search(&format!("run.mgf --index index {OPEN} {flags} --top {top}"));
            let mut all = columns(&table, "rank scan charge peptide mass_shift_sites score");
            all.retain(|row| ["1", "2", "3"].contains(&&*row[0]));
            all
        };
        assert!(leading(3) == leading(60), "{flags}");
    }
}

#[test]
fn changes_of_the_sequence_and_of_the_precursor_are_called_that() {
    let lab = Lab::simulated();
    let names = |flags: &str, run: &str| -> Vec<String> {
        lab.search(&format!("{run} {flags} --precursor-tolerance -400..900Da"));
        rows(&lab.read("out/mass_shifts.tsv"))
            .iter()
            .map(|row| row["explanation"].clone())
            .collect()
    };
    let has = |names: &[String], name: &str| names.iter().any(|it| it == name);
    // The index has only the parts of the peptides that missed a cleavage.
    let found = names("--fasta db.fasta --missed-cleavages 0", "run.mgf");
    assert!(has(&found, "missed cleavage") && has(&found, "unmodified"), "{found:?}");

    // Each peptide of this proteome has a W too many.
    let padded = |label: &String| format!(">simulated_{label}\nW{}\n", sequence(label));
    let entries: String = labels(&lab)
        .values()
        .map(|it| sequence(it))
        .collect::<std::collections::BTreeSet<_>>()
        .iter()
        .map(padded)
        .collect();
    lab.write("padded.fasta", entries);
    let found = names("--fasta padded.fasta", "run.mgf");
    assert!(has(&found, "lost residue"), "{found:?}");

    write_heavier(&lab, 2.0);
    names("--index index", "heavier.mgf");
    assert_eq!(lab.summary("out")["mass_shift_peaks"][0]["explanation"], "isotope error");
}

#[test]
fn a_shift_that_undoes_a_modification_claims_no_site() {
    let lab = Lab::simulated();
    lab.ok(
        "build-index db.fasta --variable-mod Oxidation@M --variable-mod Phospho@STY --out phospho",
    );
    for flags in [&format!("{OPEN} --no-rescore --shifted-ions on"), "--mass-offsets 0,-79.966331"]
    {
        let found = accepted(&lab.search(&format!("run.mgf --index phospho {flags}")));
        let is_undone = |row: &&Row| {
            (number(row, "mass_shift") + 79.966).abs() < 0.05 && row["peptide"].contains("79.96")
        };
        assert!(found.len() > 250 && found.iter().filter(is_undone).count() == 0, "{flags}");
        assert!(!lab.read("out/sites.tsv").contains("Phospho"), "{flags}");
    }
}

#[test]
fn explain_says_where_the_shift_is() {
    let lab = Lab::simulated();
    let found =
        accepted(&lab.search(&format!("run.mgf --fasta db.fasta --variable-mod none {OPEN}")));
    let row = found.iter().find(|row| row["mass_shift_sites"].parse::<u8>().is_ok()).unwrap();
    let place = format!("on residue {}", row["mass_shift_sites"]);
    lab.expect(&format!("explain out --scan {}", row["scan"]), 0, &place);
}

#[test]
fn a_lacking_modification_gets_a_hint_and_a_complete_index_none() {
    let lab = enriched();
    lab.write("run.mgf", lab.read("run.mgf").repeat(4));
    let said = lab.ok("search run.mgf --fasta db.fasta --variable-mod none --out without");
    assert!(said.contains("the index lacks Oxidation@M, which may add"), "{said}");
    assert_eq!(said.matches("the index lacks").count(), 1, "{said}");
    let said = lab.ok("search run.mgf --index index --out with");
    assert!(!said.contains("the index lacks"), "{said}");
}
