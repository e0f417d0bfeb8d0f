//! Precursors from MS1 scans and isolation windows, and several peptides in one spectrum.

use std::collections::BTreeSet;

use crate::lab::{Lab, Row, accepted, assert_same, columns, number, rows};
use crate::simulated_runs::{Peaks, Peptide, Scan, mzml, mzxml};

fn sorted(mut peaks: Peaks) -> Peaks {
    peaks.sort_by(|a, b| a.0.total_cmp(&b.0));
    peaks
}

/// An MS1 and an MS2 scan of peptides that are isolated together, each weaker than the one before.
fn isolate(peptides: &[&Peptide], stated_mz: f64) -> [Scan; 2] {
    let weighted = || peptides.iter().zip([1.0, 0.5]);
    let envelopes = weighted().flat_map(|(it, weight)| it.envelope(1e6 * weight));
    let fragments = weighted()
        .flat_map(|(it, weight)| it.fragments.iter().map(move |peak| (peak.0, peak.1 * weight)));
    let seconds = peptides[0].seconds;
    [
        Scan { level: 1, seconds, peaks: sorted(envelopes.collect()), ..Scan::default() },
        Scan {
            precursor: Some((stated_mz, peptides[0].charge)),
            peaks: sorted(fragments.collect()),
            ..peptides[0].ms2(seconds)
        },
    ]
}

/// The position of a row's pair of scans.
fn position(row: &Row) -> usize {
    number(row, "spectrum_index") as usize / 2
}

fn is(row: &Row, peptide: &Peptide) -> bool {
    row["sequence"].replace('I', "L") == peptide.sequence.replace('I', "L")
}

#[test]
fn a_wrong_precursor_is_mended_by_ms1_scans_or_by_the_window() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    let is_misread = |at: usize| at.is_multiple_of(4);
    let pair = |(at, it): (usize, &Peptide)| {
        isolate(&[it], it.mz + if is_misread(at) { 0.21 } else { 0.0 })
    };
    let scans: Vec<Scan> = peptides.iter().enumerate().flat_map(pair).collect();
    lab.write("run.mzML", mzml(&scans));
    lab.write("run.mzXML", mzxml(&scans));
    let mended = |table: &str| -> Vec<Row> {
        let is_mended = |row: &Row| is_misread(position(row)) && is(row, &peptides[position(row)]);
        accepted(table).into_iter().filter(is_mended).collect()
    };
    let most = peptides.len() / 4 * 8 / 10;

    let file = lab.search("run.mzML --index index --precursors file");
    assert!(accepted(&file).len() > 100 && mended(&file).is_empty());
    assert!(rows(&file).iter().all(|it| it["precursor_source"] == "file"));

    let auto = lab.search("run.mzML --index index");
    assert!(mended(&auto).len() > most, "{} of {}", mended(&auto).len(), peptides.len() / 4);
    for row in mended(&auto) {
        assert_eq!(row["precursor_source"], "ms1");
        assert!((number(&row, "precursor_mz") - peptides[position(&row)].mz).abs() < 1e-3);
    }
    let is_clean =
        |row: &&Row| number(row, "envelope_fit") > 0.95 && number(row, "precursor_purity") > 0.99;
    assert!(mended(&auto).iter().filter(is_clean).count() > most);
    let names = "scan peptide score precursor_source precursor_purity";
    assert_eq!(columns(&auto, names), columns(&lab.search("run.mzXML --index index"), names));

    let ms2: Vec<Scan> = scans.iter().filter(|scan| scan.level == 2).cloned().collect();
    lab.write("bare.mzML", mzml(&ms2));
    let window = accepted(&lab.search("bare.mzML --index index --precursors window"));
    let at = |row: &Row| number(row, "spectrum_index") as usize;
    let correct: Vec<&Row> = window.iter().filter(|row| is(row, &peptides[at(row)])).collect();
    assert!(correct.iter().filter(|row| is_misread(at(row))).count() > most);
    for row in correct {
        assert_eq!(row["precursor_source"], if is_misread(at(row)) { "window" } else { "file" });
        assert_eq!(row["envelope_fit"], "");
    }
}

/// Writes `run.mzML`, in which each peptide comes with its neighbour in m/z if that is near enough.
fn write_chimeras<'a>(lab: &Lab, peptides: &'a [Peptide]) -> Vec<Vec<&'a Peptide>> {
    let with_neighbour = |own: &'a Peptide| {
        let is_near = |other: &&Peptide| (0.05..0.65).contains(&(other.mz - own.mz).abs());
        [own].into_iter().chain(peptides.iter().find(is_near)).collect()
    };
    let mixtures: Vec<Vec<&Peptide>> = peptides.iter().map(with_neighbour).collect();
    let scans: Vec<Scan> = mixtures.iter().flat_map(|it| isolate(it, it[0].mz)).collect();
    lab.write("run.mzML", mzml(&scans));
    mixtures
}

/// The further peptides at 5% FDR. There are under 100, too few to reach 1%.
fn further(table: &str) -> Vec<Row> {
    let passes = |row: &Row| row["q_value"].parse().is_ok_and(|q: f64| q <= 0.05);
    let is_further = |row: &Row| row["peptide_number"] != "1" && row["is_decoy"] == "false";
    rows(table).into_iter().filter(is_further).filter(passes).collect()
}

#[test]
fn a_second_peptide_is_found_and_the_first_is_not_counted_again() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    let mixtures = write_chimeras(&lab, &peptides);
    let chimeras = mixtures.iter().filter(|it| it.len() == 2).count();
    assert!(chimeras > 50, "{chimeras}");
    for precursors in ["auto", "window"] {
        let table = lab.search(&format!(
            "run.mzML --index index --precursors {precursors} --peptides-per-spectrum 3 --top 2"
        ));
        let further = further(&table);
        let is_there = |row: &&Row| mixtures[position(row)].iter().any(|it| is(row, it));
        let correct = further.iter().filter(is_there).count();
        assert!(correct * 10 > chimeras * 6, "{precursors}: {correct} of {chimeras}");
        assert!(
            correct * 100 >= further.len() * 92,
            "{precursors}: {correct} of {}",
            further.len()
        );
        assert!(further.iter().all(|it| it["fdr_class"].ends_with(";further peptide")));

        let all = rows(&table);
        let winners: Vec<&Row> = all.iter().filter(|it| !it["q_value"].is_empty()).collect();
        let distinct = |rows: &[&Row], names: &[&str]| {
            let key = |row: &&Row| Vec::from_iter(names.iter().map(|&name| row[name].clone()));
            rows.iter().map(key).collect::<BTreeSet<_>>().len()
        };
        let all: Vec<&Row> = all.iter().collect();
        assert_eq!(distinct(&winners, &["scan", "sequence"]), winners.len());
        assert_eq!(distinct(&all, &["scan", "peptide_number"]), winners.len());
        assert_eq!(distinct(&all, &["scan", "charge", "rank"]), all.len());
    }
}

#[test]
fn further_peptides_survive_shards_and_reach_every_file() {
    let lab = Lab::simulated();
    write_chimeras(&lab, &Peptide::all(&lab));
    let search = "search run.mzML --index index --peptides-per-spectrum 2";
    lab.ok(&format!("{search} --format pin,pepxml,mzidentml --threads 1 --out whole"));
    lab.ok(&format!("{search} --shard 1/2 --out one"));
    lab.ok(&format!("{search} --shard 2/2 --out two"));
    lab.ok("merge one two --no-report --out merged");
    let table = lab.read("whole/psms.tsv");
    assert_same(&table, &lab.read("merged/psms.tsv"), "merged");

    let winners = rows(&table).iter().filter(|it| !it["q_value"].is_empty()).count();
    let pin = lab.read("whole/psms.pin");
    let distinct = |column: usize| {
        BTreeSet::from_iter(pin.lines().skip(1).map(|line| line.split('\t').nth(column))).len()
    };
    assert_eq!((distinct(0), distinct(2)), (pin.lines().count() - 1, winners));
    assert_eq!(lab.read("whole/psms.mzid").matches(r#" rank="1""#).count(), winners);
    assert!(lab.read("whole/psms.pep.xml").matches(r#"hit_rank="1""#).count() >= winners);

    let second = &further(&table)[0];
    let [scan, charge, rank] = ["scan", "charge", "rank"].map(|name| &second[name]);
    lab.ok(&format!("explain whole --scan {scan} --charge {charge} --rank {rank} --out psm.svg"));
    assert!(lab.read("psm.svg").contains(&second["peptide"]));
}

#[test]
fn the_purest_peptide_of_a_spectrum_has_its_reporter_ions() {
    let lab = Lab::simulated();
    let peptides = Peptide::all(&lab);
    let mixtures = write_chimeras(&lab, &peptides);
    // The peptide with the weaker fragments is most of the window.
    let scans = |(at, mixture): (usize, &Vec<&Peptide>)| {
        let [mut ms1, mut ms2] = isolate(mixture, mixture[0].mz);
        ms1.peaks =
            sorted(mixture.iter().zip([1e6, 1e7]).flat_map(|it| it.0.envelope(it.1)).collect());
        ms2.peaks.splice(..0, [(126.1277, 1.0 + at as f64), (127.1248, 20.0)]);
        [ms1, ms2]
    };
    lab.write("run.mzML", mzml(&Vec::from_iter(mixtures.iter().enumerate().flat_map(scans))));
    let said = lab.ok("search run.mzML --index index --peptides-per-spectrum 2 --quantify tmt6 \
         --quantify-fdr 0.05 --min-purity 0 --no-normalise --no-report --out out");
    assert!(said.contains("another peptide of their spectrum has its reporter ions"), "{said}");
    let passes = |row: &Row| {
        row["is_decoy"] == "false" && row["q_value"].parse().is_ok_and(|q: f64| q <= 0.05)
    };
    let passing = |name: &str| Vec::from_iter(rows(&lab.read(name)).into_iter().filter(passes));
    let (mut psms, admitted) = (passing("out/psms.tsv"), passing("out/peptides.tsv"));
    psms.retain(|psm| admitted.iter().any(|it| it["peptide"] == psm["peptide"]));
    psms.sort_by(|a, b| number(b, "precursor_purity").total_cmp(&number(a, "precursor_purity")));
    let mut seen = BTreeSet::new();
    psms.retain(|psm| seen.insert(position(psm)));
    assert!(psms.iter().filter(|psm| psm["peptide_number"] == "2").count() > 20);
    let table = rows(&lab.read("out/peptide_quantities.tsv"));
    assert_eq!(table.len(), BTreeSet::from_iter(psms.iter().map(|psm| &psm["peptide"])).len());
    for row in table {
        let own = psms.iter().filter(|psm| psm["peptide"] == row["peptide"]);
        assert_eq!(number(&row, "run_126"), own.map(|psm| 1.0 + position(psm) as f64).sum::<f64>());
    }
}
