//! Reporter ions of known ratios come back in the tables.

use crate::lab::{Lab, accepted, assert_same, columns, number, rows};
use crate::simulated_runs::{Peaks, Peptide, Scan, mzml, mzxml, proteins, term};

const TMT10: [(&str, f64); 4] =
    [("126", 126.127726), ("127N", 127.124761), ("127C", 127.131081), ("131", 131.13818)];
const SEARCH: &str = "--index index --quantify tmt10 --no-rescore";

/// Channel 127C follows the protein.
fn reporters(peptide: &Peptide) -> Peaks {
    let amounts = [1e3, 2e3, 1e3 * (1 + peptide.protein % 3) as f64, 4e3];
    TMT10.iter().zip(amounts).map(|(channel, amount)| (channel.1, amount)).collect()
}

/// An MS1 scan before each MS2 scan. Every tenth precursor is a fifth of its window, and its
/// reporters are wrong.
fn ms2_run(peptides: &[Peptide]) -> Vec<Scan> {
    let scans = |(at, peptide): (usize, &Peptide)| {
        let (mut survey, mut ms2) = (vec![(peptide.mz, 1e5)], peptide.ms2(peptide.seconds));
        ms2.peaks.extend(reporters(peptide));
        if at % 10 == 0 {
            survey.push((peptide.mz + 0.1, 4e5));
            ms2.peaks.last_mut().unwrap().1 *= 50.0;
        }
        [Scan { level: 1, seconds: peptide.seconds, peaks: survey, ..Scan::default() }, ms2]
    };
    peptides.iter().enumerate().flat_map(scans).collect()
}

/// Checks each protein's ratios in these columns, which are those of [`TMT10`].
#[track_caller]
fn assert_ratios(lab: &Lab, samples: [&str; 4]) {
    let (table, proteins) = (rows(&lab.read("out/protein_quantities.tsv")), proteins(lab));
    assert!(table.len() > 35);
    for row in table {
        let protein = proteins.iter().position(|it| it.0 == row["proteins"]).unwrap();
        let ratios = samples.map(|sample| number(&row, sample) / number(&row, samples[0]));
        assert_eq!(ratios, [1.0, 2.0, (1 + protein % 3) as f64, 4.0], "{row:?}");
    }
}

#[test]
fn pure_scans_of_accepted_psms_give_the_ratios() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    lab.write("run.mzML", mzml(&ms2_run(&peptides)));
    let with = lab.search(&format!("run.mzML {SEARCH} --no-normalise"));
    assert_ratios(&lab, ["run_126", "run_127N", "run_127C", "run_131"]);
    let scans = rows(&lab.read("out/reporters.tsv"));
    assert_eq!(scans.len(), peptides.len());
    let cells =
        |at: usize| ["scan", "reporter_scan", "purity", "127N", "128N"].map(|it| &*scans[at][it]);
    assert_eq!(cells(0), ["2", "2", "0.2000", "2000.0", ""]);
    assert_eq!(cells(1), ["4", "4", "1.0000", "2000.0", ""]);

    lab.search(&format!("run.mzML {SEARCH} --min-purity 0"));
    let table = rows(&lab.read("out/peptide_quantities.tsv"));
    let total = |sample| table.iter().map(|row| number(row, sample)).sum::<f64>();
    assert!((total("run_131") / total("run_126") - 1.0).abs() < 1e-5);
    assert!(table.iter().any(|row| number(row, "run_131") > 5.0 * number(row, "run_126")));

    assert_same(&with, &lab.search("run.mzML --index index --no-rescore"), "PSMs");
    assert!(!lab.path("out/reporters.tsv").exists());
}

#[test]
fn a_scan_and_its_psm_have_one_purity() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    // The file states a neighbour, the second isotope peak, or a first that has a peak below it.
    let scans = |(at, peptide): (usize, &Peptide)| {
        let (mut survey, mut ms2) = (peptide.envelope(1e6), peptide.ms2(peptide.seconds));
        let step = survey[1].0 - survey[0].0;
        survey.extend([(peptide.mz + 0.21, 1e5), (peptide.mz - step, 5e4)]);
        ms2.precursor = Some((peptide.mz + [0.21, step, 0.0][at % 3], peptide.charge));
        ms2.peaks.extend(reporters(peptide));
        [Scan { level: 1, seconds: peptide.seconds, peaks: survey, ..Scan::default() }, ms2]
    };
    lab.write("run.mzML", mzml(&Vec::from_iter(peptides.iter().enumerate().flat_map(scans))));
    let psms = accepted(&lab.search(&format!("run.mzML {SEARCH}")));
    let scans = rows(&lab.read("out/reporters.tsv"));
    let quantified = rows(&lab.read("out/peptide_quantities.tsv"));
    assert!(quantified.len() > 200);
    for psm in psms.iter().filter(|psm| quantified.iter().any(|it| it["peptide"] == psm["peptide"]))
    {
        let scan = scans.iter().find(|scan| scan["scan"] == psm["scan"]).unwrap();
        assert_eq!(scan["purity"], psm["precursor_purity"]);
    }
}

#[test]
fn ms3_scans_find_their_ms2_scans_however_the_file_links_them() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    let filter = |text: String| term(1000512, format!("FTMS + c NSI d Full {text}@cid35.00"));
    for link in ["reference", "mzXML", "trailer", "filter", "precursor", "order"] {
        let mut scans = Vec::new();
        for cycle in peptides.chunks(if link == "order" { 1 } else { 3 }) {
            let first = scans.len() + 1;
            for peptide in cycle {
                let mut ms2 = peptide.ms2(peptide.seconds);
                ms2.peaks.extend(TMT10.map(|channel| (channel.1, 77.0)));
                scans.push(Scan { terms: filter(format!("ms2 {:.2}", peptide.mz)), ..ms2 });
            }
            for (number, peptide) in (first..).zip(cycle) {
                let mz = if link == "precursor" { peptide.mz } else { 150.5 };
                let terms = match link {
                    "trailer" => format!(
                        r#"<userParam name="[Thermo Trailer Extra]Master Scan Number:" value="{number}"/>"#
                    ),
                    "filter" => filter(format!("ms3 {:.2}@cid35.00 150.50", peptide.mz)),
                    _ => String::new(),
                };
                let parent = matches!(link, "reference" | "mzXML").then_some(number);
                let (precursor, peaks) = (Some((mz, 1)), reporters(peptide));
                scans.push(Scan {
                    level: 3,
                    seconds: peptide.seconds,
                    precursor,
                    parent,
                    terms,
                    peaks,
                });
            }
        }
        lab.write("sps.mzML", if link == "mzXML" { mzxml(&scans) } else { mzml(&scans) });
        lab.search(&format!("sps.mzML {SEARCH} --no-normalise"));
        assert_ratios(&lab, ["sps_126", "sps_127N", "sps_127C", "sps_131"]);
        assert_eq!(rows(&lab.read("out/reporters.tsv")).len(), peptides.len(), "{link}");
    }
}

#[test]
fn fractions_are_summed_by_a_design_also_after_shards_and_jobs_per_file() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    lab.write("f1.mzML", mzml(&ms2_run(&peptides[..150])));
    lab.write("f2.mzML", mzml(&ms2_run(&peptides[100..])));
    let row = |(file, at): (&str, usize)| {
        format!("{file}.raw;P;TMT{};=s{at};c{}\r\n", TMT10[at].0, at % 2)
    };
    let design: String =
        ["f1", "f2"].iter().flat_map(|&it| [0, 1, 2, 3].map(|at| row((it, at)))).collect();
    lab.write("design.csv", format!("\u{feff}File;Plex;Channel;Sample;Condition\r\n{design}"));
    let flags = format!("{SEARCH} --design design.csv --no-normalise");
    lab.search(&format!("f1.mzML f2.mzML {flags}"));
    assert_ratios(&lab, ["'=s0", "'=s1", "'=s2", "'=s3"]);
    let long = lab.read("out/msstats.csv").replace(',', "\t");
    let mut described = columns(&long, "Channel Mixture Run Condition BioReplicate");
    described.dedup();
    assert_eq!((described.len(), described[2].join(" ")), (4, "127N P P c1 '=s1".into()));
    let mut sums = columns(&long, "Channel Intensity");
    sums.dedup();
    assert_eq!([&sums[0][1], &sums[1][1]], ["1000.0", "2000.0"]);

    lab.ok(&format!("search f1.mzML {flags} --shard 1/2 --out a"));
    lab.ok(&format!("search f1.mzML {flags} --shard 2/2 --out b"));
    lab.ok(&format!("search f2.mzML {flags} --out c"));
    lab.ok("merge c b a --out merged --threads 3 --memory-limit 400kB");
    for table in
        ["reporters.tsv", "peptide_quantities.tsv", "protein_quantities.tsv", "msstats.csv"]
    {
        assert_same(
            &lab.read(&format!("out/{table}")),
            &lab.read(&format!("merged/{table}")),
            table,
        );
    }

    lab.write("f2.mzML", mzml(&ms2_run(&peptides[101..])));
    lab.expect("merge a b c --out changed", 1, "f2.mzML has changed");
    std::fs::remove_file(lab.path("f2.mzML")).unwrap();
    lab.expect("merge a b c --out changed", 1, "or merge with --quantify off");
    assert!(!lab.path("changed").exists());
    lab.ok("merge a b c --quantify off --out changed");
}

#[test]
fn a_site_sums_the_scans_that_localise_it() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    lab.write("run.mzML", mzml(&ms2_run(&peptides)));
    let space = "--fasta db.fasta --variable-mod M+15.994915 --variable-mod AEL+15.9949";
    let flags = "--quantify tmt10 --quantify-fdr 0.1 --no-normalise --no-rescore";
    lab.search(&format!("run.mzML {space} {flags}"));
    let (sites, proteins) = (rows(&lab.read("out/site_quantities.tsv")), proteins(&lab));
    let mut methionines = 0;
    for row in &sites {
        let protein = proteins.iter().position(|it| it.0 == row["protein"]).unwrap();
        assert_eq!(
            proteins[protein].1[number(row, "position") as usize - 1..][..1],
            row["residue"]
        );
        assert_eq!(number(row, "run_126"), 1e3 * number(row, "peptides"));
        assert_eq!(number(row, "run_127C") / number(row, "run_126"), (1 + protein % 3) as f64);
        assert!(number(row, "probability") >= 0.75);
        methionines += usize::from(row["residue"] == "M" && row["modification"] == "Oxidation");
    }
    // Some oxidised peptides lack the ions that would place the oxygen.
    let oxidised = lab.read("out/peptide_quantities.tsv").matches("[+15.99").count();
    assert!(
        methionines >= 15 && sites.len() < oxidised,
        "{methionines}, {}, {oxidised}",
        sites.len()
    );
}

#[test]
fn impurities_are_taken_out() {
    let lab = Lab::simulated();
    lab.write("run.mzML", mzml(&ms2_run(&Peptide::all(&lab))));
    let others = "127N 127C 128N 128C 129N 129C 130N 130C 131".replace(' ', ",0,0\n");
    lab.write("lot.csv", format!("tag,-1,+1\n126,0,20%\n{others},0,0\n"));
    lab.search(&format!("run.mzML {SEARCH} --impurities lot.csv"));
    let scan = &rows(&lab.read("out/reporters.tsv"))[1];
    assert_eq!([&scan["126"], &scan["127N"]], ["1250.0", "2000.0"]);
    assert_eq!(number(scan, "127C") % 1000.0, 750.0);
}

#[test]
fn what_cannot_be_quantified_is_said_and_still_identified() {
    let lab = Lab::simulated();
    lab.expect(
        &format!("search run.mgf {SEARCH} --out none"),
        0,
        "run.mgf: it has no reporter ions",
    );
    assert!(rows(&lab.read("none/peptides.tsv")).len() > 200);
    assert!(rows(&lab.read("none/protein_quantities.tsv")).is_empty());

    let mut scans = ms2_run(&Peptide::all(&lab));
    scans.iter_mut().for_each(|scan| scan.terms = term(1000512, "ITMS + c NSI d Full ms"));
    lab.write("trap.mzML", mzml(&scans));
    let words = format!("search trap.mzML {SEARCH} --out trap");
    lab.expect(&words, 0, "too coarse to tell N from C channels");
    let scan = &rows(&lab.read("trap/reporters.tsv"))[0];
    assert_eq!(
        ["126", "127N", "127C", "is_resolved"].map(|it| &*scan[it]),
        ["1000.0", "", "", "false"]
    );
    assert!(rows(&lab.read("trap/peptide_quantities.tsv")).is_empty());
}

#[test]
fn stray_peaks_are_no_reporters_and_a_search_without_the_label_is_told_so() {
    let lab = Lab::simulated();
    let stray = |(at, peptide): (usize, &Peptide)| {
        let mut ms2 = peptide.ms2(peptide.seconds);
        ms2.peaks.retain(|peak| peak.0 > 132.0);
        ms2.peaks.extend(reporters(peptide).into_iter().skip(at % 4).take(1));
        Scan { terms: term(1000512, "ITMS + c NSI d Full ms"), ..ms2 }
    };
    lab.write("run.mzML", mzml(&Vec::from_iter(Peptide::all(&lab).iter().enumerate().map(stray))));
    let search = format!("search run.mzML {SEARCH} --overwrite --out out");
    let said = lab.expect(&search, 0, "it has no reporter ions");
    assert!(said.contains("lacks the label of tmt10, +229.162932") && !said.contains("too coarse"));
    lab.ok("build-index db.fasta --preset tmt --out index --overwrite");
    assert!(!lab.ok(&search).contains("lacks the label"));
}

#[test]
fn a_sample_of_contaminants_alone_is_said_not_to_be_normalised() {
    let lab = Lab::simulated();
    lab.write("run.mzML", mzml(&ms2_run(&Peptide::all(&lab))));
    lab.write("other.fasta", ">other\nWWHHCCMMKWHWHCMCMR\n");
    lab.ok("build-index other.fasta --contaminants db.fasta --out index --overwrite");
    lab.expect(&format!("search run.mzML {SEARCH} --out out"), 0, "no sample is normalised");
    assert_ratios(&lab, ["run_126", "run_127N", "run_127C", "run_131"]);
}

#[test]
fn mistakes_are_refused_before_the_search() {
    let lab = Lab::simulated();
    lab.write("design.tsv", "file\nother.raw\n");
    let refused = |flags: &str, status: i32, text: &str| {
        lab.expect(&format!("search run.mgf --fasta missing.fasta {flags} --out no"), status, text);
        assert!(!lab.path("no").exists());
    };
    refused("--quantify tmt6 --design design.tsv", 1, "design.tsv: no row names run.mgf");
    refused("--quantify tmt6 --impurities design.tsv", 1, "there is no header");
    refused("--design design.tsv", 2, "design has no effect without --quantify");
    refused("--quantify label-free --min-purity 0.7", 2, "isobaric labels");
    refused("--quantify tmt6 --quantify-fdr 5", 2, "5% is 0.05");
}
