//! The enumeration against its definition, and the promises about decoys.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::naive::{Key, Naive, Origin, Rule};
use super::*;
use crate::build::write_index;
use crate::memory::Budget;
use crate::{ByteSize, Decoys, Specificity};
use std::ops::Range;
use trellis_core::chemistry::mass;
use trellis_core::index::Index;

const ENZYMES: [&str; 10] = [
    "trypsin",
    "trypsin/p",
    "lys-c",
    "lys-c/p",
    "lys-n",
    "arg-c",
    "asp-n",
    "glu-c",
    "chymotrypsin",
    "{KS}|[MQ],lys-n",
];
/// No two share a site, and every mass here and below is different.
const FIXED: [Rule; 6] = [
    ("", "K", 229, None),
    ("", "I", 7, None),
    ("protein-nterm", "", 43, None),
    ("cterm", "", 3, None),
    ("nterm", "E", -18, None),
    ("protein-cterm", "SD", 5, None),
];
const VARIABLE: [Rule; 10] = [
    ("", "M", 16, None),
    ("", "SD", 80, Some(2)),
    ("", "SK", 42, Some(1)),
    ("", "L", 6, None),
    ("", "IL", 14, Some(1)),
    ("nterm", "", 28, None),
    ("protein-nterm", "", 41, None),
    ("nterm", "Q", -17, None),
    ("protein-cterm", "", -100, None),
    ("cterm", "KR", 10, None),
];

type Peptidoforms = BTreeMap<Key, Origin>;

/// Builds into a new directory, with this much working memory for the buckets.
fn built(
    space: &SearchSpace,
    bucket_bytes: u64,
) -> (tempfile::TempDir, Result<Counts, BuildError>) {
    let (directory, budget) = (tempfile::tempdir().unwrap(), Budget::new(ByteSize(1 << 30), 0));
    let buckets = || Buckets::new(directory.path(), bucket_bytes).unwrap();
    let outcome = write_index(space, budget, [buckets(), buckets()], directory.path(), &|_| {});
    (directory, outcome.map(|it| it.1))
}

/// The targets, the decoys and the counts, as an index gives them back.
fn enumerate(
    fasta: &str,
    settings: &IndexSettings,
    bucket_bytes: u64,
) -> (Peptidoforms, Peptidoforms, Counts) {
    let proteome = Proteome::from_bytes(&[(fasta.as_bytes(), false)]).unwrap();
    let space = SearchSpace::new(&proteome, settings).unwrap();
    let (directory, counts) = match built(&space, bucket_bytes) {
        (_, Err(BuildError::NoPeptides)) => return Default::default(),
        (directory, counts) => (directory, counts.unwrap()),
    };
    let index = Index::open(directory.path()).unwrap();
    crate::publish::check_blocks(&index).unwrap();
    let mut sides = [Peptidoforms::new(), Peptidoforms::new()];
    let mut code_counts = vec![[0; 3]; space.alphabet().symbols().len()];
    for (at, part) in index.parts().iter().enumerate() {
        let listed = index.each_record(at, |record| {
            let codes = record.peptidoform.0;
            assert_eq!(mass::mass_bin(space.alphabet().mass(record.peptidoform)), part.bin);
            for (at, &code) in codes.iter().enumerate().filter(|_| !record.is_decoy) {
                let place = if at < 2 {
                    0
                } else if at + 2 < codes.len() {
                    1
                } else {
                    2
                };
                code_counts[usize::from(code)][place] += 1;
            }
            let site = |&code: &u8| {
                let Symbol { letter, modifications } = space.alphabet().symbol(code);
                let shift = |fixed| {
                    modifications.iter().filter(|m| m.fixed == fixed).map(|m| m.mass as i32).sum()
                };
                (mass::fold_isomers(*letter), shift(true), shift(false))
            };
            let origin = Origin {
                spelling: space.alphabet().sequence(record.peptidoform),
                occurrences: record.occurrences.iter().map(|o| (o.protein, o.start)).collect(),
            };
            let key = record.peptidoform.0.iter().map(site).collect();
            assert_eq!(sides[usize::from(record.is_decoy)].insert(key, origin), None);
        });
        listed.unwrap();
    }
    assert_eq!(index.contents().code_counts, code_counts);
    let [targets, decoys] = sides;
    (targets, decoys, counts)
}

fn letters(key: &Key) -> Vec<u8> {
    key.iter().map(|site| site.0).collect()
}

fn sequences(peptidoforms: &Peptidoforms) -> BTreeSet<Vec<u8>> {
    peptidoforms.keys().map(letters).collect()
}

struct Case {
    proteins: Vec<String>,
    enzyme: &'static str,
    fixed: Vec<Rule>,
    variable: Vec<Rule>,
    settings: IndexSettings,
}

impl Case {
    /// Proteins are made of a few pieces, so that peptides and their twins recur.
    fn new(seed: u64) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let piece = |_| -> String {
            let length = rng.random_range(1..7);
            let letter = |_| *b"KKKRRPDEFMMQSSIILLGGAAJUOX*".choose(rng).unwrap() as char;
            (0..length).map(letter).collect()
        };
        let mut pieces: Vec<String> = (0..6).map(piece).collect();
        pieces.extend(pieces.clone().iter().map(|piece| piece.replace('I', "L")));
        pieces.push("M".to_owned());
        let protein = |_| {
            let joined: String = (0..5).map(|_| pieces.choose(rng).unwrap().as_str()).collect();
            joined.trim_end_matches('*').to_owned()
        };
        let proteins = (0..6).map(protein).collect();
        let mut some = |rules: &[Rule]| -> Vec<Rule> {
            rules.iter().filter(|_| rng.random_bool(0.3)).copied().collect()
        };
        let (fixed, variable) = (some(&FIXED), some(&VARIABLE));
        let parse = |&(terminus, residues, mass, cap): &Rule| {
            let site = format!("{terminus}:{residues}");
            let cap = cap.map(|cap| format!(",max={cap}")).unwrap_or_default();
            format!("{}{mass:+}{cap}", site.trim_matches(':')).parse().unwrap()
        };
        let enzyme = *ENZYMES.choose(rng).unwrap();
        let settings = IndexSettings {
            enzyme: enzyme.parse().unwrap(),
            specificity: *[Specificity::Full, Specificity::Semi, Specificity::None]
                .choose(rng)
                .unwrap(),
            missed_cleavages: rng.random_range(0..4),
            clip_methionine: rng.random(),
            min_length: rng.random_range(2..6),
            max_length: rng.random_range(6..12),
            min_mass: rng.random_range(0.0..700.0),
            max_mass: rng.random_range(700.0..1800.0),
            fixed_mod: fixed.iter().map(parse).collect(),
            variable_mod: variable.iter().map(parse).collect(),
            max_variable_mods: rng.random_range(0..4),
            decoys: *[Decoys::Shuffle, Decoys::Reverse].choose(rng).unwrap(),
            seed: rng.random(),
            ..IndexSettings::default()
        };
        Self { proteins, enzyme, fixed, variable, settings }
    }

    /// The proteins from `first_decoy` on are named as decoys.
    fn fasta(&self, first_decoy: usize) -> String {
        let prefix = |at| if at < first_decoy { "" } else { "DECOY_" };
        let entry = |(at, protein)| format!(">{}p{at}\n{protein}\n", prefix(at));
        self.proteins.iter().enumerate().map(entry).collect()
    }

    fn naive(&self, proteins: Range<usize>) -> (Peptidoforms, u64) {
        let Self { enzyme, fixed, variable, settings, .. } = self;
        let proteins: Vec<_> = proteins.map(|at| (at as u32, &*self.proteins[at])).collect();
        Naive { settings, enzyme, fixed, variable }.peptidoforms(&proteins)
    }
}

#[test]
fn targets_agree_with_a_naive_enumeration() {
    let mut total = 0;
    for seed in 0..300 {
        let case = Case::new(seed);
        let (expected, skipped) = case.naive(0..6);
        let (targets, _, counts) = enumerate(&case.fasta(6), &case.settings, 1 << 30);
        assert_eq!(targets, expected, "seed {seed}");
        assert_eq!(counts.target_forms, expected.len() as u64, "seed {seed}");
        assert_eq!(counts.target_peptides, sequences(&expected).len() as u64, "seed {seed}");
        assert!(counts.skipped_unknown_residue == skipped || targets.is_empty(), "seed {seed}");
        total += expected.len();
    }
    assert!(total > 30_000, "the cases hold only {total} forms");
}

#[test]
fn spills_change_nothing() {
    for seed in 300..360 {
        let case = Case::new(seed);
        let with = |bucket_bytes| enumerate(&case.fasta(6), &case.settings, bucket_bytes);
        assert_eq!(with(500), with(1 << 30), "seed {seed}");
    }
}

#[test]
fn each_decoy_is_new_and_mirrors_every_peptidoform_of_one_target() {
    let mut unmatched = 0;
    for seed in 400..550 {
        let case = Case::new(seed);
        let (targets, decoys, counts) = enumerate(&case.fasta(6), &case.settings, 1 << 30);
        assert!(sequences(&targets).is_disjoint(&sequences(&decoys)), "seed {seed}");
        assert_eq!(counts.decoy_peptides, sequences(&decoys).len() as u64);
        assert_eq!(counts.decoy_forms, decoys.len() as u64);
        assert_eq!(counts.decoy_peptides + counts.targets_without_decoy, counts.target_peptides);
        unmatched += counts.targets_without_decoy;

        // One permutation serves all peptidoforms if their tables have the same columns in another
        // order.
        let tables = |peptidoforms: &Peptidoforms| {
            let mut by_sequence = BTreeMap::<_, Vec<(Key, Vec<(u32, u32)>)>>::new();
            for (key, origin) in peptidoforms {
                let row = (key.clone(), origin.occurrences.clone());
                by_sequence.entry(letters(key)).or_default().push(row);
            }
            by_sequence.into_values().map(|rows| signature(&rows)).collect::<BTreeSet<_>>()
        };
        assert!(tables(&decoys).is_subset(&tables(&targets)), "seed {seed}");
    }
    assert!(unmatched > 0, "no case ran out of permutations");
}

/// What one permutation of the inner residues leaves alone: for each position, the peptidoforms'
/// sites there, each with the peptidoform's occurrences and its sites as a multiset.
fn signature(rows: &[(Key, Vec<(u32, u32)>)]) -> Vec<Vec<String>> {
    let column = |at: usize| {
        let cell = |(key, occurrences): &(Key, Vec<(u32, u32)>)| {
            let mut sites = key.clone();
            sites.sort_unstable();
            format!("{:?}{sites:?}{occurrences:?}", key[at])
        };
        let mut cells: Vec<String> = rows.iter().map(cell).collect();
        cells.sort_unstable();
        cells
    };
    let length = rows[0].0.len();
    let mut columns: Vec<_> = (0..length).map(column).collect();
    columns[2..length - 2].sort_unstable();
    columns
}

#[test]
fn supplied_decoys_are_used_unless_they_are_targets() {
    let mut total = 0;
    for seed in 600..700 {
        let mut case = Case::new(seed);
        (case.settings.min_mass, case.settings.max_mass) = (0.0, 9000.0);
        let (expected_targets, mut expected_decoys) = (case.naive(0..3).0, case.naive(3..6).0);
        if expected_targets.is_empty() {
            continue;
        }
        let taken = sequences(&expected_targets);
        expected_decoys.retain(|key, _| !taken.contains(&letters(key)));
        let (targets, decoys, counts) = enumerate(&case.fasta(3), &case.settings, 1 << 30);
        assert_eq!((&targets, &decoys), (&expected_targets, &expected_decoys), "seed {seed}");
        assert_eq!((counts.decoy_forms, counts.decoy_proteins), (decoys.len() as u64, 3));
        total += decoys.len();
    }
    assert!(total > 3000, "the cases hold only {total} decoy forms");
}

#[test]
fn reversal_keeps_the_ends_and_avoids_twins_of_targets() {
    let decoys_of = |fasta, decoys, seed| {
        let settings = IndexSettings { decoys, seed, ..IndexSettings::default() };
        let decoys = enumerate(fasta, &settings, 1 << 30).1;
        decoys.into_values().map(|origin| origin.spelling).collect::<Vec<_>>()
    };
    assert_eq!(decoys_of(">a\nADEFGHIK", Decoys::Reverse, 1), ["AIHGFEDK"]);
    let fallbacks = decoys_of(">a\nADEFGHIK\n>b\nALHGFEDK", Decoys::Reverse, 1);
    assert!(fallbacks.len() == 2 && !fallbacks.contains(&"AIHGFEDK".to_owned()));
    assert_eq!(decoys_of(">a\nADEFGHIK", Decoys::None, 1), [""; 0]);
    let shuffled = |seed| decoys_of(">a\nADEFGHISTVK", Decoys::Shuffle, seed);
    assert_ne!(shuffled(1), shuffled(2));
}

#[test]
fn the_estimate_is_close_even_where_proteins_repeat() {
    let rng = &mut ChaCha8Rng::seed_from_u64(9);
    let mut letter = || *b"ADEFGHIKLMNPQRSTVWY".choose(rng).unwrap() as char;
    let protein: String = (0..35_000).map(|_| letter()).collect();
    let fasta: String = (0..8).map(|copy| format!(">p{copy}\n{protein}\n")).collect();
    let proteome = Proteome::from_bytes(&[(fasta.as_bytes(), false)]).unwrap();
    let phospho = vec!["STY+79.966331".parse().unwrap()];
    for settings in [
        IndexSettings { variable_mod: phospho, max_variable_mods: 4, ..Default::default() },
        IndexSettings { specificity: Specificity::None, max_length: 9, ..Default::default() },
    ] {
        let space = SearchSpace::new(&proteome, &settings).unwrap();
        let (directory, counts) = built(&space, u64::MAX);
        let ratio = space.extent().peptidoforms / counts.unwrap().forms() as f64;
        assert!((0.85..1.15).contains(&ratio), "{ratio}");
        let bytes: u64 = Index::open(directory.path()).unwrap().files().map(|file| file.1).sum();
        let estimate = crate::Estimate::new(
            space.extent(),
            proteome.memory_bytes(),
            Budget::new(ByteSize(1 << 30), 0),
        );
        let ratio = estimate.index.0 as f64 / bytes as f64;
        assert!((0.7..1.4).contains(&ratio), "{ratio} of the disk");
    }
}

#[test]
fn the_first_symbol_of_a_letter_has_only_its_fixed_modifications() {
    let rules = |rules: &[&str]| rules.iter().map(|rule| rule.parse().unwrap()).collect();
    let settings = IndexSettings {
        fixed_mod: rules(&["nterm:Q-17", "TMT6plex@nterm", "K+229.162932"]),
        variable_mod: rules(&["K+8", "protein-nterm+42", "M+16"]),
        ..IndexSettings::default()
    };
    let alphabet = SiteRules::new(&settings).unwrap().alphabet;
    let codes = alphabet.encode("QMK").unwrap();
    let text = alphabet.proforma(trellis_core::chemistry::Peptidoform(&codes));
    assert_eq!(text, "[+229.162932]-QMK[+229.162932]");
    let unimod = &alphabet.symbol(codes[3]).modifications[0].unimod;
    assert_eq!(*unimod, Some(("TMT6plex".to_owned(), 737)));
}
