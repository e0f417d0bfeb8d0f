//! What a search makes of unusual spectra and proteins.

use std::fmt::Write;

use trellis_core::chemistry::{
    Alphabet, Fragmentation, Fragmenter, Peptidoform, Resolution, Series, mass,
};

use crate::lab::{Lab, accepted, assert_same, columns, rows};

/// The ions of a peptide, as peak lines, and its precursor m/z.
fn perfect(sequence: &str, series: Series, charge: u8) -> (String, f64) {
    let alphabet = Alphabet::unmodified();
    let (codes, mut peaks) = (alphabet.encode(sequence).unwrap(), String::new());
    for ion in Fragmenter::new(&alphabet)
        .spectrum(Peptidoform(&codes), Fragmentation::new(Resolution::High, series, 2))
    {
        writeln!(peaks, "{:.4} 100", ion.mz).unwrap();
    }
    (peaks, mass::mz(alphabet.mass(Peptidoform(&codes)), charge))
}

#[test]
fn one_bad_file_is_named_and_the_others_finish() {
    let lab = Lab::simulated();
    let whole = lab.read("run.mgf");
    lab.write("cut.mgf", &whole.repeat(3)[..whole.len() * 5 / 2]);
    let clean = lab.search("run.mgf --index index");
    let said = lab.expect(
        "search cut.mgf run.mgf db.fasta absent.mgf --index index --out some",
        1,
        "cut.mgf",
    );
    assert!(
        said.contains("db.fasta") && said.contains("absent.mgf") && said.contains("3 of the files"),
        "{said}"
    );
    assert_same(&clean, &lab.read("some/psms.tsv"), "the good file");
    assert_eq!(lab.summary("some")["spectra_read"], 400);

    lab.expect("search cut.mgf --index index --out none", 1, "cut.mgf");
    assert!(!lab.path("none").exists());
}

#[test]
fn a_copied_file_and_a_search_of_nothing_get_a_warning() {
    let lab = Lab::simulated();
    lab.write("copy.mgf", lab.read("run.mgf"));
    lab.expect("search run.mgf copy.mgf --index index --quiet --out twice", 0, "counted twice");
    lab.expect("search run.mgf --index index --min-peaks 999 --quiet --out none", 0, "was skipped");
    assert_eq!(lab.summary("none")["skipped"]["too_few_peaks"], 400);
}

#[test]
fn the_order_of_spectra_changes_no_row() {
    let lab = Lab::simulated();
    let search = || {
        columns(
            &lab.search("run.mgf --index index --precursor-tolerance 3Da"),
            "title peptide score q_value",
        )
    };
    let forward = search();
    lab.write("run.mgf", lab.records().into_iter().rev().collect::<String>());
    assert_eq!(forward, search());
}

#[test]
fn unknown_charges_are_tried_and_counted_and_a_spectrum_has_one_winner() {
    let lab = Lab::simulated();
    let known = accepted(&lab.search("run.mgf --index index --no-rescore")).len();
    let lines = lab.read("run.mgf");
    lab.write(
        "run.mgf",
        lines.split_inclusive('\n').filter(|line| !line.starts_with("CHARGE")).collect::<String>(),
    );
    let table = lab.search("run.mgf --index index --no-rescore --precursor-tolerance 1Da --top 2");
    assert!(accepted(&table).len() > known - 15);
    assert_eq!(lab.summary("out")["spectra_of_unknown_charge"], 400);
    for same in rows(&table).chunk_by(|a, b| a["spectrum_index"] == b["spectrum_index"]) {
        let winners: Vec<_> = same.iter().filter(|row| !row["q_value"].is_empty()).collect();
        assert!(winners.len() == 1 && winners[0]["rank"] == "1");
    }
}

#[test]
fn several_precursors_of_one_charge_share_their_ranks() {
    let lab = Lab::empty();
    lab.write("db.fasta", ">a\nAGDESTVFR\n");
    let (peaks, mz) = perfect("AGDESTVFR", Series::By, 1);
    lab.write("run.ms2", format!("S\t1\t1\t{mz}\nZ\t2\t{mz}\nZ\t2\t{}\n{peaks}", mz + 0.5));
    let table =
        lab.search("run.ms2 --fasta db.fasta --no-rescore --precursor-tolerance 1Da --top 5");
    assert_eq!(columns(&table, "rank is_decoy"), [["1", "false"], ["2", "true"]]);
}

#[test]
fn twins_in_i_and_l_are_one_hit_and_users_text_stays_text() {
    let lab = Lab::empty();
    lab.write("db.fasta", ">=SUM(\"x\") first\nMKAGDLSTVFR\n>b;c\nAGDISTVFRGG\n");
    lab.write("crap.fasta", ">keratin\nAGDLSTVFR\n");
    let (peaks, mz) = perfect("AGDLSTVFR", Series::By, 2);
    lab.write(
        "run.mgf",
        format!("BEGIN IONS\nTITLE=@a\tb\nPEPMASS={mz}\nCHARGE=2\n{peaks}END IONS\n"),
    );
    let found = rows(&lab.search("run.mgf --fasta db.fasta --contaminants crap.fasta --top 5"));
    assert_eq!(found.len(), 2);
    assert_eq!((&*found[0]["sequence"], &*found[0]["other_spellings"]), ("AGDLSTVFR", "AGDISTVFR"));
    assert_eq!(found[0]["proteins"], "\"'=SUM(\"\"x\"\");b%3Bc;keratin\"");
    assert_eq!((&*found[0]["title"], &*found[0]["is_contaminant"]), ("'@a b", "true"));
    assert!(
        found[1]["proteins"].contains(";decoy_keratin") && found[1]["xcorr"] != found[0]["xcorr"]
    );
}

#[test]
fn c_and_z_ions_are_scored_when_asked_for() {
    let lab = Lab::empty();
    lab.write("db.fasta", ">a\nAGDESTVFHR\n");
    let (peaks, mz) = perfect("AGDESTVFHR", Series::Cz, 2);
    lab.write("run.mgf", format!("BEGIN IONS\nPEPMASS={mz}\nCHARGE=2\n{peaks}END IONS\n"));
    let matched = |ions: &str| {
        let flags =
            "--fasta db.fasta --decoys none --fragments high-res --score matched-peaks --ions";
        columns(&lab.search(&format!("run.mgf {flags} {ions}")), "matched_peaks q_value")
    };
    assert_eq!(matched("by"), [["0.0", ""]]);
    assert_eq!(matched("cz"), [["18.0", ""]]);
    assert_eq!(matched("bycz"), [["18.0", ""]]);
    assert!(lab.summary("out")["notes"].to_string().contains("no decoys"));
}

#[test]
fn absurd_values_are_searched_without_a_panic() {
    let lab = Lab::simulated();
    let mut mgf = String::new();
    for (mz, charge) in
        [("1e-9", 1), ("0.5", 3), ("600", 2), ("600", 3), ("15", 120), ("1e7", 2), ("1e300", 5)]
    {
        for peaks in [
            "1e-30 1e-30\n1e30 1e38",
            "300 1e38\n301 1e-38",
            "9e6 5",
            "200 1\n200 1\n200 1",
            "1190 4\n1249 9",
        ] {
            writeln!(mgf, "BEGIN IONS\nPEPMASS={mz}\nCHARGE={charge}+\n{peaks}\nEND IONS").unwrap();
        }
    }
    lab.write("odd.mgf", mgf);
    for score in searcher::Score::WORDS {
        for flags in [
            "--fragments low-res --deisotope",
            "--fragments high-res --remove-precursor --format pin",
        ] {
            let table = lab.search(&format!("odd.mgf --index index --min-peaks 1 --precursor-tolerance 3Da --score {score} {flags}"));
            assert!(
                rows(&table).len() >= 10 && !table.contains("NaN") && !table.contains("inf"),
                "{score} {flags}"
            );
            let summary = lab.summary("out");
            let skipped: u64 =
                summary["skipped"].as_object().unwrap().values().filter_map(|n| n.as_u64()).sum();
            assert_eq!(summary["spectra_searched"].as_u64().unwrap() + skipped, 35);
        }
    }
}
