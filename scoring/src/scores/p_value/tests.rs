//! The p-value against an uncut count, and against Tide's own figures.

use std::collections::{BTreeMap, BTreeSet};

use trellis_core::chemistry::{Fragmentation, Modification, N_TERM, Series};

use super::*;
use crate::scores::simulated::SimulatedQuery;
use spectra::Peak;
use trellis_core::chemistry::mass::PROTON;

fn with_fixed(letter: u8, mass: f64) -> Alphabet {
    let mut symbols = Alphabet::unmodified().symbols().to_vec();
    let fixed = Modification { mass, unimod: None, fixed: true, protein_terminal: false };
    symbols.iter_mut().find(|symbol| symbol.letter == letter).unwrap().modifications.push(fixed);
    symbols.try_into().unwrap()
}

fn frequencies(peptidoforms: &[Vec<u8>]) -> ResidueFrequencies {
    let mut counts = [[0; 256]; 3];
    for peptidoform in peptidoforms {
        for (at, &code) in peptidoform.iter().enumerate() {
            let table = usize::from(at >= 2) + usize::from(at + 2 >= peptidoform.len());
            counts[table][usize::from(code)] += 1;
        }
    }
    ResidueFrequencies::from_counts(counts)
}

/// The weight of each score, with nothing cut.
fn plain_null(steps: &Steps, evidence: &[(u32, Vec<i32>)]) -> BTreeMap<i32, f64> {
    let mut null = BTreeMap::new();
    for (mass_bin, evidence) in evidence {
        let end = *mass_bin as usize - 17;
        let mut rows = vec![BTreeMap::<i32, f64>::new(); end];
        for &(step, p) in steps.first.iter().filter(|step| 1 + step.0 < end) {
            rows[1 + step].insert(evidence[1 + step], f64::from(p));
        }
        for bin in 0..end {
            for (score, weight) in std::mem::take(&mut rows[bin]) {
                for &(step, p) in steps.inner.iter().filter(|step| bin + step.0 < end) {
                    *rows[bin + step].entry(score + evidence[bin + step]).or_default() +=
                        weight * f64::from(p);
                }
                for &(_, p) in steps.last.iter().filter(|step| bin + step.0 == end) {
                    *null.entry(score).or_default() += weight * f64::from(p);
                }
            }
        }
    }
    null
}

#[test]
fn cutting_the_rows_changes_no_p_value() {
    let mut least = 1.0f64;
    for seed in 0..10 {
        let alphabet = with_fixed(N_TERM, if seed % 2 == 0 { 229.162_932 } else { 0.0 });
        let example = SimulatedQuery::new(seed, &alphabet);
        let bin = mass_bin(example.mass);
        let counted = frequencies(&example.peptidoforms);
        let mut scorer = XcorrPValue::new(&example.query(), &alphabet, &counted, &[bin - 1, bin]);
        let null = plain_null(&scorer.steps, &scorer.evidence);
        let total: f64 = null.values().sum();
        let plain = |score: i32| {
            let above: f64 = null.range(score + 1..).map(|(_, weight)| weight).sum();
            (above + 0.5 * null.get(&score).unwrap_or(&0.0)) / total
        };
        let deep = Null::count(&scorer.steps, &scorer.evidence, DEEP_TAIL);
        for &score in null.keys().filter(|&&score| plain(score) > 1e-45) {
            let close = |null: &Null| (null.mid_p(score) / plain(score) - 1.0).abs() < 1e-3;
            assert!(close(&deep), "seed {seed}, score {score}");
            assert!(close(&scorer.shallow) || plain(score) < SHALLOW_LEAST_P, "seed {seed}");
        }
        let truth = Peptidoform(&example.peptidoforms[0]);
        let expected = plain(scorer.integer_score(&alphabet, truth));
        let found = scorer.score(&mut Fragmenter::new(&alphabet), truth);
        assert!((found + expected.log10()).abs() < 1e-3, "seed {seed}: {found}, {expected}");
        least = least.min(expected);
    }
    assert!(least < SHALLOW_TAIL, "no example needed the deep count");
}

#[test]
fn a_heavy_terminus_joins_the_first_step() {
    let alphabet = with_fixed(N_TERM, 229.162_932);
    let peptidoforms = ["GIK", "ALR"].map(|sequence| alphabet.encode(sequence).unwrap());
    let steps = Steps::new(&alphabet, &frequencies(&peptidoforms));
    assert_eq!(steps.first, [(286, 0.5), (300, 0.5)]);
    assert_eq!(steps.inner, [(113, 1.0)]);
    assert_eq!(steps.last, [(128, 0.5), (156, 0.5)]);
}

#[test]
fn no_peaks_or_no_null_is_no_evidence() {
    let alphabet = Alphabet::unmodified();
    let example = SimulatedQuery::new(0, &alphabet);
    let (counted, peptidoform) =
        (frequencies(&example.peptidoforms), Peptidoform(&example.peptidoforms[0]));
    let score = |query: &Query, bins: &[u32]| {
        XcorrPValue::new(query, &alphabet, &counted, bins)
            .score(&mut Fragmenter::new(&alphabet), peptidoform)
    };
    let silent = Query { peaks: &[], ..example.query() };
    assert!((score(&silent, &[mass_bin(example.mass)]) - 2f64.log10()).abs() < 1e-9);
    assert_eq!(score(&example.query(), &[]), 0.0);
    assert_eq!(score(&example.query(), &[3]), 0.0);
}

/// Tide's default digest: trypsin with no missed cleavage, 6 to 50 residues.
fn digest(fasta: &str, alphabet: &Alphabet) -> Vec<Vec<u8>> {
    let mut peptides = BTreeSet::new();
    for entry in fasta.split("\n>") {
        let protein: Vec<u8> = entry.lines().skip(1).flat_map(|line| line.trim().bytes()).collect();
        let pieces = protein.chunk_by(|&a, &b| !matches!(a, b'K' | b'R') || b == b'P');
        let kept = pieces.filter(|piece| (6..=50).contains(&piece.len()));
        peptides.extend(kept.filter_map(|piece| alphabet.encode(str::from_utf8(piece).unwrap())));
    }
    peptides.into_iter().collect()
}

#[test]
#[ignore = "needs the public data"]
fn p_values_are_within_one_percent_of_tides() {
    let data = test_data::folder();
    let read = |name| std::fs::read_to_string(data.join("tide-demo").join(name));
    let reference = read("reference.tsv").unwrap();
    let alphabet = with_fixed(b'C', 57.021_46);
    let peptidoforms = digest(&read("small-yeast.fasta").unwrap(), &alphabet);
    assert_eq!(peptidoforms.len(), 1735);
    let counted = frequencies(&peptidoforms);

    let mut scorers = BTreeMap::new();
    for record in read("demo.ms2").unwrap().split("\nS\t").skip(1) {
        let lines: Vec<Vec<&str>> =
            record.lines().map(|l| l.split_whitespace().collect()).collect();
        let peak = |line: &Vec<&str>| {
            Some(Peak { mz: line[0].parse().ok()?, intensity: line[1].parse().ok()? })
        };
        let peaks: Vec<Peak> = lines[1..].iter().filter_map(peak).collect();
        for line in lines.iter().filter(|line| line[0] == "Z") {
            let charge: u8 = line[1].parse().unwrap();
            let mass = line[2].parse::<f64>().unwrap() - PROTON;
            let masses =
                peptidoforms.iter().map(|peptidoform| alphabet.mass(Peptidoform(peptidoform)));
            let bins: BTreeSet<u32> =
                masses.filter(|other| (other - mass).abs() <= 3.0).map(mass_bin).collect();
            let fragmentation = Fragmentation::new(Resolution::Low, Series::By, charge);
            let query = Query {
                peaks: &peaks,
                charge,
                mass,
                fragmentation,
                limits: Default::default(),
                simd: trellis_core::viterbi::Simd::best(),
            };
            let scorer = XcorrPValue::new(&query, &alphabet, &counted, &Vec::from_iter(bins));
            scorers.insert((lines[0][0].parse::<u32>().unwrap(), charge), scorer);
        }
    }

    let rows = reference.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let mut worst = Vec::new();
    for row in rows.filter(|row| row[4] != "NA") {
        let scorer = scorers.get_mut(&(row[0].parse().unwrap(), row[1].parse().unwrap())).unwrap();
        let peptidoform = alphabet.encode(row[2]).unwrap();
        let refactored =
            f64::from(scorer.integer_score(&alphabet, Peptidoform(&peptidoform))) / 20.0;
        assert!((refactored - row[5].parse::<f64>().unwrap()).abs() < 1e-6, "{row:?}");
        let p =
            10f64.powf(-scorer.score(&mut Fragmenter::new(&alphabet), Peptidoform(&peptidoform)));
        let error = (p / row[4].parse::<f64>().unwrap() - 1.0).abs();
        assert!(error < 0.01, "{p} for {row:?}");
        worst.push(error);
    }
    assert_eq!(worst.len(), 690);
    eprintln!("largest relative error: {:e}", worst.into_iter().fold(0.0, f64::max));
}
