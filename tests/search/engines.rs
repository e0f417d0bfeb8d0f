//! Both engines, every SIMD level and any thread count give the same rows.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use trellis_core::chemistry::{
    Alphabet, Fragmentation, Fragmenter, Peptidoform, Resolution, Series, mass,
};
use trellis_core::viterbi::Simd;

use crate::lab::{Lab, accepted, assert_same, columns, number, rows};

/// A proteome of few residues, in which N is GG, Q is GA and nearly K, and I is L. Its crowded
/// bins give shared spectra and ties. The spectra are sparse, and many have a precursor on the
/// edge of a window.
fn crowded(seed: u64) -> Lab {
    crowded_with(seed, "")
}

/// The same in a search space with further flags.
fn crowded_with(seed: u64, flags: &str) -> Lab {
    let (lab, mut rng) = (Lab::empty(), ChaCha8Rng::seed_from_u64(seed));
    let protein: String =
        (0..9000).map(|_| *b"GGAANQILMK".choose(&mut rng).unwrap() as char).collect();
    lab.write("db.fasta", format!(">simulated\n{protein}\n"));
    let space = "--min-length 2 --max-length 12 --min-mass 150 --missed-cleavages 3";
    lab.ok(&format!("build-index db.fasta --out index {space} {flags}"));

    let alphabet = Alphabet::unmodified();
    let peptides: Vec<&str> =
        protein.split_inclusive('K').filter(|p| (2..=12).contains(&p.len())).collect();
    let mut mgf = String::new();
    for _ in 0..150 {
        let codes = alphabet.encode(peptides.choose(&mut rng).unwrap()).unwrap();
        let shift = [0.0, 0.0, 3.0, -3.0, 1.5, mass::ISOTOPE_STEP].choose(&mut rng).unwrap();
        let charge = rng.random_range(1..5);
        let mz = mass::mz(alphabet.mass(Peptidoform(&codes)) + shift, charge);
        writeln!(mgf, "BEGIN IONS\nPEPMASS={mz}\nCHARGE={charge}+").unwrap();
        let (fragmentation, share) =
            (Fragmentation::new(Resolution::High, Series::By, charge), rng.random_range(0.0..1.0));
        for ion in Fragmenter::new(&alphabet).ions(Peptidoform(&codes), fragmentation) {
            if rng.random_bool(share) {
                writeln!(mgf, "{:.3} {}", ion.mz, rng.random_range(1..3) * 100).unwrap();
            }
        }
        for _ in 0..*[1, 3, 80].choose(&mut rng).unwrap() {
            writeln!(mgf, "{:.2} {}", rng.random_range(50.0..900.0), rng.random_range(1..200))
                .unwrap();
        }
        mgf += "END IONS\n";
    }
    lab.write("run.mgf", mgf);
    lab
}

/// This shift rounds differently on N and on Q, so isomers differ in their last bit of mass. Which
/// occurrences a peptidoform has depends on the protein's start, and on I against L.
const LATTICES: &str = "--variable-mod NQ+0.984016 --variable-mod L+6.020129,max=1 \
    --variable-mod Acetyl@protein-nterm --max-variable-mods 3";

#[test]
fn upgrading_format_1_gives_the_bytes_of_a_build() {
    let lab = crowded_with(5, LATTICES);
    crate::format_1::write(&lab.path("index"), &lab.path("old"));
    lab.expect("upgrade old --out old", 1, "(format 1); add --overwrite");
    lab.expect("upgrade old --out old/deep/new", 2, "inside the index");
    lab.expect("upgrade old --out new --memory-limit 64MB", 0, "Built");
    lab.expect("upgrade old --out new", 0, "already");
    lab.expect("upgrade new --out copy", 0, "Built");
    lab.expect("upgrade old --out old --overwrite", 0, "Replaced");
    let files = |dir: &str| -> Vec<_> {
        lab.names(dir).iter().map(|name| std::fs::read(lab.path(dir).join(name)).unwrap()).collect()
    };
    assert!(["new", "copy", "old"].into_iter().all(|dir| files(dir) == files("index")));
}

#[test]
fn the_trellis_gives_the_rows_of_the_direct_engine() {
    let windows = [
        "20ppm",
        "3Da",
        "0Da",
        "-3..1.5Da",
        "0.75Th",
        "-20..60Da",
        "0.6Da --isotope-errors -1,0,2",
    ];
    let (mut rng, mut ties) = (ChaCha8Rng::seed_from_u64(1), 0);
    for (seed, space) in (0..).zip(["", LATTICES]) {
        let lab = crowded_with(seed, space);
        crate::format_1::write(&lab.path("index"), &lab.path("old"));
        for (score, fragments) in ["xcorr", "drip", "tailor", "morpheus", "matched-peaks"]
            .into_iter()
            .flat_map(|score| [(score, "low-res"), (score, "high-res")])
        {
            for window in windows.choose_multiple(&mut rng, 3) {
                let flags = format!(
                    "run.mgf --no-rescore --min-peaks 1 --score {score} --fragments {fragments} \
                     --precursor-tolerance {window} --ions {} --top {}",
                    ["by", "by", "cz", "bycz"].choose(&mut rng).unwrap(),
                    [1, 2, 7].choose(&mut rng).unwrap()
                );
                let direct =
                    lab.search(&format!("{flags} --index index --engine direct --threads 1"));
                let levels = Simd::available().into_iter().map(|simd| (simd, "index"));
                for (simd, index) in levels.chain([(Simd::best(), "old")]) {
                    let (threads, access) =
                        (rng.random_range(1..6), ["map", "read"].choose(&mut rng).unwrap());
                    let words = format!(
                        "{flags} --index {index} --engine trellis --simd {} --threads {threads} --index-access {access}",
                        simd.name()
                    );
                    assert_same(&direct, &lab.search(&words), &words);
                    assert_eq!(lab.summary("out")["engine"], "trellis");
                }
                let scores = columns(&direct, "scan charge score");
                ties += scores.windows(2).filter(|pair| pair[0] == pair[1]).count();
            }
        }
    }
    assert!(ties > 500, "only {ties} ties were among the cases");
}

/// The paths of such trellises take two rounds, and at low resolution go by nominal masses.
#[test]
fn trellises_of_many_masses_give_the_rows_of_the_direct_engine() {
    let (lab, mut rng) = (Lab::empty(), ChaCha8Rng::seed_from_u64(1));
    let protein: String =
        (0..40_000).map(|_| *b"ACDEFGHKLMNPQRSTVWY".choose(&mut rng).unwrap() as char).collect();
    lab.write("db.fasta", format!(">simulated\n{protein}\n"));
    let space = "--specificity none --min-length 7 --max-length 14 --min-mass 1190 --max-mass 1215";
    lab.ok(&format!("build-index db.fasta --out index {space}"));
    let index = trellis_core::index::Index::open(&lab.path("index")).unwrap();
    let groups = |part| index.trellis(part, &mut Default::default()).unwrap().groups();
    assert!((0..index.parts().len()).filter(|&part| groups(part) > 300).count() > 20);

    let mut mgf = String::new();
    for _ in 0..24 {
        let (mass, charge) = (rng.random_range(1195.0..1210.0), rng.random_range(2..4));
        writeln!(mgf, "BEGIN IONS\nPEPMASS={}\nCHARGE={charge}+", mass::mz(mass, charge)).unwrap();
        for _ in 0..100 {
            let mz = f64::from(rng.random_range(100..1200)) * 1.0005 + rng.random_range(-0.1..0.1);
            writeln!(mgf, "{mz:.3} {}", rng.random_range(1..200)).unwrap();
        }
        mgf += "END IONS\n";
    }
    lab.write("run.mgf", mgf);
    for flags in [
        "--fragments low-res --precursor-tolerance 3Da",
        "--fragments low-res --precursor-tolerance 3Da --score drip",
        "--fragments high-res --precursor-tolerance 11Da",
        "--fragments high-res --precursor-tolerance 11Da --shifted-ions on",
    ] {
        let flags = format!("run.mgf --index index --no-rescore --top 3 {flags}");
        let direct = lab.search(&format!("{flags} --engine direct"));
        assert_eq!(rows(&direct).len(), 3 * 24);
        assert_same(&direct, &lab.search(&flags), &flags);
    }
}

/// At 3 Th the window of a charge of 4 is open, and those of lower charges are not. At low resolution,
/// the pass reads doubly charged ions if any spectrum of its batch has them.
#[test]
fn a_capped_beam_gives_a_spectrum_the_same_rows_among_any_others() {
    let lab = crowded_with(4, LATTICES);
    let flags = "--index index --no-rescore --min-peaks 1 --top 20 --precursor-tolerance 3Th";
    let mgf = lab.read("run.mgf");
    for (charge, how) in [("3", "high-res"), ("2", "low-res"), ("2", "low-res --score drip")] {
        let is_own = |it: &&str| it.contains(&format!("CHARGE={charge}+"));
        lab.write(
            "alone.mgf",
            mgf.split_inclusive("END IONS\n").filter(is_own).collect::<String>(),
        );
        for beam in [2, 4, 8] {
            let hits = |file: &str| {
                let table = lab.search(&format!("{file} {flags} --fragments {how} --beam {beam}"));
                let mut all = columns(&table, "charge precursor_mz peptide score");
                all.retain(|row| row[0] == charge);
                all
            };
            let alone = hits("alone.mgf");
            assert!(alone.len() > 200 && alone == hits("run.mgf"), "{how} --beam {beam}");
        }
    }
}

#[test]
fn with_shifted_ions_the_trellis_gives_the_rows_of_the_direct_engine() {
    let windows = [
        "--precursor-tolerance -20..60Da",
        "--precursor-tolerance 40..75Da --isotope-errors 0,1",
        "--mass-offsets 0,-14.01565,3,57.021464",
    ];
    let (mut rng, mut placed) = (ChaCha8Rng::seed_from_u64(1), 0);
    for (seed, space) in (0..).zip(["", LATTICES]) {
        let lab = crowded_with(seed, space);
        for (window, fragments) in
            windows.into_iter().flat_map(|it| [(it, "low-res"), (it, "high-res")])
        {
            let flags = format!(
                "run.mgf --index index --shard 1/3 --shifted-ions on {window} --fragments {fragments} {} --ions {} --top {}",
                ["--no-rescore", "--no-rescore --score drip", "--score morpheus"]
                    .choose(&mut rng)
                    .unwrap(),
                ["by", "by", "cz", "bycz"].choose(&mut rng).unwrap(),
                [1, 7, 30].choose(&mut rng).unwrap()
            );
            let direct = lab.search(&format!("{flags} --engine direct --threads 1"));
            for simd in Simd::available() {
                let words = format!("{flags} --simd {} --threads 3", simd.name());
                assert_same(&direct, &lab.search(&words), &words);
            }
            placed +=
                rows(&direct).iter().filter(|row| !row["mass_shift_sites"].is_empty()).count();
        }
    }
    assert!(placed > 1000, "only {placed} placed shifts were among the cases");
}

#[test]
fn both_formats_agree_on_sampled_scores_and_under_capped_beams() {
    let lab = crowded_with(3, LATTICES);
    crate::format_1::write(&lab.path("index"), &lab.path("old"));
    for flags in [
        "--score sgm",
        "--score hyperscore",
        "--score didea",
        "--score xcorr-pvalue",
        "--beam speed --top 20",
        "--beam 1 --top 20 --score drip",
    ] {
        let search = |index: &str| {
            let common = "run.mgf --no-rescore --min-peaks 1 --fragments low-res";
            lab.search(&format!("{common} --precursor-tolerance 3Da {flags} --index {index}"))
        };
        assert_same(&search("index"), &search("old"), flags);
    }
}

#[test]
fn a_window_holds_exactly_the_peptidoforms_within_its_limits() {
    let lab = crowded_with(2, "--variable-mod NQ+0.984016");
    let search = |window: &str| {
        let flags =
            "run.mgf --index index --no-rescore --min-peaks 1 --top 10000 --precursor-tolerance";
        rows(&lab.search(&format!("{flags} {window}")))
    };
    let all = search("5Da");
    let found: BTreeSet<_> =
        search("-2.5..0.52Da").iter().map(|r| (r["scan"].clone(), r["peptide"].clone())).collect();
    let inside = all.iter().filter(|row| (-2.5..=0.52).contains(&number(row, "mass_shift")));
    let expected: BTreeSet<_> =
        inside.map(|row| (row["scan"].clone(), row["peptide"].clone())).collect();
    assert!(expected.len() > 1000 && expected.len() < all.len());
    assert_eq!(found, expected);
    // A window of one unit takes some of the isomers that share a group, and leaves others.
    let exact = search("-0.9840160005..-0.9840159995Da");
    assert!(exact.len() > 50);
    for same in [all, exact].concat().chunk_by(|a, b| a["scan"] == b["scan"]) {
        assert_eq!(same[0]["candidates"], same.len().to_string());
    }
}

#[test]
fn a_tie_favours_neither_targets_nor_decoys() {
    let lab = Lab::simulated();
    // No ion is this light, so every candidate matches nothing.
    let record = |at| format!("BEGIN IONS\nPEPMASS={}\nCHARGE=2+\n10 1\nEND IONS\n", 450 + at);
    lab.write("flat.mgf", (0..900).map(record).collect::<String>());
    let flags = "--min-peaks 1 --no-rescore --score matched-peaks --precursor-tolerance 1Da";
    let found = rows(&lab.search(&format!("flat.mgf --index index {flags}")));
    let decoys = found.iter().filter(|row| row["is_decoy"] == "true").count() as f64;
    assert!(found.len() > 600 && found.iter().all(|row| number(row, "score") == 0.0));
    assert!((decoys / found.len() as f64 - 0.5).abs() < 0.06, "{decoys} of {}", found.len());
}

#[test]
fn a_capped_beam_is_repeatable_and_loses_less_as_it_widens() {
    let lab = crowded(3);
    let search = |beam: &str| {
        let flags =
            "run.mgf --index index --no-rescore --min-peaks 1 --top 20 --precursor-tolerance 1Da";
        lab.search(&format!("{flags} --fragments low-res --beam {beam}"))
    };
    let exact = search("exact");
    let hits = |table: &str| BTreeSet::from_iter(columns(table, "scan peptide score"));
    let kept =
        ["1", "speed", "base"].map(|beam| hits(&search(beam)).intersection(&hits(&exact)).count());
    assert!(0 < kept[0] && kept[0] < kept[1] && kept[1] < kept[2], "{kept:?}");
    assert_same(&exact, &search("100000"), "a beam wider than any trellis");
    assert_same(
        &search("2 --threads 1 --simd portable"),
        &search("2 --threads 3"),
        "a narrow beam",
    );
}

#[test]
fn every_score_finds_the_simulated_peptides() {
    let lab = Lab::simulated();
    let field = |record: &str, key: &str| {
        record.lines().find_map(|line| line.strip_prefix(key)).map(str::to_owned)
    };
    let letters =
        |text: &str| text.replace(|c: char| !c.is_ascii_uppercase(), "").replace('I', "L");
    let truth: BTreeMap<usize, String> = (lab.records().iter().enumerate())
        .filter_map(|(at, record)| Some((at, letters(&field(record, "SEQ=")?))))
        .collect();
    for score in searcher::Score::WORDS {
        for engine in ["auto", "direct"] {
            let flags = format!(
                "run.mgf --index index --no-rescore --precursor-tolerance 3Da --score {score} --engine {engine}"
            );
            let found = accepted(&lab.search(&flags));
            let is_right = |row: &&crate::lab::Row| {
                truth.get(&row["spectrum_index"].parse().unwrap())
                    == Some(&letters(&row["sequence"]))
            };
            let right = found.iter().filter(is_right).count();
            assert!(
                right >= 320 && found.len() - right <= 10,
                "{flags}: {right} of {}",
                found.len()
            );
            let column = score.replace("pvalue", "p_value").replace('-', "_");
            assert!(number(&found[0], &column).is_finite());
        }
    }
}

#[test]
fn tailor_is_xcorr_over_its_top_percentile() {
    let lab = crowded(4);
    let flags = "run.mgf --index index --no-rescore --min-peaks 1 --precursor-tolerance 90Da --fragments low-res";
    let all = rows(&lab.search(&format!("{flags} --top 10000 --engine direct")));
    let tailor = rows(&lab.search(&format!("{flags} --score tailor")));
    let mut deepest = 0;
    for (best, all) in tailor
        .iter()
        .zip(all.chunk_by(|a, b| a["scan"] == b["scan"]))
        .filter(|(_, all)| all.len() > 30)
    {
        let rank = ((all.len() as f64 / 100.0).round() as usize).max(3);
        let expected = (number(&all[0], "xcorr") + 5.0) / (number(&all[rank - 1], "xcorr") + 5.0);
        assert!((number(best, "tailor") - expected).abs() < 1e-12);
        deepest = deepest.max(rank);
    }
    assert!(deepest > 3);
}

#[test]
fn one_index_serves_every_fragmentation_whatever_it_was_asked_for() {
    let lab = Lab::simulated();
    lab.ok("build-index db.fasta --out low --fragments low-res");
    assert_same(
        &lab.search("run.mgf --index index"),
        &lab.search("run.mgf --index low"),
        "high-res",
    );
    assert_eq!(lab.summary("out")["engine"], "trellis");
    lab.search("run.mgf --index low --ions cz");
    assert_eq!(lab.summary("out")["engine"], "trellis");
}
