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
    /// Its [`Alphabet::isomer_hash`].
    pub(crate) isomers: u64,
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

    pub(crate) fn new(
        score: f64,
        peptidoform: Peptidoform,
        mass: f64,
        alphabet: &Alphabet,
    ) -> Self {
        let isomers = alphabet.isomer_hash(peptidoform);
        Self { score, codes: peptidoform.0.into(), mass, shift: None, isomers }
    }
}

/// Orders peptidoforms of equal score, lowest first. A hash favours neither targets nor decoys.
pub fn tie_break(peptidoform: Peptidoform<'_>) -> (u64, Peptidoform<'_>) {
    (xxhash_rust::xxh3::xxh3_64(peptidoform.0), peptidoform)
}

/// The places on a shortlist.
pub(crate) const SHORTLIST: usize = 10;
/// How many of them the positional isomers of one peptide may take, and how many such isomers are
/// kept to choose from.
const PLACES_PER_PEPTIDE: usize = 5;
const MOST_ISOMERS: usize = 10;

/// A hit that belongs to the shortlist.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    /// The positions of the hit, and of its best isomer.
    pub at: usize,
    pub leader: usize,
    /// Whether it takes one of the places.
    pub has_place: bool,
}

/// Gives `visit` each member of the shortlist, and returns the position at which that is full. `hits`
/// are best first.
#[inline]
pub(crate) fn walk_shortlist(hits: &[Hit], mut visit: impl FnMut(Member)) -> Option<usize> {
    // For each peptide so far: its hash, its best isomer, and how many it has.
    let (mut peptides, mut count, mut places) = ([(0, 0, 0); SHORTLIST], 0, 0);
    for (at, hit) in hits.iter().enumerate() {
        let known = peptides[..count].iter().position(|it| it.0 == hit.isomers);
        let peptide = &mut peptides[known.unwrap_or(count)];
        if known.is_none() {
            (*peptide, count) = ((hit.isomers, at, 0), count + 1);
        }
        peptide.2 += 1;
        let has_place = peptide.2 <= PLACES_PER_PEPTIDE;
        if peptide.2 <= MOST_ISOMERS {
            visit(Member { at, leader: peptide.1, has_place });
        }
        places += usize::from(has_place);
        if places == SHORTLIST {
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
    /// Whether two isomers have met on that list. Until then it is the first ten hits.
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

    /// For a list that will join a full one, whose threshold this is.
    pub fn starting_from(self, threshold: f64) -> Self {
        Self { threshold, ..self }
    }

    /// How many hits fill it, if none is an isomer of another.
    pub fn places(&self) -> usize {
        if self.has_shortlist { self.keep.max(SHORTLIST) } else { self.keep }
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
            self.insert(Hit::new(score, peptidoform, mass, alphabet));
        }
    }

    pub fn insert(&mut self, new: Hit) {
        let places = self.places();
        let Self { keep, hits, has_isomers, .. } = self;
        if hits.is_empty() {
            hits.reserve(places.min(SHORTLIST) + 1);
        }
        *has_isomers |= self.has_shortlist && hits.iter().any(|hit| hit.isomers == new.isomers);
        let at = hits.partition_point(|hit| Hit::best_first(hit, &new).is_lt());
        hits.insert(at, new);
        let (mut is_full, mut kept) = (hits.len() >= places, places);
        if *has_isomers {
            (is_full, kept) = (hits.len() >= *keep, *keep);
            let mut beyond = [0; SHORTLIST.div_ceil(PLACES_PER_PEPTIDE) * MOST_ISOMERS];
            let end = walk_shortlist(hits, |member| {
                if member.at >= *keep {
                    beyond[kept - *keep] = member.at;
                    kept += 1;
                }
            });
            is_full &= end.is_some();
            (*keep..kept).zip(beyond).for_each(|(to, from)| hits.swap(to, from));
        }
        hits.truncate(kept);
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
                let count = |length: usize| lengths.iter().filter(|&&it| it == length).count();
                let places: usize = (0..30).map(|it| count(it).min(PLACES_PER_PEPTIDE)).sum();
                at < keep || (places < SHORTLIST && count(hit.1.len()) < MOST_ISOMERS)
            };
            let expected = all.iter().enumerate().filter(is_kept).map(|(_, hit)| &hit.1[..]);
            assert!(top.hits.iter().map(|hit| &*hit.codes).eq(expected));
        }
    }
}
