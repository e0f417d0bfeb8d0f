//! Parsimonious protein groups, and their FDR by picked competition (The, Samaras, Kuster and
//! Wilhelm 2022). Targets and decoys are grouped apart, by the same rules.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use super::q_values;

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
    /// How many of them no other group holds: at least 1.
    pub unique_peptides: usize,
    /// The best score among those.
    pub score: f64,
    /// 1 for a group that lost to its target or decoy counterpart.
    pub q_value: f64,
}

/// A set of groups that explains every peptide and has none to spare, best first.
///
/// `pair` gives a target protein and the decoy made from it the same number.
pub(super) fn protein_groups(
    peptides: &[PeptideEvidence],
    pair: impl Fn(u32) -> u32,
) -> Vec<ProteinGroup> {
    let mut groups = cover(indistinguishable(peptides), peptides);
    groups.sort_by(|a, b| {
        let by_name = || (b.is_decoy, &a.proteins).cmp(&(a.is_decoy, &b.proteins));
        b.score.total_cmp(&a.score).then_with(by_name)
    });

    let mut seen = BTreeSet::new();
    let mut picked = Vec::new();
    for group in &mut groups {
        let pairs = || group.proteins.iter().map(|&protein| pair(protein));
        let lost = pairs().any(|pair| seen.contains(&(pair, !group.is_decoy)));
        seen.extend(pairs().map(|pair| (pair, group.is_decoy)));
        if !lost {
            picked.push(group);
        }
    }
    let scores: Vec<_> = picked.iter().map(|group| (group.score, group.is_decoy)).collect();
    picked.into_iter().zip(q_values(&scores)).for_each(|(group, q)| group.q_value = q);
    groups
}

/// One group for each distinct set of peptides, ordered by its proteins.
fn indistinguishable(peptides: &[PeptideEvidence]) -> Vec<ProteinGroup> {
    let mut by_protein = BTreeMap::<(bool, u32), BTreeSet<usize>>::new();
    for (at, peptide) in peptides.iter().enumerate() {
        for &protein in &peptide.proteins {
            by_protein.entry((peptide.is_decoy, protein)).or_default().insert(at);
        }
    }
    let mut by_peptides = BTreeMap::<(bool, BTreeSet<usize>), Vec<u32>>::new();
    for ((is_decoy, protein), held) in by_protein {
        by_peptides.entry((is_decoy, held)).or_default().push(protein);
    }
    let group = |((is_decoy, held), proteins)| ProteinGroup {
        proteins,
        is_decoy,
        peptides: Vec::from_iter(held),
        unique_peptides: 0,
        score: f64::NEG_INFINITY,
        q_value: 1.0,
    };
    let mut groups: Vec<ProteinGroup> = by_peptides.into_iter().map(group).collect();
    groups.sort_by(|a, b| a.proteins.cmp(&b.proteins));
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
    for group in &mut chosen {
        for &peptide in group.peptides.iter().filter(|&&peptide| holders[peptide] == 1) {
            group.unique_peptides += 1;
            group.score = group.score.max(peptides[peptide].score);
        }
    }
    chosen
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
            peptide(6.0, true, &[1]),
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
            (&[1], 6.0, 1.0),
            (&[4], 5.0, third),
            (&[5], 4.0, 2.0 / 3.0),
            (&[5], 3.0, 1.0),
        ];
        assert_eq!(found, expected);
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
