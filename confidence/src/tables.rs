//! Peptides and protein groups, each with an FDR of its own, from the winners of all spectra.

use std::collections::BTreeMap;
use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::{FxHashMap, FxHasher};

use super::Winner;
use super::class_fdr::within_classes;
use super::proteins::{PeptideEvidence, protein_groups};
use super::q_values::{Entrant, pooled};
use psms::{Block, Origin, ProteinInfo, Psm, Results};
use trellis_core::chemistry::{Peptidoform, Protein};

/// Peptides up to this pooled q-value are evidence for proteins. Worse ones would only split groups.
const MOST_EVIDENCE_Q: f64 = 0.05;

/// A peptidoform that won at least one spectrum. It keeps of its best winner what the tables show.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PeptideRow {
    /// Over the alphabet of the index.
    pub codes: Box<[u8]>,
    /// Its places in proteins, ascending.
    pub origins: Box<[Origin]>,
    /// Generated or supplied.
    pub is_decoy: bool,
    /// Neutral.
    pub mass: f64,
    /// The position of its best winner in [`crate::Identifications::winners`].
    pub winner: usize,
    /// That winner's.
    pub score: f64,
    /// That of the winner's spectrum.
    pub scan: u64,
    /// The position of that spectrum in its file.
    pub spectrum_index: u64,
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

impl PeptideRow {
    /// After one spectrum, and without q-values.
    pub(crate) fn of(block: &Block, psm: &Psm) -> Self {
        Self {
            codes: psm.codes.clone(),
            origins: psm.origins.clone(),
            is_decoy: psm.is_decoy,
            mass: psm.mass,
            score: psm.score,
            scan: block.spectrum(psm).scan,
            spectrum_index: block.spectrum(psm).index,
            spectra: 1,
            ..Self::default()
        }
    }

    /// A view of `codes`.
    pub fn peptidoform(&self) -> Peptidoform<'_> {
        Peptidoform(&self.codes)
    }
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

/// `rows` are best first, and `winners` have their classes.
pub(super) fn set_q_values(results: &Results, winners: &[Winner], rows: &mut [PeptideRow]) {
    let mut ranked = Entrant::ranked(rows.iter().map(|row| (row.score, row.is_decoy)));
    let pooled = pooled(&ranked);
    ranked.iter_mut().for_each(|it| it.set_class(winners[rows[it.at()].winner].fdr_class));
    within_classes(ranked, &pooled, |at, found| {
        let row = &mut rows[at];
        (row.q_value, row.error_probability) = (found.q_value, found.error_probability);
        row.pooled_q_value = pooled[at];
    });
    drop(pooled);
    set_sequence_q_values(results, rows);
}

/// `rows` are best first. An index spells I and L as a peptidoform's first occurrence does, which
/// may differ between the peptidoforms of one sequence, so the two letters count as one.
fn set_sequence_q_values(results: &Results, rows: &mut [PeptideRow]) {
    let letters = |at: u32| {
        let letter = |&code: &u8| results.search.index.alphabet.letter(code);
        let letters = rows[at as usize].peptidoform().residues().iter().map(letter);
        letters.map(|letter| if letter == b'I' { b'L' } else { letter })
    };
    let hash = |at: u32| {
        let mut hasher = FxHasher::default();
        letters(at).for_each(|letter| hasher.write_u8(letter));
        hasher.finish()
    };
    // The best row of each sequence, and for each row the position of its sequence.
    let (mut leaders, mut known) = (Vec::new(), HashTable::<u32>::with_capacity(rows.len()));
    let place = |at: u32| {
        let is_same = |&place: &u32| letters(leaders[place as usize]).eq(letters(at));
        let entry = known.entry(hash(at), is_same, |&place| hash(leaders[place as usize]));
        *entry
            .or_insert_with(|| {
                leaders.push(at);
                leaders.len() as u32 - 1
            })
            .get()
    };
    let places: Vec<u32> = (0..rows.len() as u32).map(place).collect();
    drop(known);
    let best = leaders.iter().map(|&at| (rows[at as usize].score, rows[at as usize].is_decoy));
    let q_values = pooled(&Entrant::ranked(best));
    for ((at, row), place) in (0..).zip(rows).zip(places) {
        row.sequence_q_value = q_values[place as usize];
        row.leads_sequence = leaders[place as usize] == at;
    }
}

/// Targets and decoys, best first.
pub(super) fn proteins(results: &Results, peptides: &[PeptideRow]) -> Vec<ProteinRow> {
    // For each sequence: the evidence, and then its best row and its number of spectra.
    let (mut evidence, mut sequences) = (Vec::new(), Vec::new());
    let mut places = FxHashMap::default();
    let is_evidence = |(_, row): &(usize, &PeptideRow)| row.pooled_q_value <= MOST_EVIDENCE_Q;
    for (at, row) in peptides.iter().enumerate().filter(is_evidence) {
        let sequence = results.search.index.alphabet.sequence(row.peptidoform());
        let place = *places.entry(sequence).or_insert_with(|| {
            let proteins = row.origins.iter().map(|origin| origin.protein).collect();
            evidence.push(PeptideEvidence { score: row.score, is_decoy: row.is_decoy, proteins });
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
    if of_kind(true).next().is_none() {
        return FxHashMap::default();
    }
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
