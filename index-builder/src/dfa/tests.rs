//! A compiled trellis against its strings: exact, minimal, and searched like a plain loop.

use std::collections::{BTreeMap, BTreeSet};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use trellis_core::trellis::{MAX_PEPTIDOFORMS, SINK, Trellis};
use trellis_core::viterbi::{Beam, Bounds, Evidence, LANES, Lanes, Simd, Width, Windows};

use super::{Compiled, Dfa, Strings};

/// Few letters and short strings give duplicates, prefixes and much sharing.
fn random_strings(rng: &mut ChaCha8Rng, most: usize) -> Vec<Vec<u16>> {
    let (letters, longest) = (rng.random_range(1..8), rng.random_range(1..12));
    let string = |rng: &mut ChaCha8Rng| {
        (0..rng.random_range(0..=longest)).map(|_| rng.random_range(0..letters)).collect()
    };
    (0..rng.random_range(1..=most)).map(|_| string(rng)).collect()
}

fn compile(all: &[Vec<u16>]) -> (Dfa, Compiled) {
    let mut starts = vec![0];
    all.iter().for_each(|string| starts.push(starts[starts.len() - 1] + string.len()));
    let strings = Strings::new(all.concat(), starts);
    let dfa = Dfa::new(&strings);
    let compiled = Compiled::new(&dfa, &strings);
    (dfa, compiled)
}

fn spell(
    trellis: &Trellis,
    node: u16,
    rank: usize,
    prefix: &[u16],
    out: &mut BTreeMap<Vec<u16>, Vec<usize>>,
) {
    if node == SINK {
        let peptidoforms = trellis.path_peptidoforms(rank).unwrap().collect();
        assert!(out.insert(prefix.to_vec(), peptidoforms).is_none(), "two paths spell {prefix:?}");
    }
    for &exit in trellis.exits(node).unwrap() {
        let longer: Vec<u16> =
            prefix.iter().chain(trellis.run_labels(exit.run).iter().rev()).copied().collect();
        let to = trellis.run(node, exit).unwrap().to;
        spell(trellis, to, rank + usize::from(exit.skipped), &longer, out);
    }
}

fn assert_exact(all: &[Vec<u16>]) {
    let bytes = compile(all).1.view().to_bytes();
    let trellis = Trellis::from_bytes(&bytes).unwrap();
    trellis.check().unwrap();
    let mut expected: BTreeMap<Vec<u16>, Vec<usize>> = BTreeMap::new();
    for (peptidoform, string) in all.iter().enumerate() {
        expected.entry(string.clone()).or_default().push(peptidoform);
    }
    let mut found = BTreeMap::new();
    spell(&trellis, trellis.root(), 0, &[], &mut found);
    assert_eq!(found, expected);
}

#[test]
fn a_trellis_accepts_exactly_its_strings_and_names_their_peptidoforms() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    (0..600).for_each(|_| assert_exact(&random_strings(&mut rng, 80)));
}

#[test]
fn the_largest_trellis_fits_its_ids() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let mut binary = || (0..28).map(|_| rng.random_range(0..2)).collect();
    assert_exact(&(0..MAX_PEPTIDOFORMS).map(|_| binary()).collect::<Vec<_>>());
    assert_exact(&vec![vec![7]; MAX_PEPTIDOFORMS]);
}

/// By Myhill and Nerode, the minimal DFA has one state per distinct set of suffixes.
#[test]
fn a_trellis_is_minimal() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    for _ in 0..600 {
        let all = random_strings(&mut rng, 80);
        let mut suffixes: BTreeMap<&[u16], BTreeSet<&[u16]>> = BTreeMap::new();
        for string in &all {
            for (prefix, suffix) in (0..=string.len()).map(|at| string.split_at(at)) {
                suffixes.entry(prefix).or_default().insert(suffix);
            }
        }
        let states: BTreeSet<_> = suffixes.values().collect();
        let links = |state: &BTreeSet<&[u16]>| {
            state.iter().filter_map(|suffix| suffix.first()).collect::<BTreeSet<_>>().len()
        };
        let (dfa, compiled) = compile(&all);
        assert_eq!(dfa.states(), states.len());
        assert_eq!(compiled.view().labels.len(), states.into_iter().map(links).sum::<usize>());
    }
}

/// An independent builder of automata, which is not always minimal, as a second opinion.
#[test]
fn fst_has_the_same_strings_and_never_fewer_states() {
    let mut rng = ChaCha8Rng::seed_from_u64(6);
    for _ in 0..200 {
        let all = random_strings(&mut rng, 300);
        let bytes = |string: &Vec<u16>| string.iter().map(|&label| label as u8).collect();
        let set =
            fst::Set::from_iter(all.iter().map(bytes).collect::<BTreeSet<Vec<u8>>>()).unwrap();
        let (dfa, compiled) = compile(&all);
        let mut found = BTreeMap::new();
        spell(&compiled.view(), compiled.view().root(), 0, &[], &mut found);
        assert_eq!(found.keys().map(bytes).collect::<Vec<_>>(), set.stream().into_bytes());

        let (mut states, mut open) = (BTreeSet::new(), vec![set.as_fst().root().addr()]);
        while let Some(state) = open.pop() {
            if states.insert(state) {
                open.extend(set.as_fst().node(state).transitions().map(|link| link.addr));
            }
        }
        assert!(dfa.states() <= states.len());
    }
}

fn random_evidence(rng: &mut ChaCha8Rng, free_tail: bool, size: i16) -> Evidence {
    let mut evidence = Evidence::default();
    evidence.reset(Lanes([-size; LANES]), free_tail);
    for (label, lane) in (0..8).flat_map(|label| (0..LANES).map(move |lane| (label, lane))) {
        evidence.raise(label, lane, rng.random_range(0..=2 * size));
    }
    evidence
}

#[test]
fn the_beam_finds_every_path_that_a_plain_loop_finds_at_every_simd_level() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    for case in 0..150 {
        let all = random_strings(&mut rng, 600);
        let compiled = compile(&all).1;
        let trellis = compiled.view();
        let free_tail = case % 2 == 0;
        let evidence = random_evidence(&mut rng, free_tail, [2, 2900][case % 3 / 2]);
        let mut windows = Windows::closed(all.len());
        let ranges: [_; LANES] = std::array::from_fn(|lane| {
            let start = if lane == 0 { 0 } else { rng.random_range(0..all.len()) };
            let end = if lane == 0 { all.len() } else { rng.random_range(start..all.len()) + 1 };
            windows.open(lane, start..end);
            start..end
        });
        let passes: Vec<Bounds> = (Simd::available().into_iter())
            .map(|simd| {
                let mut bounds = Bounds::default();
                bounds.compute(simd, &trellis, &evidence, &windows);
                bounds
            })
            .collect();
        assert!(passes.iter().all(|bounds| bounds.runs() == passes[0].runs()));

        for (lane, range) in ranges.into_iter().enumerate() {
            let score = |peptidoform: usize| {
                let (mut sum, mut peak) = (0, 0);
                for &label in &all[peptidoform] {
                    sum += i32::from(evidence.row(label).0[lane]);
                    peak = peak.max(sum);
                }
                if free_tail { peak } else { sum }
            };
            let need = score(rng.random_range(range.clone()));
            let mut found = BTreeSet::new();
            let visit = |rank| {
                found.extend(trellis.path_peptidoforms(rank)?);
                Ok(need)
            };
            Beam::default()
                .search(&trellis, &evidence, &windows, &passes[0], lane, Width::Exact, need, visit)
                .unwrap();
            let expected: BTreeSet<usize> =
                range.filter(|&peptidoform| score(peptidoform) >= need).collect();
            assert!(found.is_superset(&expected));
            if lane == 0 {
                assert_eq!(found, expected, "with a whole window, the bound is the score");
            }
        }
    }
}

#[test]
fn a_damaged_trellis_is_refused_or_searched_without_a_panic() {
    let mut rng = ChaCha8Rng::seed_from_u64(5);
    let evidence = random_evidence(&mut rng, false, 50);
    let mut refused = 0;
    for _ in 0..4000 {
        let all = random_strings(&mut rng, 30);
        let mut bytes = compile(&all).1.view().to_bytes();
        let at = rng.random_range(0..bytes.len());
        bytes[at] ^= 1 << rng.random_range(0..8);
        let outcome = Trellis::from_bytes(&bytes).and_then(|trellis| {
            trellis.check()?;
            let (mut windows, mut bounds) = (Windows::closed(all.len()), Bounds::default());
            windows.open(0, 0..all.len());
            bounds.compute(Simd::best(), &trellis, &evidence, &windows);
            let visit = |rank| trellis.path_peptidoforms(rank).map(|_| i32::MIN);
            Beam::default().search(
                &trellis,
                &evidence,
                &windows,
                &bounds,
                0,
                Width::Exact,
                i32::MIN,
                visit,
            )
        });
        refused += usize::from(outcome.is_err());
    }
    assert!(refused > 1000, "only {refused} were refused");
}
