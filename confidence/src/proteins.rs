//! Parsimonious protein groups, and their FDR by picked competition (The, Samaras, Kuster and
//! Wilhelm 2022). Targets and decoys are grouped apart, by the same rules.
//!
//! A wrong target peptide can do what no decoy can: join the correct peptides that an absent isoform
//! shares with a present protein. Three rules keep it from making more false groups than decoys
//! make. A group scores no better than the peptide that sets it apart, a weak peptide cannot
//! change a group of strong ones, and a group loses only to a counterpart that it wholly covers.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{FDR, LOOSE_FDR, q_values};

/// A peptide as evidence for proteins.
#[derive(Clone, Debug)]
pub(super) struct PeptideEvidence {
    pub score: f64,
    pub is_decoy: bool,
    /// Positions in the index. A generated decoy has those of its target.
    pub proteins: Vec<u32>,
}

/// Proteins that the evidence cannot tell apart.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct ProteinGroup {
    /// Ascending. Each holds all of `peptides`.
    pub proteins: Vec<u32>,
    pub is_decoy: bool,
    /// Positions in the evidence, ascending.
    pub peptides: Vec<usize>,
    /// How many of them no other group holds.
    pub unique_peptides: usize,
    /// That of the peptide that sets it apart from all other proteins and groups.
    pub score: f64,
    /// 1 for a group that lost to its target or decoy counterpart.
    pub q_value: f64,
}

/// Groups whose proteins explain every peptide, best first.
///
/// `pair` gives a target protein and the decoy made from it the same number.
pub(super) fn protein_groups(
    peptides: &[PeptideEvidence],
    pair: impl Fn(u32) -> u32,
) -> Vec<ProteinGroup> {
    // A first pass finds the score that a peptide needs to carry a protein. Those are the strong.
    let first = compete(in_two_tiers(peptides, f64::NEG_INFINITY), &pair);
    let last_accepted = |fdr: f64| first.iter().rfind(|it| it.q_value <= fdr && !it.is_decoy);
    let mut groups = match last_accepted(FDR).or_else(|| last_accepted(LOOSE_FDR)) {
        Some(last) => compete(in_two_tiers(peptides, last.score), &pair),
        None => first,
    };
    list_peptides(&mut groups, peptides);
    groups
}

/// Groups the peptides that reach `strong_score`, and then the others that those leave unexplained.
fn in_two_tiers(peptides: &[PeptideEvidence], strong_score: f64) -> Vec<ProteinGroup> {
    let (strong, mut weak): (Vec<usize>, Vec<usize>) =
        (0..peptides.len()).partition(|&at| peptides[at].score >= strong_score);
    let mut groups = cover(indistinguishable(peptides, &strong), peptides);
    let members: FxHashSet<(bool, u32)> = (groups.iter())
        .flat_map(|group| group.proteins.iter().map(|&protein| (group.is_decoy, protein)))
        .collect();
    weak.retain(|&at| {
        let PeptideEvidence { is_decoy, proteins, .. } = &peptides[at];
        !proteins.iter().any(|&protein| members.contains(&(*is_decoy, protein)))
    });
    groups.extend(cover(indistinguishable(peptides, &weak), peptides));
    groups
}

/// Sorts the groups, and gives q-values to those that no better counterpart beats.
///
/// A decoy group stands for a wrong match to its proteins' targets. If a better target group has
/// other proteins too, such a match would have narrowed it, perhaps to absent ones: it must count.
fn compete(mut groups: Vec<ProteinGroup>, pair: impl Fn(u32) -> u32) -> Vec<ProteinGroup> {
    groups.sort_by(|a, b| {
        let by_name = || (b.is_decoy, &a.proteins).cmp(&(a.is_decoy, &b.proteins));
        b.score.total_cmp(&a.score).then_with(by_name)
    });
    let pairs = |group: &ProteinGroup| group.proteins.iter().map(|&it| pair(it)).collect();
    let pairs: Vec<BTreeSet<u32>> = groups.iter().map(pairs).collect();

    // A group that is wholly covered has its first protein covered, so that one finds it.
    let mut by_first = FxHashMap::default();
    let mut picked = Vec::new();
    for (group, own) in groups.iter_mut().zip(&pairs) {
        let mut better = own.iter().filter_map(|&pair| by_first.get(&(pair, !group.is_decoy)));
        let lost = better.any(|counterpart: &&BTreeSet<u32>| counterpart.is_subset(own));
        by_first.extend(own.first().map(|&first| ((first, group.is_decoy), own)));
        if !lost {
            picked.push(group);
        }
    }
    let scores: Vec<_> = picked.iter().map(|group| (group.score, group.is_decoy)).collect();
    picked.into_iter().zip(q_values(&scores)).for_each(|(group, q)| group.q_value = q);
    groups
}

/// Gives each group every peptide, of either tier, that all of its proteins hold.
fn list_peptides(groups: &mut [ProteinGroup], peptides: &[PeptideEvidence]) {
    let held = FxHashMap::from_iter(by_protein(peptides, 0..peptides.len()));
    let mut holders = vec![0u32; peptides.len()];
    for group in groups.iter_mut() {
        let sets: Vec<_> = group.proteins.iter().map(|&it| &held[&(group.is_decoy, it)]).collect();
        let shared =
            sets[0].iter().filter(|at| sets[1..].iter().all(|set| set.binary_search(at).is_ok()));
        group.peptides = shared.copied().collect();
        group.peptides.iter().for_each(|&at| holders[at] += 1);
    }
    for group in groups {
        group.unique_peptides = group.peptides.iter().filter(|&&at| holders[at] == 1).count();
    }
}

/// Which of the `chosen` peptides each target or decoy protein holds. Both lists ascend.
fn by_protein(
    peptides: &[PeptideEvidence],
    chosen: impl Iterator<Item = usize>,
) -> Vec<((bool, u32), Vec<usize>)> {
    let holders = |at: usize| {
        let PeptideEvidence { is_decoy, proteins, .. } = &peptides[at];
        proteins.iter().map(move |&protein| ((*is_decoy, protein), at))
    };
    let mut pairs = Vec::from_iter(chosen.flat_map(holders));
    pairs.par_sort_unstable();
    pairs.dedup();
    let of_protein = pairs.chunk_by(|a, b| a.0 == b.0);
    of_protein.map(|same| (same[0].0, same.iter().map(|it| it.1).collect())).collect()
}

/// One group for each distinct set of the `chosen` peptides, ordered by its proteins.
fn indistinguishable(peptides: &[PeptideEvidence], chosen: &[usize]) -> Vec<ProteinGroup> {
    let mut by_peptides = FxHashMap::<(bool, Vec<usize>), Vec<u32>>::default();
    for ((is_decoy, protein), held) in by_protein(peptides, chosen.iter().copied()) {
        by_peptides.entry((is_decoy, held)).or_default().push(protein);
    }
    let group = |((is_decoy, peptides), proteins)| ProteinGroup {
        proteins,
        is_decoy,
        peptides,
        unique_peptides: 0,
        score: f64::NEG_INFINITY,
        q_value: 1.0,
    };
    let mut groups: Vec<ProteinGroup> = by_peptides.into_iter().map(group).collect();
    groups.par_sort_unstable_by(|a, b| (&a.proteins, a.is_decoy).cmp(&(&b.proteins, b.is_decoy)));
    groups
}

/// Greedy set cover, then without the groups that later choices made needless.
fn cover(groups: Vec<ProteinGroup>, peptides: &[PeptideEvidence]) -> Vec<ProteinGroup> {
    let mut holders = vec![0u32; peptides.len()];
    let rank = |at: usize, new: usize| (new, groups[at].peptides.len(), Reverse(at));
    let mut queue: BinaryHeap<_> =
        (0..groups.len()).map(|at| rank(at, groups[at].peptides.len())).collect();
    let mut chosen = Vec::new();
    while let Some((stale, _, Reverse(at))) = queue.pop() {
        let new = groups[at].peptides.iter().filter(|&&peptide| holders[peptide] == 0).count();
        if new == stale {
            groups[at].peptides.iter().for_each(|&peptide| holders[peptide] += 1);
            chosen.push(groups[at].clone());
        } else if new > 0 {
            queue.push(rank(at, new));
        }
    }
    chosen.reverse();
    chosen.retain(|group| {
        let needed = group.peptides.iter().any(|&peptide| holders[peptide] == 1);
        if !needed {
            group.peptides.iter().for_each(|&peptide| holders[peptide] -= 1);
        }
        needed
    });
    chosen.par_iter_mut().for_each(|group| {
        let unique = group.peptides.iter().filter(|&&peptide| holders[peptide] == 1);
        let best_unique = unique.map(|&at| peptides[at].score).fold(f64::NEG_INFINITY, f64::max);
        group.score = best_unique.min(distinguishing_score(group, peptides));
    });
    chosen
}

/// Going down a group's peptides, the score at which no protein outside it holds them all.
fn distinguishing_score(group: &ProteinGroup, peptides: &[PeptideEvidence]) -> f64 {
    let mut ranked: Vec<&PeptideEvidence> =
        group.peptides.iter().map(|&at| &peptides[at]).collect();
    ranked.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut holders: BTreeSet<u32> = ranked[0].proteins.iter().copied().collect();
    let last = ranked.iter().find(|peptide| {
        holders = peptide.proteins.iter().copied().filter(|it| holders.contains(it)).collect();
        holders.len() == group.proteins.len()
    });
    last.map_or(f64::NEG_INFINITY, |peptide| peptide.score)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    fn peptide(score: f64, is_decoy: bool, proteins: &[u32]) -> PeptideEvidence {
        PeptideEvidence { score, is_decoy, proteins: proteins.to_vec() }
    }

    #[test]
    fn subsets_vanish_twins_merge_and_counterparts_compete() {
        let peptides = [
            peptide(9.0, false, &[0, 1, 2, 3]),
            peptide(8.0, false, &[0, 1]),
            peptide(7.0, false, &[3]),
            peptide(6.0, true, &[0, 1]),
            peptide(5.0, false, &[4]),
            peptide(4.0, true, &[5]),
            peptide(3.0, false, &[5]),
        ];
        let groups = protein_groups(&peptides, |protein| protein);
        let found: Vec<_> = groups.iter().map(|g| (&g.proteins[..], g.score, g.q_value)).collect();
        let third = 1.0 / 3.0;
        let expected: [(&[u32], f64, f64); 6] = [
            (&[0, 1], 8.0, third),
            (&[3], 7.0, third),
            (&[0, 1], 6.0, 1.0),
            (&[4], 5.0, third),
            (&[5], 4.0, 2.0 / 3.0),
            (&[5], 3.0, 1.0),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn an_isoform_inherits_no_score_and_its_decoy_counts() {
        let peptides =
            [peptide(9.0, false, &[0, 1, 2]), peptide(2.0, false, &[1]), peptide(1.0, true, &[2])];
        let groups = protein_groups(&peptides, |protein| protein);
        assert_eq!((&groups[0].proteins[..], groups[0].score), (&[1][..], 2.0));

        let present = (0..200).map(|at| peptide(9.0, false, &[2 * at, 2 * at + 1]));
        let peptides: Vec<_> = present.chain([peptide(8.0, true, &[1])]).collect();
        assert_eq!(protein_groups(&peptides, |protein| protein)[200].q_value, 0.01);
    }

    /// Protein `7 n` may be present. The next six are absent isoforms with most of its peptides.
    #[test]
    fn absent_isoforms_make_no_more_false_groups_than_decoy_groups() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut correct, mut wrong, mut decoys) = (0, 0, 0);
        for _ in 0..10 {
            let mut peptides = Vec::new();
            for at in 0..6000 {
                let is_correct = at < 5000;
                let family = 7 * rng.random_range(0..if is_correct { 1500 } else { 3000 });
                let proteins: Vec<u32> = match is_correct || rng.random_bool(0.5) {
                    true => (family..family + 7)
                        .filter(|&it| it == family || rng.random_bool(0.85))
                        .collect(),
                    false => vec![family + rng.random_range(1..7)],
                };
                let score = match is_correct {
                    true => rng.random_range(0.0..20.0),
                    false => -rng.random::<f64>().ln(),
                };
                peptides.push(peptide(score, !is_correct && rng.random(), &proteins));
            }
            let groups = protein_groups(&peptides, |protein| protein);
            for group in groups.iter().filter(|group| group.q_value <= 0.01) {
                let is_present = group.proteins[0] % 7 == 0 && group.proteins[0] < 7 * 1500;
                *match (group.is_decoy, is_present) {
                    (true, _) => &mut decoys,
                    (false, true) => &mut correct,
                    (false, false) => &mut wrong,
                } += 1;
            }
        }
        assert!(
            correct > 13_000 && wrong <= decoys + 10,
            "{correct}, {wrong} wrong, {decoys} decoys"
        );
    }

    #[test]
    fn groups_explain_every_peptide_with_none_to_spare_in_any_order() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..300 {
            let mut draw = |_| {
                let proteins: Vec<u32> =
                    (0..rng.random_range(1..4)).map(|_| rng.random_range(0..12)).collect();
                peptide(f64::from(rng.random_range(0..9)), rng.random_bool(0.2), &proteins)
            };
            let mut peptides: Vec<_> = (0..20).map(&mut draw).collect();
            let groups = protein_groups(&peptides, |protein| protein);
            let holders = |at: usize| groups.iter().filter(|g| g.peptides.contains(&at)).count();
            assert!((0..peptides.len()).all(|at| holders(at) > 0));
            for group in &groups {
                let unique = group.peptides.iter().filter(|&&at| holders(at) == 1).count();
                assert!(unique > 0 && unique == group.unique_peptides);
            }
            peptides.reverse();
            let outline = |g: &ProteinGroup| (g.proteins.clone(), g.is_decoy, g.score, g.q_value);
            let again = protein_groups(&peptides, |protein| protein);
            assert!(groups.iter().map(outline).eq(again.iter().map(outline)));
        }
    }
}
