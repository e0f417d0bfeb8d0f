//! Merged parts give the rows of one search, and parts that make no whole are refused.

use std::fs;

use crate::lab::{Lab, assert_same};
use crate::simulated_runs::{Peptide, Scan, mzml};

/// Has `a.mgf` and `b.mgf`, which ends with a record that is skipped.
fn two_files() -> Lab {
    let lab = Lab::simulated();
    let records = lab.records();
    lab.write("a.mgf", records[..250].concat());
    lab.write("b.mgf", records[250..].concat() + "BEGIN IONS\nPEPMASS=500\nEND IONS\n");
    lab
}

#[test]
fn merged_shards_and_files_give_the_rows_of_one_search() {
    let lab = two_files();
    for flags in ["--precursor-tolerance 3Da --top 2", "--no-rescore --score drip"] {
        let search = |files: &str, rest: &str| {
            lab.ok(&format!("search {files} --index index {flags} --overwrite --out {rest}"))
        };
        search("a.mgf b.mgf", "whole");
        search("b.mgf a.mgf", "reordered --threads 3");
        (1..=3)
            .for_each(|shard| drop(search("a.mgf b.mgf", &format!("s{shard} --shard {shard}/3"))));
        (1..=2).for_each(|shard| drop(search("a.mgf", &format!("a{shard} --shard {shard}/2"))));
        search("b.mgf", "b --engine direct");
        lab.ok("merge s3 s1 s2 --overwrite --out shards");
        lab.ok("merge b a2 a1 --overwrite --out files");
        lab.ok("merge a1 a2 --overwrite --out a");
        lab.ok("merge a b --overwrite --out twice");
        for merged in ["reordered", "shards", "files", "twice"] {
            for table in ["psms.tsv", "peptides.tsv", "proteins.tsv"] {
                assert_same(
                    &lab.read(&format!("whole/{table}")),
                    &lab.read(&format!("{merged}/{table}")),
                    merged,
                );
            }
            for count in ["spectra_read", "spectra_searched", "skipped"] {
                assert_eq!(lab.summary("whole")[count], lab.summary(merged)[count]);
            }
        }
        let shares = [1, 2, 3]
            .map(|shard| lab.summary(&format!("s{shard}"))["spectra_searched"].as_u64().unwrap());
        assert!(shares.iter().all(|&share| share > 100), "{shares:?}");
    }
}

#[test]
fn missing_repeated_mismatched_and_damaged_parts_are_refused() {
    let lab = two_files();
    lab.ok("build-index db.fasta --out other --seed 2");
    let search = |words: &str| lab.ok(&format!("search --no-rescore {words}"));
    search("a.mgf --index index --shard 1/2 --out one");
    search("a.mgf --index index --shard 2/2 --out two");
    search("a.mgf --index index --shard 2/3 --out third");
    search("./a.mgf --index index --out spelled");
    search("a.mgf --index other --shard 2/2 --out foreign");
    search("a.mgf --index index --shard 2/2 --top 2 --out deeper");
    search("a.mgf --index index --score sgm --out some");
    search("b.mgf --index index --score sgm --engine direct --out all");
    lab.write("a.mgf", lab.records()[1..250].concat());
    search("a.mgf --index index --shard 2/2 --out changed");
    let refused = |parts: &str, cause: &str| {
        lab.expect(&format!("merge {parts} --out merged"), 1, cause);
        assert!(!lab.path("merged").exists());
    };
    refused("one", "missing: 2/2");
    refused("one two two", "repeated");
    refused("one two spelled", "repeated");
    refused("one third", "mismatched");
    refused("one changed", "different spectra");
    refused("one foreign", "different indexes");
    refused("one deeper", "different values of top");
    refused("some all", "different values of engine");
    refused("one nowhere", "missing");

    let mut bytes = fs::read(lab.path("two/search.part")).unwrap();
    let middle = bytes.len() / 2;
    lab.write("two/search.part", &bytes[..middle]);
    refused("one two", "truncated");
    bytes[middle] ^= 4;
    lab.write("two/search.part", bytes);
    refused("one two", "damaged");
    lab.expect("search a.mgf --index index --shard 3/2 --out no", 2, "from 1 to N");
}

/// MS1 and MS2 scans alternate, so the first of two shards counts every MS1 scan.
#[test]
fn parts_may_differ_in_precursors_only_where_there_are_no_ms1_scans() {
    let lab = two_files();
    let scans = Peptide::all(&lab).into_iter().take(30).flat_map(|it| {
        let ms1 =
            Scan { level: 1, seconds: it.seconds, peaks: it.envelope(1e6), ..Scan::default() };
        [ms1, it.ms2(it.seconds)]
    });
    lab.write("run.mzML", mzml(&scans.collect::<Vec<_>>()));
    for value in ["auto", "file"] {
        let search =
            |words: &str| lab.ok(&format!("search --index index --precursors {value} {words}"));
        search(&format!("run.mzML --shard 1/2 --out {value}1"));
        search(&format!("run.mzML --shard 2/2 --out {value}2"));
        search(&format!("a.mgf --out {value}"));
    }
    for parts in
        ["auto1 file2", "file1 auto2", "file2 auto1", "auto auto1 file2", "file auto2 file1"]
    {
        lab.expect(&format!("merge {parts} --out no"), 1, "different values of precursors");
    }
    lab.ok("merge file auto1 auto2 --out merged");
    assert_eq!(lab.summary("merged")["settings"]["precursors"], "auto");
}
