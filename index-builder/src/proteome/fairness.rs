//! Tests whether supplied decoys can be told from their targets without a spectrum.
//!
//! The rescorer would learn any such difference, and wrong targets would then outscore decoys.
//! Both sides are cut by the enzyme, and compared by the share of peptides that has each trait.

use std::collections::BTreeMap;

use trellis_core::space::{IndexSettings, Specificity};

use super::Proteome;
use super::pairing::Pair;
use trellis_core::chemistry::mass::fold_isomers;

/// The most that a share may differ. Reversing a natural proteome moves none this far.
const MOST_DIFFERENCE: f64 = 0.1;
/// The same for the entries that are no longer than a peptide, taken alone. Some are small
/// proteins, whose reversal moves the initial M of every third peptide.
const MOST_SHORT_DIFFERENCE: f64 = 0.4;
/// A difference must pass its limit by this many standard errors.
const STANDARD_ERRORS: f64 = 3.0;
const LENGTH_STEP: usize = 5;

/// The fair pairs, and each set of unfair ones with what gives it away.
pub(super) fn sift(
    proteome: &Proteome,
    mut pairs: Vec<Pair>,
    settings: &IndexSettings,
) -> (Vec<Pair>, Vec<(Vec<Pair>, String)>) {
    let mut unfair = Vec::new();
    // Fair pairs would hide the difference of others. So ready-cut peptides come before proteins: all
    // of them, and then those whose decoy ends in another residue.
    let is_short = |pair: &Pair| proteome.sequence(pair.target).len() <= settings.max_length.into();
    let last = |entry| proteome.sequence(entry).last().copied().map(fold_isomers);
    let ends_otherwise = |pair: &Pair| is_short(pair) && last(pair.target) != last(pair.decoy);
    let sets: [&dyn Fn(&Pair) -> bool; 3] = [&is_short, &ends_otherwise, &|_| true];
    let limits = [MOST_SHORT_DIFFERENCE, MOST_SHORT_DIFFERENCE, MOST_DIFFERENCE];
    for (is_tested, limit) in sets.into_iter().zip(limits) {
        let (mut targets, mut decoys) = (Profile::new(), Profile::new());
        for pair in pairs.iter().filter(|pair| is_tested(pair)) {
            targets.add_protein(proteome.sequence(pair.target), settings);
            decoys.add_protein(proteome.sequence(pair.decoy), settings);
        }
        if let Some(sign) = difference(&targets, &decoys, limit) {
            unfair.push((pairs.extract_if(.., |pair| is_tested(pair)).collect(), sign));
        }
    }
    (pairs, unfair)
}

/// How many peptides have each trait.
struct Profile {
    peptides: u64,
    end_at_site: u64,
    /// By letter, with I as L.
    first: [u64; 256],
    last: [u64; 256],
    anywhere: [u64; 256],
    /// By length over [`LENGTH_STEP`].
    lengths: [u64; 256],
}

impl Profile {
    fn new() -> Self {
        let [first, last, anywhere, lengths] = [[0; 256]; 4];
        Self { peptides: 0, end_at_site: 0, first, last, anywhere, lengths }
    }

    fn add_protein(&mut self, sequence: &[u8], settings: &IndexSettings) {
        let lengths = usize::from(settings.min_length)..=usize::from(settings.max_length);
        let mut add = |peptide: &[u8]| {
            if lengths.contains(&peptide.len()) {
                self.add_peptide(peptide, settings);
            }
        };
        for stretch in sequence.split(|&letter| letter == b'*') {
            match settings.specificity {
                Specificity::None => stretch.chunks(*lengths.end()).for_each(&mut add),
                _ => stretch.chunk_by(|&a, &b| !settings.enzyme.cuts(a, b)).for_each(&mut add),
            }
        }
    }

    fn add_peptide(&mut self, peptide: &[u8], settings: &IndexSettings) {
        let (first, last) = (peptide[0], peptide[peptide.len() - 1]);
        self.peptides += 1;
        // The ends of a ready-cut peptide fit together as they did with its neighbours.
        self.end_at_site += u64::from(settings.enzyme.cuts(last, first));
        self.first[usize::from(fold_isomers(first))] += 1;
        self.last[usize::from(fold_isomers(last))] += 1;
        self.lengths[peptide.len() / LENGTH_STEP] += 1;
        let held = peptide.iter().fold(0u32, |held, &it| held | 1 << (fold_isomers(it) - b'A'));
        for letter in b'A'..=b'Z' {
            self.anywhere[usize::from(letter)] += u64::from(held >> (letter - b'A') & 1);
        }
    }

    /// The share of each trait, by the words for it.
    fn shares(&self) -> BTreeMap<String, f64> {
        let mut counts = vec![("end as the enzyme cuts".to_owned(), self.end_at_site)];
        for (verb, by_letter) in
            [("start with", &self.first), ("end in", &self.last), ("have", &self.anywhere)]
        {
            counts.extend(('A'..='Z').map(|it| (format!("{verb} {it}"), by_letter[it as usize])));
        }
        for (least, &count) in (0..).step_by(LENGTH_STEP).zip(&self.lengths) {
            counts.push((format!("have {least} to {} residues", least + LENGTH_STEP - 1), count));
        }
        let share = |count: u64| count as f64 / self.peptides as f64;
        counts.into_iter().map(|(words, count)| (words, share(count))).collect()
    }
}

/// The trait whose shares differ most, if that is beyond `limit`. Failing that, a lack of decoys.
fn difference(targets: &Profile, decoys: &Profile, limit: f64) -> Option<String> {
    let sizes = [targets, decoys].map(|profile| profile.peptides as f64);
    let excess = |shares: [f64; 2]| {
        let pooled = (shares[0] * sizes[0] + shares[1] * sizes[1]) / (sizes[0] + sizes[1]);
        let variance = pooled * (1.0 - pooled) * (1.0 / sizes[0] + 1.0 / sizes[1]);
        (shares[0] - shares[1]).abs() - STANDARD_ERRORS * variance.sqrt()
    };
    let traits = targets.shares().into_iter().zip(decoys.shares().into_values());
    let plainest = traits
        .map(|((words, target), decoy)| (words, [target, decoy]))
        .filter(|(_, shares)| excess(*shares) > limit)
        .max_by(|a, b| excess(a.1).total_cmp(&excess(b.1)));
    if let Some((words, shares)) = plainest {
        let [target, decoy] = shares.map(|share| (100.0 * share).round());
        return Some(format!("{target}% of the targets' peptides {words}, and {decoy}% of theirs"));
    }
    let lacking = sizes[0] - sizes[1] - STANDARD_ERRORS * (sizes[0] + sizes[1]).sqrt();
    (lacking > limit * sizes[0])
        .then(|| format!("they have {} peptides to the targets' {}", sizes[1], sizes[0]))
}
