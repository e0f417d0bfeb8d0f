//! Peptides and protein groups, each with an FDR of its own, from the winners of all spectra.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::class_fdr::{Winner, within_classes};
use super::proteins::{PeptideEvidence, protein_groups};
use super::q_values;
use psms::{ProteinInfo, Results};
use scoring::tie_break;
use trellis_core::chemistry::Protein;

/// Peptides up to this pooled q-value are evidence for proteins. Worse ones would only split groups.
const MOST_EVIDENCE_Q: f64 = 0.05;

/// A peptidoform that won at least one spectrum.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PeptideRow {
    /// The position of its best winner in [`Results::psms`], which gives its score.
    pub psm: usize,
    /// How many spectra it won.
    pub spectra: u32,
    /// Among the peptidoforms of its class, which is that of its best winner.
    pub q_value: f64,
    /// The posterior error probability, likewise.
    pub error_probability: f64,
    /// Among the peptidoforms of all classes.
    pub pooled_q_value: f64,
    /// That of its sequence, among all sequences.
    pub sequence_q_value: f64,
    /// Whether it is the best peptidoform of its sequence, and so gives that its score.
    pub leads_sequence: bool,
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
    /// The score of the peptide that sets it apart from all other proteins and groups.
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
            rows.push(PeptideRow { psm, ..PeptideRow::default() });
            rows.len() - 1
        });
        rows[place].spectra += 1;
    }
    let scores: Vec<_> =
        rows.iter().map(|row| (psms[row.psm].score, psms[row.psm].is_decoy)).collect();
    let pooled = q_values(&scores);
    let classes: Vec<u32> = rows.iter().map(|row| psms[row.psm].fdr_class.unwrap_or(0)).collect();
    let confidence = within_classes(&Winner::all(&scores, &pooled, &classes));
    for ((row, pooled), (q_value, probability)) in rows.iter_mut().zip(pooled).zip(confidence) {
        (row.q_value, row.error_probability, row.pooled_q_value) = (q_value, probability, pooled);
    }
    set_sequence_q_values(results, &mut rows);
    rows
}

/// `rows` are best first. An index spells I and L as a peptidoform's first occurrence does, which
/// may differ between the peptidoforms of one sequence, so the two letters count as one.
fn set_sequence_q_values(results: &Results, rows: &mut [PeptideRow]) {
    let (mut scores, mut places) = (Vec::new(), FxHashMap::default());
    let place = |row: &mut PeptideRow| {
        let psm = &results.psms[row.psm];
        let sequence = results.search.index.alphabet.sequence(psm.peptidoform()).replace('I', "L");
        *places.entry(sequence).or_insert_with(|| {
            row.leads_sequence = true;
            scores.push((psm.score, psm.is_decoy));
            scores.len() - 1
        })
    };
    let places: Vec<usize> = rows.iter_mut().map(place).collect();
    let q_values = q_values(&scores);
    rows.iter_mut().zip(places).for_each(|(row, place)| row.sequence_q_value = q_values[place]);
}

/// Targets and decoys, best first.
pub(super) fn proteins(results: &Results, peptides: &[PeptideRow]) -> Vec<ProteinRow> {
    // For each sequence: the evidence, and then its best row and its number of spectra.
    let (mut evidence, mut sequences) = (Vec::new(), Vec::new());
    let mut places = FxHashMap::default();
    let is_evidence = |(_, row): &(usize, &PeptideRow)| row.pooled_q_value <= MOST_EVIDENCE_Q;
    for (at, row) in peptides.iter().enumerate().filter(is_evidence) {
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
        Some((id, *Protein::untagged(&info.accession).find_map(|name| targets.get(name))?))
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
