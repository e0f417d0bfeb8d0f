//! Peptides and protein groups, each with an FDR of its own, from the winners of all spectra.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::proteins::{PeptideEvidence, protein_groups};
use super::{error_probabilities, q_values};
use psms::{ProteinInfo, Results};
use scoring::tie_break;

/// Peptides up to this q-value are evidence for proteins. Worse ones would only split groups.
const MOST_EVIDENCE_Q: f64 = 0.05;

/// A peptidoform that won at least one spectrum.
#[derive(Clone, Debug, PartialEq)]
pub struct PeptideRow {
    /// The position of its best winner in [`Results::psms`], which gives its score.
    pub psm: usize,
    /// How many spectra it won.
    pub spectra: u32,
    /// Among peptidoforms.
    pub q_value: f64,
    /// The posterior error probability.
    pub error_probability: f64,
}

/// Proteins that the peptides cannot tell apart.
#[derive(Clone, Debug, PartialEq)]
pub struct ProteinRow {
    /// Keys of [`Results::proteins`], ascending.
    pub proteins: Vec<u32>,
    /// Generated or supplied.
    pub is_decoy: bool,
    /// Positions in the peptide table, best first: the best peptidoform of each sequence.
    pub peptides: Vec<usize>,
    /// How many of them no other group has.
    pub unique_peptides: usize,
    /// The spectra won by any peptidoform of its peptides.
    pub spectra: u32,
    /// The best score of a unique peptide.
    pub score: f64,
    /// 1 for a group that lost to its target or decoy counterpart.
    pub q_value: f64,
}

/// Targets and decoys, best first. `winners` are positions in [`Results::psms`].
pub(super) fn peptides(results: &Results, winners: &[usize]) -> Vec<PeptideRow> {
    let psms = &results.psms;
    let mut ranked: Vec<(f64, u64, usize)> = winners
        .iter()
        .map(|&at| (psms[at].score, tie_break(psms[at].peptidoform()).0, at))
        .collect();
    ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then((a.1, a.2).cmp(&(b.1, b.2))));

    let (mut rows, mut places) = (Vec::new(), FxHashMap::default());
    for (_, _, psm) in ranked {
        let place = *places.entry(psms[psm].peptidoform()).or_insert_with(|| {
            rows.push(PeptideRow { psm, spectra: 0, q_value: 1.0, error_probability: 1.0 });
            rows.len() - 1
        });
        rows[place].spectra += 1;
    }
    let scores: Vec<_> =
        rows.iter().map(|row| (psms[row.psm].score, psms[row.psm].is_decoy)).collect();
    let confidence = q_values(&scores).into_iter().zip(error_probabilities(&scores));
    for (row, (q_value, error_probability)) in rows.iter_mut().zip(confidence) {
        (row.q_value, row.error_probability) = (q_value, error_probability);
    }
    rows
}

/// Targets and decoys, best first.
pub(super) fn proteins(results: &Results, peptides: &[PeptideRow]) -> Vec<ProteinRow> {
    // For each sequence: the evidence, and then its best row and its number of spectra.
    let (mut evidence, mut sequences) = (Vec::new(), Vec::new());
    let mut places = FxHashMap::default();
    for (at, row) in peptides.iter().enumerate().filter(|(_, row)| row.q_value <= MOST_EVIDENCE_Q) {
        let psm = &results.psms[row.psm];
        let sequence = results.search.index.alphabet.sequence(psm.peptidoform());
        let place = *places.entry(sequence).or_insert_with(|| {
            let proteins = psm.origins.iter().map(|origin| origin.protein).collect();
            evidence.push(PeptideEvidence { score: psm.score, is_decoy: psm.is_decoy, proteins });
            sequences.push((at, 0));
            sequences.len() - 1
        });
        sequences[place].1 += row.spectra;
    }
    let targets = supplied_targets(&results.proteins);
    let groups = protein_groups(&evidence, |protein| *targets.get(&protein).unwrap_or(&protein));
    (groups.into_iter())
        .map(|group| ProteinRow {
            proteins: group.proteins,
            is_decoy: group.is_decoy,
            peptides: group.peptides.iter().map(|&at| sequences[at].0).collect(),
            unique_peptides: group.unique_peptides,
            spectra: group.peptides.iter().map(|&at| sequences[at].1).sum(),
            score: group.score,
            q_value: group.q_value,
        })
        .collect()
}

/// The target of each decoy that the FASTA file supplied: the one whose accession ends its own,
/// after a separator. A decoy without one competes with nothing, which errs on the safe side.
fn supplied_targets(proteins: &BTreeMap<u32, ProteinInfo>) -> FxHashMap<u32, u32> {
    let of_kind = |is_decoy| proteins.iter().filter(move |(_, info)| info.is_decoy == is_decoy);
    let targets: FxHashMap<&str, u32> =
        of_kind(false).map(|(&id, info)| (info.accession.as_str(), id)).collect();
    let target = |(&id, info): (&u32, &ProteinInfo)| {
        let mut starts = info.accession.match_indices(['_', '-', '#']).map(|(at, _)| at + 1);
        Some((id, *starts.find_map(|start| targets.get(&info.accession[start..]))?))
    };
    of_kind(true).filter_map(target).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_supplied_decoy_pairs_with_the_target_that_it_names() {
        let accessions = ["sp|P1|A_HUMAN", "HUMAN", "rev_sp|P1|A_HUMAN", "REV__HUMAN", "rev_P9"];
        let info = |(id, accession): (u32, &str)| {
            let (accession, description) = (accession.to_owned(), String::new());
            let is_decoy = id >= 2;
            (id, ProteinInfo { accession, description, length: 9, is_decoy, is_contaminant: false })
        };
        let pairs = supplied_targets(&(0..).zip(accessions).map(info).collect());
        assert_eq!(pairs, FxHashMap::from_iter([(2, 0), (3, 1)]));
    }
}
