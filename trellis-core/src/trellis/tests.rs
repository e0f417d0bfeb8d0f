//! A trellis accepts exactly its peptidoforms, and is minimal.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::chemistry::{Alphabet, Modification, Peptidoform, Symbol};

/// Each variable modification and its letters. Phosphate rounds differently on S and on T, and the
/// acetyl of the N-terminus weighs as that of a first K.
const VARIABLE: [(f64, &[u8]); 5] = [
    (79.966331, b"ST"),
    (15.994915, b"M"),
    (42.010565, b"nK"),
    (14.01565, b"KS"),
    (-0.984016, b"c"),
];

pub(crate) fn alphabet() -> Alphabet {
    alphabet_with(Vec::new())
}

/// With these modifications on every N-terminus.
pub(crate) fn alphabet_with(n_terminal: Vec<Modification>) -> Alphabet {
    let mut symbols = Vec::from(Alphabet::unmodified());
    symbols[0].modifications = n_terminal;
    for (mass, letters) in VARIABLE {
        let added = Modification { mass, unimod: None, fixed: false, protein_terminal: false };
        symbols.extend(
            letters.iter().map(|&letter| Symbol { letter, modifications: vec![added.clone()] }),
        );
    }
    symbols.try_into().unwrap()
}

/// A lattice that owns its arrays.
#[derive(Clone, Debug)]
pub(crate) struct Owned(Vec<u8>, Vec<u8>, Vec<Choice>);

impl Owned {
    /// `counts` go with [`VARIABLE`].
    pub fn new(alphabet: &Alphabet, sequence: &str, counts: [u8; 5]) -> Self {
        let codes = alphabet.encode(sequence).unwrap();
        let used = || VARIABLE.iter().zip(counts).filter(|it| it.1 > 0);
        let mut choices = Vec::new();
        for (position, &plain) in (0..).zip(&codes) {
            for (modification, ((mass, _), _)) in (0..).zip(used()) {
                let fits =
                    |it: &Symbol| it.letter == alphabet.symbol(plain).letter && it.shift() == *mass;
                let code = alphabet.symbols().iter().position(fits);
                choices.extend(code.map(|code| Choice {
                    position,
                    code: code as u8,
                    modification,
                }));
            }
        }
        Self(codes, used().map(|it| it.1).collect(), choices)
    }

    fn view(&self) -> Lattice<'_> {
        Lattice { codes: &self.0, counts: &self.1, choices: &self.2 }
    }

    /// Its peptidoforms by their definition: every subset of the choices that has the counts.
    pub fn listed(&self) -> Vec<Vec<u8>> {
        let mut all = vec![(self.0.clone(), self.1.clone())];
        for choice in &self.2 {
            for (mut codes, mut left) in all.clone() {
                let (at, which) = (usize::from(choice.position), usize::from(choice.modification));
                if left[which] > 0 && codes[at] == self.0[at] {
                    (codes[at], left[which]) = (choice.code, left[which] - 1);
                    all.push((codes, left));
                }
            }
        }
        all.into_iter().filter(|it| it.1.iter().all(|&left| left == 0)).map(|it| it.0).collect()
    }
}

/// The lattices of one mass bin: orders of a few residues, where N is GG and Q is GA.
pub(crate) fn random_bin(seed: u64, alphabet: &Alphabet) -> Vec<Owned> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    loop {
        let letter = |_| *b"SSTTMKNQGA".choose(&mut rng).unwrap() as char;
        let mut letters: Vec<char> = (0..2 + seed % 10).map(letter).collect();
        let counts =
            [3, 2, 2, 2, 2].map(|end| rng.random_range(0..end) * u8::from(rng.random_bool(0.6)));
        let mut sequences = BTreeSet::new();
        for _ in 0..rng.random_range(1..12) {
            let (a, b) = (rng.random_range(0..letters.len()), rng.random_range(0..letters.len()));
            letters.swap(a, b);
            let (from, to) =
                *[("N", "GG"), ("Q", "GA"), ("Q", "K"), ("", "")].choose(&mut rng).unwrap();
            sequences.insert(String::from_iter(&letters).replacen(from, to, 1));
        }
        let mut bin: Vec<Owned> =
            sequences.iter().map(|it| Owned::new(alphabet, it, counts)).collect();
        bin.retain(|lattice| !lattice.listed().is_empty());
        if !bin.is_empty() {
            return bin;
        }
    }
}

/// The aligned block, and what it holds.
pub(crate) fn encode(alphabet: &Alphabet, bin: &[Owned], folding: Folding) -> (Vec<u64>, Sharing) {
    let mut items: Vec<_> =
        bin.iter().map(|it| (it.view().mass_units(alphabet), it.clone())).collect();
    let encoded = Encoder::new(alphabet, folding).encode(&mut items, Owned::view).unwrap();
    (bytemuck::pod_collect_to_vec(&encoded.bytes), encoded.sharing)
}

pub(crate) fn view<'a>(block: &'a [u64], alphabet: &Alphabet) -> Trellis<'a> {
    Trellis::from_bytes(bytemuck::cast_slice(block), alphabet.symbols().len()).unwrap()
}

pub(crate) const FOLDINGS: [Folding; 3] = [Folding::WhereItPays, Folding::Always, Folding::Never];

#[test]
fn a_trellis_accepts_exactly_its_peptidoforms_however_they_were_given() {
    let (alphabet, mut total) = (alphabet(), Sharing::default());
    for seed in 0..400 {
        let bin = random_bin(seed, &alphabet);
        let mut expected: Vec<Vec<u8>> = bin.iter().flat_map(Owned::listed).collect();
        expected.sort_by_key(|codes| (alphabet.additive_mass(codes), codes.clone()));
        let singly: Vec<Owned> =
            expected.iter().rev().map(|codes| Owned(codes.clone(), vec![], vec![])).collect();
        for folding in FOLDINGS {
            let (block, sharing) = encode(&alphabet, &bin, folding);
            let trellis = view(&block, &alphabet);
            trellis.verify(&alphabet).unwrap();
            let found = (0..trellis.groups()).flat_map(|group| trellis.list(group).unwrap());
            assert_eq!(found.map(Vec::from).collect::<Vec<_>>(), expected, "seed {seed}");
            assert_eq!(
                sharing.cleavages,
                expected.iter().map(|it| it.len() as u64 - 3).sum::<u64>()
            );
            assert_eq!(encode(&alphabet, &singly, folding), (block, sharing), "seed {seed}");
            if folding == Folding::WhereItPays {
                total += sharing;
            }
        }
    }
    let Sharing { groups, shared_groups, .. } = total;
    assert!(shared_groups > 100 && groups - shared_groups > 100, "{total:?}");
}

#[test]
fn clusters_give_the_peptidoforms_in_order_of_exact_mass() {
    let (alphabet, mut reordered) = (alphabet(), 0);
    for seed in 0..200 {
        let bin = random_bin(seed, &alphabet);
        let weighed = |codes: Vec<u8>| (alphabet.mass(Peptidoform(&codes)), codes);
        let mut expected: Vec<_> = bin.iter().flat_map(Owned::listed).map(weighed).collect();
        expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
        let (block, _) = encode(&alphabet, &bin, Folding::WhereItPays);
        let trellis = view(&block, &alphabet);
        let clusters = trellis.clusters(0..trellis.groups());
        let found = clusters.flat_map(|groups| trellis.by_exact_mass(groups, &alphabet).unwrap());
        assert_eq!(found.collect::<Vec<_>>(), expected, "seed {seed}");
        let stored = (0..trellis.groups()).flat_map(|group| trellis.list(group).unwrap());
        reordered += usize::from(stored.zip(&expected).any(|(own, other)| *own != *other.1));
    }
    assert!(reordered > 0, "the stored order was that of exact mass every time");
}

#[test]
fn the_drawing_spells_exactly_the_peptidoforms() {
    fn walk(edges: &[Vec<&str>], node: &str, so_far: &str, found: &mut Vec<String>) {
        found.extend((node == "end").then(|| so_far.to_owned()));
        for edge in edges.iter().filter(|edge| edge[0] == node) {
            walk(edges, edge[2], &format!("{so_far}{}", edge[3].split('"').nth(1).unwrap()), found);
        }
    }
    let alphabet = alphabet();
    for (seed, folding) in (0..60).zip(FOLDINGS.into_iter().cycle()) {
        let bin = random_bin(seed, &alphabet);
        let spell = |codes: Vec<u8>| alphabet.proforma(Peptidoform(&codes));
        let mut expected: Vec<_> = bin.iter().flat_map(Owned::listed).map(spell).collect();
        let (block, _) = encode(&alphabet, &bin, folding);
        let dot = graphviz(&view(&block, &alphabet), &alphabet, "bin").unwrap();
        let edges = dot.lines().filter(|line| line.contains(" -> "));
        let edges: Vec<Vec<&str>> = edges.map(|line| line.split_whitespace().collect()).collect();
        let mut found = Vec::new();
        walk(&edges, "start", "", &mut found);
        found.sort();
        expected.sort();
        assert_eq!(found, expected, "seed {seed}");
    }
}

/// By Myhill and Nerode, the minimal DFA has a state for each distinct set of continuations.
#[test]
fn a_shared_group_has_no_state_to_spare() {
    let alphabet = alphabet();
    for seed in 0..400 {
        let bin = random_bin(seed, &alphabet);
        let mut continuations = BTreeMap::<_, BTreeSet<Vec<u8>>>::new();
        for codes in bin.iter().flat_map(Owned::listed) {
            for cleavage in 2..codes.len() - 1 {
                let (prefix, suffix) = codes.split_at(cleavage);
                let key = (alphabet.additive_mass(&codes), prefix.to_vec());
                continuations.entry(key).or_default().insert(suffix.to_vec());
            }
        }
        let states: BTreeSet<_> =
            continuations.into_iter().map(|(key, rest)| (key.0, rest)).collect();
        let (block, sharing) = encode(&alphabet, &bin, Folding::Always);
        let (trellis, mut stored) = (view(&block, &alphabet), 0);
        for group in 0..trellis.groups() {
            let Ok(Group::Shared(mut shared)) = trellis.group(group) else { panic!("seed {seed}") };
            stored += shared.read().unwrap().iter().map(|it| it.residues.len() + 1).sum::<usize>();
        }
        assert_eq!((stored, sharing.states as usize), (states.len(), states.len()), "seed {seed}");
    }
}

#[test]
fn the_ends_of_a_group_bound_its_dfa_and_never_change_how_it_is_stored() {
    let (alphabet, mut ends) = (alphabet(), least_size::Ends::default());
    let (mut exact, mut below, mut unknown, mut shared) = (0, 0, 0, 0);
    for seed in 0..2000 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let letter = |_| *b"SSTMNNAGVEDLP".choose(&mut rng).unwrap() as char;
        let mut letters: Vec<char> = (0..2 + seed % 19).map(letter).collect();
        let mut sequences = BTreeSet::new();
        for _ in 0..rng.random_range(5..40) {
            for _ in 0..1 + seed % 7 * 4 {
                let [a, b] = [(); 2].map(|()| rng.random_range(0..letters.len()));
                letters.swap(a, b);
            }
            sequences.insert(String::from_iter(&letters));
        }
        let group: Vec<Owned> =
            sequences.iter().map(|it| Owned::new(&alphabet, it, [0; 5])).collect();
        let (block, whole) = encode(&alphabet, &group, Folding::Always);
        let trellis = view(&block, &alphabet);
        let Ok(Group::Shared(mut dfa)) = trellis.group(0) else { panic!("seed {seed}") };
        let segments = dfa.read().unwrap().len() as u64;

        match ends.least_size(group.iter().map(|it| &it.0[..])) {
            Some(least) => {
                assert_eq!(least.cleavages, whole.cleavages);
                assert!(least.states <= whole.states && least.segments <= segments, "seed {seed}");
                let is_exact = (least.states, least.segments) == (whole.states, segments);
                *(if is_exact { &mut exact } else { &mut below }) += 1;
            }
            None => unknown += 1,
        }
        // The rule of docs/index-format.md.
        let pays = whole.paths > 4 && whole.states + 4 * segments < whole.cleavages + whole.paths;
        let plain = encode(&alphabet, &group, if pays { Folding::Always } else { Folding::Never });
        assert_eq!(encode(&alphabet, &group, Folding::WhereItPays), plain, "seed {seed}");
        shared += usize::from(pays);
    }
    let cases = [exact, below, unknown, shared];
    assert!(cases.iter().all(|&count| count > 20), "{cases:?}");
}

#[test]
fn a_lattice_grows_with_its_length_and_not_with_its_isomers() {
    let alphabet = alphabet();
    let lattice = Owned::new(&alphabet, &"ST".repeat(20), [8, 0, 0, 0, 0]);
    let (block, sharing) = encode(&alphabet, &[lattice], Folding::WhereItPays);
    assert_eq!((sharing.paths, sharing.groups), (76_904_685, 1));
    assert!(size_of_val(&block[..]) < 4000);
    view(&block, &alphabet).verify(&alphabet).unwrap();
}
