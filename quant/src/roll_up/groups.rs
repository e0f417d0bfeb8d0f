//! Which protein group each peptide counts for.

use confidence::{Identifications, PeptideRow};
use rustc_hash::FxHashMap;

/// For each of [`Identifications::peptides`], the target group that alone has its sequence.
pub(super) fn of_peptides(found: &Identifications) -> Vec<Option<usize>> {
    let Identifications { results, peptides, proteins, .. } = found;
    let sequence = |row: &PeptideRow| {
        results.search.index.alphabet.sequence(row.peptidoform()).replace('I', "L")
    };
    let targets = proteins.iter().enumerate().filter(|(_, group)| !group.is_decoy);
    let mut holders: FxHashMap<String, Option<usize>> = FxHashMap::default();
    for (at, group) in targets {
        for &peptide in &group.peptides {
            let holder = holders.entry(sequence(&peptides[peptide])).or_insert(Some(at));
            *holder = holder.filter(|&first| first == at);
        }
    }
    peptides.iter().map(|row| *holders.get(&sequence(row))?).collect()
}

/// Keeps the groups that pass `fdr`. If none does, as in a sample of a few proteins, all are kept.
pub(super) fn passing(
    found: &Identifications,
    group_of: &[Option<usize>],
    fdr: f64,
    notes: &mut Vec<String>,
) -> Vec<Option<usize>> {
    let proteins = &found.proteins;
    let any_passes = proteins.iter().any(|group| !group.is_decoy && group.q_value <= fdr);
    if proteins.iter().all(|group| group.is_decoy) {
        notes.push(
            "protein_quantities.tsv is empty: only peptides at 5% FDR make protein groups".into(),
        );
    } else if !any_passes {
        notes.push(format!(
            "no protein group passes an FDR of {fdr}, so protein_quantities.tsv has the groups of \
             all quantified peptides, with their q-values"
        ));
    }
    let passes = |&group: &usize| !any_passes || proteins[group].q_value <= fdr;
    group_of.iter().map(|group| group.filter(passes)).collect()
}
