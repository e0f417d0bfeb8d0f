//! MS1 peaks of known areas come back in the tables, also where only another run identified them.

use std::collections::HashMap;

use rand::{Rng, SeedableRng};
use trellis_core::chemistry::mass;

use crate::lab::{Lab, Row, accepted, assert_same, number, rows};
use crate::simulated_runs::{Peptide, Scan, mzml, proteins, term};

const SEARCH: &str = "--index index --quantify label-free --no-rescore";
const AREA: f64 = 1e7;

/// Gaussian peaks among noise, with an MS2 scan at the apex of those that are `selected`.
fn run(
    peptides: &[Peptide],
    area: impl Fn(usize) -> f64,
    warp: fn(f64) -> f64,
    selected: impl Fn(usize) -> bool,
) -> Vec<Scan> {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(warp(1.0).to_bits());
    let apexes: Vec<f64> =
        peptides.iter().map(|it| warp(it.seconds) + rng.random_range(-1.0..1.0)).collect();
    let mut survey = |step: i32| {
        let seconds = 2.0 * f64::from(step);
        let noise = |_| (rng.random_range(300.0..1200.0), rng.random_range(1e3..2e3));
        let mut peaks: Vec<_> = (0..100).map(noise).collect();
        for (at, peptide) in peptides.iter().enumerate() {
            let height = area(at) * (-((seconds - apexes[at]) / 4.0).powi(2) / 2.0).exp() / 10.0265;
            peaks.extend(peptide.envelope(height).into_iter().filter(|peak| peak.1 > 1e3));
        }
        Scan { level: 1, seconds, peaks, ..Scan::default() }
    };
    let mut scans: Vec<Scan> = (0..380).map(&mut survey).collect();
    scans.extend(
        (0..peptides.len()).filter(|&at| selected(at)).map(|at| peptides[at].ms2(apexes[at])),
    );
    scans.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    scans
}

/// The rows of `precursors.tsv` for one file, each after the position of its peptide.
fn peaks(lab: &Lab, peptides: &[Peptide], file: &str) -> Vec<(usize, Row)> {
    let places: HashMap<&str, usize> = peptides.iter().map(|it| &*it.sequence).zip(0..).collect();
    let place = |row: Row| {
        let sequence: String = row["peptide"].chars().filter(char::is_ascii_uppercase).collect();
        Some((*places.get(&*sequence)?, row))
    };
    let table = rows(&lab.read("out/precursors.tsv"));
    let of_file = table.iter().filter(|row| row["file"] == file);
    assert_eq!(of_file.count(), accepted(&lab.read("out/peptides.tsv")).len());
    let found: Vec<_> =
        table.into_iter().filter(|row| row["file"] == file).filter_map(place).collect();
    assert!(found.len() > 200);
    found
}

fn is_near(found: f64, expected: f64) -> bool {
    (found / expected - 1.0).abs() < 0.02
}

#[test]
fn ratios_come_back_and_absent_peptides_are_not_transferred() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    // Run b has twice the load, later times and half the MS2 scans, and lacks every sixth peptide.
    let change = |protein: usize| if protein.is_multiple_of(5) { 3.0 } else { 1.0 };
    let in_b =
        |at: usize| if at % 6 == 1 { 0.0 } else { 2.0 * AREA * change(peptides[at].protein) };
    lab.write("a.mzML", mzml(&run(&peptides, |_| AREA, |time| time, |_| true)));
    let late = |time: f64| 30.0 + 1.05 * time + 5.0 * (time / 150.0).sin();
    lab.write("b.mzML", mzml(&run(&peptides, in_b, late, |at| at % 2 == 0)));
    lab.search(&format!("a.mzML b.mzML {SEARCH}"));
    for (at, row) in peaks(&lab, &peptides, "b.mzML") {
        if in_b(at) == 0.0 {
            assert_eq!([&row["intensity"], &row["transferred"]], ["", "false"]);
        } else {
            assert!(
                !row["intensity"].is_empty() && is_near(number(&row, "intensity"), in_b(at)),
                "{row:?}"
            );
            assert_eq!(row["transferred"] == "true", at % 2 == 1);
            assert_eq!(row["transfer_q_value"].parse().is_ok_and(|q: f64| q <= 0.01), at % 2 == 1);
        }
    }
    let (table, proteins) = (rows(&lab.read("out/protein_quantities.tsv")), proteins(&lab));
    assert!(table.iter().filter(|row| !row["b"].is_empty()).count() > 35);
    for row in table.iter().filter(|row| !row["b"].is_empty()) {
        let protein = proteins.iter().position(|it| it.0 == row["proteins"]).unwrap();
        assert!(is_near(number(row, "b") / number(row, "a"), change(protein)), "{row:?}");
    }

    // The parts need not know that they will be quantified.
    for (file, shard) in [("a", "1/2"), ("a", "2/2"), ("b", "1/1")] {
        let out = format!("--shard {shard} --out {file}{}", &shard[..1]);
        lab.ok(&format!("search {file}.mzML --index index --no-rescore {out}"));
    }
    lab.ok("merge b1 a1 a2 --quantify label-free --threads 3 --memory-limit 400kB --out merged");
    lab.ok("search --settings merged/settings.toml --index index --threads 1 --out again");
    for table in
        ["precursors.tsv", "peptide_quantities.tsv", "protein_quantities.tsv", "msstats.csv"]
    {
        for dir in ["merged", "again"] {
            assert_same(
                &lab.read(&format!("out/{table}")),
                &lab.read(&format!("{dir}/{table}")),
                table,
            );
        }
    }
    assert_eq!(lab.names("merged"), lab.names("again"));

    lab.write("groups.csv", "file,sample,condition,replicate\na,A,rest,7\nb,B,heat,8\n");
    lab.ok("merge out --quantify label-free --design groups.csv --out grouped");
    let long = rows(&lab.read("grouped/msstats.csv").replace(',', "\t"));
    let peaks = rows(&lab.read("grouped/precursors.tsv"));
    assert!(long.len() > 400);
    for row in long {
        let is_own = |peak: &&Row| peak["peptide"] == row["PeptideSequence"];
        let (file, described) = match &*row["Run"] {
            "A" => ("a.mzML", ["rest", "7", "L"]),
            _ => ("b.mzML", ["heat", "8", "L"]),
        };
        let peak = peaks.iter().filter(is_own).find(|peak| peak["file"] == file).unwrap();
        assert_eq!(
            ["Condition", "BioReplicate", "IsotopeLabelType"].map(|it| &*row[it]),
            described
        );
        assert_eq!(
            [&row["PrecursorCharge"], &row["Intensity"]],
            [&peak["charge"], &peak["intensity"]]
        );
    }

    lab.write("design.tsv", "file\tsample\tfraction\na\tS\t1\nb\tS\t2\n");
    for flags in ["--transfer-fdr 0", "--design design.tsv"] {
        lab.search(&format!("a.mzML b.mzML {SEARCH} {flags}"));
        assert_eq!(lab.summary("out")["quantification"]["transferred_peaks"], 0);
    }
    let summed = rows(&lab.read("out/peptide_quantities.tsv"));
    assert!(summed.iter().filter(|row| is_near(number(row, "S"), 3.0 * AREA)).count() > 50);
}

#[test]
fn strangers_at_the_mass_of_absent_peptides_are_not_transferred() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    // Run b lacks every fourth peptide, and has ions of its m/z and charge every 30 seconds.
    let is_absent = |at: usize| at % 4 == 1;
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let in_b = |at| if is_absent(at) { 0.0 } else { AREA };
    let mut scans = run(&peptides, in_b, |time| time + 9.0, |at| at % 2 == 0);
    for peptide in peptides.iter().skip(1).step_by(4) {
        let phase = rng.random_range(0.0..30.0);
        for scan in scans.iter_mut().filter(|scan| scan.level == 1) {
            let from_apex: f64 = (scan.seconds + phase) % 30.0 - 15.0;
            scan.peaks.extend(peptide.envelope(1e6 * (-(from_apex / 4.0).powi(2) / 2.0).exp()));
        }
    }
    lab.write("a.mzML", mzml(&run(&peptides, |_| AREA, |time| time, |_| true)));
    lab.write("b.mzML", mzml(&scans));
    lab.search(&format!("a.mzML b.mzML {SEARCH} --transfer-fdr 1"));
    let peaks = peaks(&lab, &peptides, "b.mzML");
    let wrong_and_all = |fdr: f64| {
        let passes = |row: &Row| row["transfer_q_value"].parse().is_ok_and(|q: f64| q <= fdr);
        let passing = peaks.iter().filter(|it| passes(&it.1));
        (passing.clone().filter(|it| is_absent(it.0)).count(), passing.count())
    };
    let (all, strict, loose) = (wrong_and_all(1.0), wrong_and_all(0.01), wrong_and_all(0.1));
    assert!(all.0 * 5 > all.1, "{all:?}");
    assert!(strict.0 * 50 <= strict.1, "{strict:?}");
    assert!(loose.0 * 5 <= loose.1 && loose.1 > 10, "{loose:?}");
}

/// An isomer of the peptide, and an MS2 scan with all its b and y ions.
fn isomer(peptide: &Peptide, seconds: f64) -> (String, Scan) {
    let (inner, last) = peptide.sequence.split_at(peptide.sequence.len() - 1);
    let isomer: String = inner.chars().rev().chain(last.chars()).collect();
    let mass = |letter| match letter {
        b'C' => 160.030_649,
        _ => mass::residue(letter).unwrap(),
    };
    let ions = |bond: usize| {
        let [b, y] = [&isomer[..bond], &isomer[bond..]].map(|it| it.bytes().map(mass).sum());
        [b, y + mass::WATER].map(|mass| (mass::mz(mass, 1), 1e3))
    };
    let peaks = (1..isomer.len()).flat_map(ions).collect();
    (isomer, Scan { peaks, ..peptide.ms2(seconds) })
}

/// Writes `isomers.fasta`, in which every tenth peptide has its isomer in its protein.
fn write_isomers(lab: &Lab, peptides: &[Peptide]) -> Vec<(String, String)> {
    let mut proteins = proteins(lab);
    for peptide in peptides.iter().step_by(10) {
        proteins[peptide.protein].1.insert_str(0, &isomer(peptide, 0.0).0);
    }
    let entry = |(name, sequence): &(String, String)| format!(">{name}\n{sequence}\n");
    lab.write("isomers.fasta", String::from_iter(proteins.iter().map(entry)));
    proteins
}

fn write_run(lab: &Lab, name: &str, mut scans: Vec<Scan>) {
    scans.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    lab.write(&format!("{name}.mzML"), mzml(&scans));
}

/// Adds a peak of the peptide's mass, as wide as those of [`run`].
fn add_peak(scans: &mut [Scan], peptide: &Peptide, apex: f64, area: f64) {
    for scan in scans.iter_mut().filter(|it| it.level == 1 && (it.seconds - apex).abs() < 16.0) {
        let height = area * (-((scan.seconds - apex) / 4.0).powi(2) / 2.0).exp() / 10.0265;
        scan.peaks.extend(peptide.envelope(height));
    }
}

/// The intensities of each sequence in `precursors.tsv`, by file and in units of [`AREA`].
fn areas(lab: &Lab) -> HashMap<String, Vec<f64>> {
    let mut areas = HashMap::<String, Vec<f64>>::new();
    for row in rows(&lab.read("out/precursors.tsv")) {
        let sequence = row["peptide"].chars().filter(char::is_ascii_uppercase).collect();
        let area = row["intensity"].parse().unwrap_or(0.0) / AREA;
        areas.entry(sequence).or_default().push((area * 10.0).round() / 10.0);
    }
    areas
}

/// The areas of every tenth peptide and of its isomer, where both were identified.
fn isomer_areas(lab: &Lab, peptides: &[Peptide]) -> Vec<[Vec<f64>; 2]> {
    let areas = areas(lab);
    let pair = |it: &Peptide| {
        Some([areas.get(&it.sequence)?.clone(), areas.get(&isomer(it, 0.0).0)?.clone()])
    };
    let pairs = Vec::from_iter(peptides.iter().step_by(10).filter_map(pair));
    assert!(pairs.len() > 10, "{pairs:?}");
    pairs
}

/// Those that can have an isomer of the same mass.
fn unmodified(lab: &Lab) -> Vec<Peptide> {
    Peptide::all(lab).into_iter().filter(|it| !it.sequence.contains('M')).collect()
}

#[test]
fn one_isomer_has_a_shared_peak_in_every_run() {
    let lab = Lab::simulated();
    let peptides = unmodified(&lab);
    write_isomers(&lab, &peptides);
    // Run a identifies both, b only the peptide and c only its isomer.
    let warps: [fn(f64) -> f64; 3] = [|time| time, |time| time + 20.0, |time| time + 45.0];
    for (name, warp) in ["a", "b", "c"].into_iter().zip(warps) {
        let mut scans = run(&peptides, |_| AREA, warp, |at| name != "c" || at % 10 != 0);
        let isomers = peptides.iter().step_by(10).map(|it| isomer(it, warp(it.seconds)).1);
        scans.extend(isomers.filter(|_| name != "b"));
        write_run(&lab, name, scans);
    }
    for (files, count) in [("a.mzML b.mzML c.mzML", 3), ("b.mzML c.mzML --transfer-fdr 0", 2)] {
        lab.search(&format!("{files} --fasta isomers.fasta --quantify label-free --no-rescore"));
        for pair in isomer_areas(&lab, &peptides) {
            assert!([0.0, 1.0].iter().all(|&area| pair.contains(&vec![area; count])), "{pair:?}");
        }
    }
}

#[test]
fn a_psm_on_an_isomers_peak_costs_neither_its_own() {
    let lab = Lab::simulated();
    let peptides = unmodified(&lab);
    write_isomers(&lab, &peptides);
    // The isomer elutes 60 seconds later. In b it also has a PSM on the peptide's peak, and in c
    // that is the only PSM of either.
    for (name, delays) in [("a", &[60.0][..]), ("b", &[0.0, 60.0]), ("c", &[0.0]), ("d", &[60.0])] {
        let mut scans = run(&peptides, |_| AREA, |time| time, |at| name != "c" || at % 10 != 0);
        for peptide in peptides.iter().step_by(10) {
            add_peak(&mut scans, peptide, peptide.seconds + 60.0, AREA / 2.0);
            scans.extend(delays.iter().map(|delay| isomer(peptide, peptide.seconds + delay).1));
        }
        write_run(&lab, name, scans);
    }
    let flags = "--fasta isomers.fasta --quantify label-free --no-rescore --transfer-fdr 0.05";
    for (files, count) in [("b.mzML", 1), ("a.mzML b.mzML c.mzML d.mzML", 4)] {
        lab.search(&format!("{files} {flags}"));
        for pair in isomer_areas(&lab, &peptides) {
            assert_eq!(pair, [vec![1.0; count], vec![0.5; count]]);
        }
    }
}

#[test]
fn a_side_peak_gives_way_to_the_peak_that_other_runs_have() {
    let lab = Lab::simulated();
    let peptides = unmodified(&lab);
    write_run(&lab, "a", run(&peptides, |_| AREA, |time| time, |_| true));
    // In b, the only MS2 scan of every tenth peptide lies in a small peak before its own.
    let mut scans = run(&peptides, |_| AREA, |time| time + 40.0, |at| at % 10 != 0);
    for peptide in peptides.iter().step_by(10) {
        add_peak(&mut scans, peptide, peptide.seconds, AREA / 100.0);
        scans.push(peptide.ms2(peptide.seconds));
    }
    write_run(&lab, "b", scans);
    lab.search(&format!("a.mzML b.mzML {SEARCH} --transfer-fdr 0.05"));
    let areas = areas(&lab);
    let found =
        Vec::from_iter(peptides.iter().step_by(10).filter_map(|it| areas.get(&it.sequence)));
    assert!(found.len() > 10 && found.iter().all(|it| **it == [1.0, 1.0]), "{found:?}");
}

#[test]
fn isomers_that_elute_together_count_their_peak_once() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    let proteins = write_isomers(&lab, &peptides);
    let mut scans = run(&peptides, |_| AREA, |time| time, |_| true);
    scans.extend(peptides.iter().step_by(10).map(|it| isomer(it, it.seconds).1));
    write_run(&lab, "a", scans);
    lab.search("a.mzML --fasta isomers.fasta --quantify label-free --no-rescore");
    let table = rows(&lab.read("out/precursors.tsv"));
    let shared = Vec::from_iter(table.iter().filter(|row| !row["shared_with"].is_empty()));
    assert!(shared.len() > 10, "{}", shared.len());
    for row in shared {
        let holder = table.iter().find(|it| it["peptide"] == row["shared_with"]).unwrap();
        assert!(row["intensity"].is_empty() && is_near(number(holder, "intensity"), AREA));
    }
    for row in rows(&lab.read("out/protein_quantities.tsv")) {
        let protein = proteins.iter().position(|it| it.0 == row["proteins"]).unwrap();
        let peaks = peptides.iter().filter(|it| it.protein == protein).count();
        assert!(number(&row, "a") < 1.02 * AREA * peaks as f64, "{row:?}");
    }
}

#[test]
fn faims_voltages_stay_apart() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    // Every ion passes at both voltages, and is selected at one.
    let at_voltage = |terms: String, area: f64, parity: usize| {
        let scans = run(&peptides, |_| area, |time| time, |at| at % 2 == parity);
        scans.into_iter().map(move |scan| Scan { terms: terms.clone(), ..scan })
    };
    let filter = term(1000512, "FTMS + c NSI cv=-65.00 d Full ms");
    let mut scans = Vec::from_iter(at_voltage(term(1001581, -45), AREA, 0).chain(at_voltage(
        filter,
        5.0 * AREA,
        1,
    )));
    scans.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    lab.write("faims.mzML", mzml(&scans));
    lab.search(&format!("faims.mzML {SEARCH}"));
    for (at, row) in peaks(&lab, &peptides, "faims.mzML") {
        assert!(is_near(number(&row, "intensity"), AREA * [1.0, 5.0][at % 2]), "{row:?}");
    }
}

#[test]
fn a_file_without_ms1_is_named_and_still_identified() {
    let lab = Lab::simulated();
    lab.expect(&format!("search run.mgf {SEARCH} --out out"), 0, "run.mgf: it has no MS1 scans");
    assert!(rows(&lab.read("out/peptides.tsv")).len() > 200);
    assert!(rows(&lab.read("out/protein_quantities.tsv")).is_empty());
}

#[test]
fn a_run_of_other_peptides_or_of_none_costs_the_rest_no_transfer() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    // The stranger identifies the most, and nothing that the two others do.
    let (own, others): (Vec<_>, Vec<_>) = peptides.into_iter().partition(|it| it.protein % 5 < 2);
    write_run(&lab, "a", run(&own, |_| AREA, |time| time, |_| true));
    write_run(&lab, "b", run(&own, |_| AREA, |time| time + 20.0, |at| at % 2 == 0));
    write_run(&lab, "stranger", run(&others, |_| AREA, |time| time + 50.0, |_| true));
    let mut blank = run(&own, |_| 0.0, |time| time, |_| false);
    blank.push(Scan { precursor: Some((150.0, 1)), ..own[0].ms2(100.0) });
    write_run(&lab, "blank", blank);
    let search =
        format!("search a.mzML b.mzML stranger.mzML blank.mzML {SEARCH} --quantify-fdr 0.05");
    lab.expect(&format!("{search} --out out"), 0, "blank.mzML: no PSM of it is admitted");
    let table = rows(&lab.read("out/precursors.tsv"));
    let transfers = Vec::from_iter(table.iter().filter(|row| row["transferred"] == "true"));
    assert!(transfers.len() > own.len() / 3 && transfers.iter().all(|row| row["file"] == "b.mzML"));
    let notes = lab.read("out/summary.json");
    assert!(
        notes.contains("stranger.mzML: it shares fewer") && !notes.contains("b.mzML: it shares")
    );
}
