//! The best peptidoforms seen so far.

use std::cmp::Ordering;

use trellis_core::chemistry::{Alphabet, Peptidoform, Shift};

/// A scored peptidoform.
#[derive(Clone, Debug, PartialEq)]
pub struct Hit {
    /// By the score that was searched with. Higher is better.
    pub score: f64,
    /// The peptidoform, over the alphabet of the index.
    pub codes: Box<[u8]>,
    /// Its neutral mass.
    pub mass: f64,
    /// The rest of the precursor's mass, if the fragments carry it.
    pub shift: Option<Shift>,
}

impl Hit {
    /// A view of `codes`.
    pub fn peptidoform(&self) -> Peptidoform<'_> {
        Peptidoform(&self.codes)
    }

    pub(crate) fn best_first(a: &Self, b: &Self) -> Ordering {
        let tie = || tie_break(a.peptidoform()).cmp(&tie_break(b.peptidoform()));
        (b.score + 0.0).total_cmp(&(a.score + 0.0)).then_with(tie)
    }

    /// Whether both have one sequence and one mass, and so differ in where modifications sit.
    pub(crate) fn is_isomer_of(&self, other: &Self, alphabet: &Alphabet) -> bool {
        let same_letter =
            |(&a, &b): (&u8, &u8)| alphabet.symbol(a).letter == alphabet.symbol(b).letter;
        (self.mass - other.mass).abs() < 1e-5
            && self.codes.len() == other.codes.len()
            && self.codes.iter().zip(&other.codes).all(same_letter)
    }
}

/// Orders peptidoforms of equal score, lowest first. A hash favours neither targets nor decoys.
pub fn tie_break(peptidoform: Peptidoform<'_>) -> (u64, Peptidoform<'_>) {
    (xxhash_rust::xxh3::xxh3_64(peptidoform.0), peptidoform)
}

/// How many peptides a shortlist has, and how many positional isomers of each at most.
pub(crate) const SHORTLIST: usize = 10;

/// Gives `visit` the position of each hit that is on the shortlist, and of its best isomer. It
/// returns the position at which the shortlist is full. `hits` are best first.
pub(crate) fn walk_shortlist(
    hits: &[Hit],
    alphabet: &Alphabet,
    mut visit: impl FnMut(usize, usize),
) -> Option<usize> {
    // The best isomer of each peptide so far, and how many it has.
    let (mut peptides, mut count) = ([(0, 0); SHORTLIST], 0);
    for (at, hit) in hits.iter().enumerate() {
        let known = peptides[..count].iter().position(|it| hit.is_isomer_of(&hits[it.0], alphabet));
        let (best, isomers) = &mut peptides[known.unwrap_or(count)];
        if known.is_none() {
            (*best, count) = (at, count + 1);
        }
        *isomers += 1;
        if *isomers <= SHORTLIST {
            visit(at, *best);
        }
        if count == SHORTLIST {
            return Some(at);
        }
    }
    None
}

/// The best `keep` of the peptidoforms offered, whatever their order.
#[derive(Clone, Debug)]
pub(crate) struct Top {
    keep: usize,
    /// Whether it also keeps a whole shortlist, which the isomers of one peptide cannot fill.
    has_shortlist: bool,
    /// Until it meets any, its best hits are the shortlist.
    has_isomers: bool,
    threshold: f64,
    /// Best first.
    pub hits: Vec<Hit>,
    /// The sum of all scores offered. Only the direct engine offers every candidate.
    pub total: f64,
}

impl Top {
    pub fn new(keep: usize) -> Self {
        let (keep, threshold) = (keep.max(1), f64::NEG_INFINITY);
        Self {
            keep,
            has_shortlist: false,
            has_isomers: false,
            threshold,
            hits: Vec::new(),
            total: 0.0,
        }
    }

    pub fn with_shortlist(self, has_shortlist: bool) -> Self {
        Self { has_shortlist, ..self }
    }

    /// The least score that can still enter.
    #[inline]
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    #[inline]
    pub fn offer(&mut self, score: f64, peptidoform: Peptidoform, mass: f64, alphabet: &Alphabet) {
        self.total += score;
        if score >= self.threshold {
            self.insert(Hit { score, codes: peptidoform.0.into(), mass, shift: None }, alphabet);
        }
    }

    pub fn insert(&mut self, new: Hit, alphabet: &Alphabet) {
        let Self { keep, hits, has_isomers, .. } = self;
        *has_isomers = *has_isomers
            || (self.has_shortlist && hits.iter().any(|hit| hit.is_isomer_of(&new, alphabet)));
        let at = hits.partition_point(|hit| Hit::best_first(hit, &new).is_lt());
        hits.insert(at, new);
        let mut is_full = hits.len() >= *keep;
        if *has_isomers || (self.has_shortlist && *keep < SHORTLIST) {
            let mut beyond = Vec::new();
            let note = |at, _| beyond.extend((at >= *keep).then_some(at));
            is_full &= walk_shortlist(hits, alphabet, note).is_some();
            (*keep..).zip(&beyond).for_each(|(to, &from)| hits.swap(to, from));
            hits.truncate(*keep + beyond.len());
        } else {
            hits.truncate(*keep);
        }
        if is_full {
            self.threshold = hits[hits.len() - 1].score;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::scores::simulated::phospho_alphabet;

    #[test]
    fn isomers_leave_room_for_other_peptides_in_whatever_order_they_come() {
        let (alphabet, _) = phospho_alphabet();
        let phosphoserine = alphabet.symbols().iter().rposition(|it| it.letter == b'S').unwrap();
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200 {
            let mut all = Vec::new();
            for length in 2..rng.random_range(3..25) {
                let plain = alphabet.encode(&"S".repeat(length)).unwrap();
                for position in 1..=length {
                    let mut codes = plain.clone();
                    codes[position] = phosphoserine as u8;
                    all.push((f64::from(rng.random_range(0..4) + length as u8 % 9), codes));
                }
            }
            let keep = rng.random_range(1..30);
            all.shuffle(&mut rng);
            let mut top = Top::new(keep).with_shortlist(true);
            for (score, codes) in &all {
                let peptidoform = Peptidoform(codes);
                top.offer(*score, peptidoform, alphabet.mass(peptidoform), &alphabet);
            }

            all.sort_by(|a, b| {
                b.0.total_cmp(&a.0)
                    .then(tie_break(Peptidoform(&a.1)).cmp(&tie_break(Peptidoform(&b.1))))
            });
            let is_kept = |&(at, hit): &(usize, &(f64, Vec<u8>))| {
                let lengths: Vec<usize> = all[..at].iter().map(|it| it.1.len()).collect();
                let peptides = lengths.iter().collect::<std::collections::BTreeSet<_>>().len();
                let isomers = lengths.iter().filter(|&&length| length == hit.1.len()).count();
                at < keep || (peptides < SHORTLIST && isomers < SHORTLIST)
            };
            let expected = all.iter().enumerate().filter(is_kept).map(|(_, hit)| &hit.1[..]);
            assert!(top.hits.iter().map(|hit| &*hit.codes).eq(expected));
        }
    }
}
