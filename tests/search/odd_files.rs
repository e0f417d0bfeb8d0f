//! What a search says of files that are odd but whole.

use crate::lab::{Lab, accepted, assert_same, rows};

#[test]
fn made_up_scans_and_warnings_reach_the_summary_once_even_through_shards() {
    let lab = Lab::simulated();
    let unnumbered = |record: &String| -> String {
        let is_kept = |line: &&str| !line.starts_with("TITLE") && !line.starts_with("SCANS");
        record.split_inclusive('\n').filter(is_kept).collect()
    };
    let records = lab.records();
    lab.write("a.mgf", records[..7].iter().map(unnumbered).collect::<String>() + &records[7]);
    let peaks: String = (1..30).map(|at| format!("{} 10\n", 100 + 17 * at)).collect();
    lab.write(
        "b.ms2",
        format!("S 5 5 500.25\nZ 2 1200.5\n{peaks}S 6 6 500.25\nZ 2 999.49\n{peaks}"),
    );
    for shard in 1..=2 {
        lab.ok(&format!("search a.mgf b.ms2 --index index --shard {shard}/2 --out {shard}"));
    }
    let said = lab.expect("merge 1 2 --out merged", 0, "not recorded for 7 spectra");
    assert_eq!(said.matches("b.ms2: in 1 of 2 spectra").count(), 1, "{said}");
    let summary = lab.summary("merged");
    assert_eq!(summary["spectra_without_scan_number"], 7);
    assert!(summary["notes"].to_string().contains("Z line"));
    lab.expect("spectra b.ms2", 0, "Z line");
}

#[test]
#[ignore = "needs the public data"]
fn a_hybrids_ion_trap_scans_are_searched_at_low_resolution_whatever_the_file_says() {
    let lab = Lab::with_data();
    let unpacked = |name: &str| {
        let input = trellis_core::text::open(lab.path("data").join(name)).unwrap();
        input.read_to_string(1 << 28).unwrap()
    };
    let fasta = unpacked("fasta/18mix_plus_sorangium.fasta.gz");
    let standards = fasta[1..].split("\n>").filter(|entry| !entry.contains("_SORC5"));
    lab.write("db.fasta", standards.map(|entry| format!(">{entry}\n")).collect::<String>());
    lab.ok("build-index db.fasta --out index");

    let whole = unpacked("spectra/lowres_bsa_orbitrap_xl_1.mzML.gz");
    let unfiltered = whole.replace("filter string", "remark");
    let misnamed = unfiltered.replace("LTQ Orbitrap XL", "Q Exactive");
    for (text, said) in [
        (whole, "low-res fragments, judged from its metadata"),
        (unfiltered, "low-res fragments, judged from its peaks"),
        (misnamed, "its metadata calls high-res have low-res peaks"),
    ] {
        lab.write("run.mzML", text);
        lab.expect("search run.mzML --index index --no-report --out out --overwrite", 0, said);
        assert_eq!(lab.summary("out")["fragments"]["low-res"], 1120);
        // One run is too small for 1% FDR.
        let mut found = rows(&lab.read("out/psms.tsv"));
        found.retain(|row| row["q_value"].parse().is_ok_and(|q: f64| q <= 0.05));
        assert!(found.iter().filter(|row| row["proteins"].contains("ALBU_BOVIN")).count() > 50);
    }
}

/// The Sorangium proteins are not in the sample, so matches to them show what the count is worth.
#[test]
#[ignore = "needs the public data"]
fn a_hybrids_runs_give_the_psms_of_a_search_that_is_told_their_resolution() {
    let lab = Lab::with_data();
    lab.ok("build-index data/fasta/18mix_plus_sorangium.fasta.gz --missed-cleavages 1 --out index");
    let runs = [1, 2, 3].map(|run| format!("data/spectra/lowres_bsa_orbitrap_xl_{run}.mzML.gz"));
    let search = |flags: &str| lab.search(&format!("{} --index index {flags}", runs.join(" ")));
    let judged = search("");
    assert_same(&judged, &search("--fragments low-res"), "judged and told");
    let found = accepted(&judged);
    let of = |name: &str| found.iter().filter(|row| row["proteins"].contains(name)).count();
    let (all, albumin, absent) = (found.len(), of("ALBU_BOVIN"), of("_SORC5"));
    println!("{all} PSMs at 1% FDR: {albumin} of albumin, {absent} of Sorangium");
    assert!(all >= 150 && albumin >= 120 && absent <= 5);
}
