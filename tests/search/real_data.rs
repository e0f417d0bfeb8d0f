//! Searches of public data.

use std::collections::HashMap;

use crate::lab::{Lab, accepted, assert_same, columns, number, rows};

const TIDE_SPACE: &str = "data/tide-demo/small-yeast.fasta --out index --missed-cleavages 0 --min-length 6 \
    --min-mass 200 --max-mass 7200 --fixed-mod C+57.02146 --variable-mod none";

#[test]
#[ignore = "needs the public data"]
fn xcorr_and_its_p_value_are_tides() {
    let lab = Lab::with_data();
    lab.ok(&format!("build-index {TIDE_SPACE}"));
    let flags =
        "--index index --precursor-tolerance 3Da --fragments low-res --no-rescore --top 100";
    let found = rows(&lab.search(&format!("data/tide-demo/demo.ms2 {flags} --score xcorr-pvalue")));
    let key = |row: &crate::lab::Row, peptide: &str| {
        (row["scan"].clone(), row["charge"].clone(), row[peptide].replace('I', "L"))
    };
    let found: HashMap<_, _> = found.iter().map(|row| (key(row, "sequence"), row)).collect();
    let (mut xcorrs, mut p_values) = (Vec::new(), Vec::new());
    for tide in rows(&lab.read("data/tide-demo/reference.tsv")) {
        let ours = found[&key(&tide, "peptide")];
        xcorrs
            .extend(tide["xcorr"].parse().map(|xcorr: f64| (number(ours, "xcorr") - xcorr).abs()));
        p_values.extend(
            tide["exact_p_value"]
                .parse()
                .map(|p: f64| (number(ours, "xcorr_p_value") / p - 1.0).abs()),
        );
    }
    let largest = |errors: &[f64]| errors.iter().copied().fold(0.0, f64::max);
    println!("largest errors: XCorr {:e}, p-value {:e}", largest(&xcorrs), largest(&p_values));
    assert_eq!((xcorrs.len(), p_values.len()), (734, 690));
    assert!(largest(&xcorrs) < 1e-4 && largest(&p_values) < 0.01);
}

#[test]
#[ignore = "needs the public data"]
fn the_same_spectra_give_the_same_psms_in_any_format() {
    let lab = Lab::with_data();
    lab.ok(&format!("build-index {TIDE_SPACE}"));
    let search = |file: &str| {
        let table = lab
            .search(&format!("data/{file} --index index --precursor-tolerance 3Da --no-rescore"));
        columns(&table, "spectrum_index charge peptide xcorr q_value")
    };
    let ms2 = search("tide-demo/demo.ms2");
    assert!(ms2.len() > 150);
    assert_eq!(ms2, search("formats/crux_demo.mgf"));
    assert_eq!(ms2, search("formats/crux_demo.mzML"));
}

#[test]
#[ignore = "needs the public data"]
fn every_format_sample_is_searched_or_gets_a_message() {
    let lab = Lab::with_data();
    lab.ok(&format!("build-index {TIDE_SPACE}"));
    for name in lab.names("data/formats") {
        let words = format!(
            "search data/formats/{name} --index index --precursor-tolerance 3Da --overwrite --out out"
        );
        match &*name {
            "agilent_no_ms2.mzXML" | "sciex_no_spectra.mzML" => drop(lab.expect(&words, 1, &name)),
            "psi_tiny_1.1.mzML" => drop(lab.expect(&words, 1, "profile mode")),
            _ => drop(lab.ok(&words)),
        }
        match &*name {
            "ethcd.mzML" => assert!(lab.summary("out")["ions"]["bycz"].is_u64()),
            "numpress_etd_yeast.mzML" => assert!(lab.summary("out")["ions"]["cz"].is_u64()),
            _ => {}
        }
    }
}

#[test]
#[ignore = "needs the public data"]
fn both_engines_agree_on_real_runs_of_both_resolutions() {
    let lab = Lab::with_data();
    lab.ok("build-index data/fasta/yeast_sgd.fasta.gz --out index");
    for run in [
        "lowres_yeast_crux_random601.ms2.gz --precursor-tolerance 3Da",
        "highres_yeast_velos_small.mzML.gz",
    ] {
        for score in ["xcorr", "drip"] {
            let flags =
                format!("data/spectra/{run} --index index --score {score} --no-rescore --top 5");
            let table = lab.search(&format!("{flags} --engine trellis"));
            assert_same(&table, &lab.search(&format!("{flags} --engine direct")), &flags);
        }
    }
    let default = lab.search(
        "data/spectra/lowres_yeast_crux_random601.ms2.gz --precursor-tolerance 3Da --index index",
    );
    assert!(accepted(&default).len() >= 102);
}
