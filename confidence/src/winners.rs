//! What is kept in memory of each winner, and of each peptidoform that has won. These two lists are
//! what grows with a search.

use std::hash::BuildHasher;
use std::io;

use hashbrown::HashTable;
use psms::{Block, Psm, Results};
use rayon::prelude::*;
use rustc_hash::FxBuildHasher;
use scoring::tie_break;

use crate::PeptideRow;

/// The best PSM for one peptide of one spectrum. The fields are as in [`Psm`].
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "`Psm` explains them")]
pub struct Winner {
    pub score: f64,
    /// Infinite if there are no q-values.
    pub q_value: f64,
    pub mass_shift: f64,
    pub(crate) mass_offset: f32,
    pub error_ppm: f32,
    pub xcorr: f32,
    /// NaN if the file gives none.
    retention_seconds: f32,
    pub file: u32,
    /// A number for its peptidoform: its position in the peptide table, if there is one.
    pub peptide: u32,
    pub fdr_class: u32,
    pub charge: u8,
    pub peptide_number: u8,
    pub is_decoy: bool,
    pub(crate) has_missed_cleavage: bool,
}

impl Winner {
    /// Whether it is a target that passes an FDR.
    pub fn is_accepted(&self, fdr: f64) -> bool {
        !self.is_decoy && self.q_value <= fdr
    }

    /// That of its spectrum.
    pub fn retention_seconds(&self) -> Option<f64> {
        Some(self.retention_seconds.into()).filter(|it: &f64| !it.is_nan())
    }

    fn of(results: &Results, block: &Block, psm: &Psm) -> Self {
        let (index, spectrum) = (&results.search.index, block.spectrum(psm));
        let letter = |code: u8| index.alphabet.letter(code);
        let is_cut =
            |bond: &[u8]| index.description.settings.enzyme.cuts(letter(bond[0]), letter(bond[1]));
        Self {
            score: psm.score,
            q_value: f64::INFINITY,
            mass_shift: psm.mass_shift(),
            mass_offset: psm.mass_offset as f32,
            error_ppm: psm.error_ppm() as f32,
            xcorr: psm.xcorr as f32,
            retention_seconds: spectrum.retention_seconds.map_or(f32::NAN, |it| it as f32),
            file: spectrum.file,
            peptide: 0,
            fdr_class: 0,
            charge: psm.charge,
            peptide_number: psm.peptide_number,
            is_decoy: psm.is_decoy,
            has_missed_cleavage: psm.peptidoform().residues().windows(2).any(is_cut),
        }
    }
}

/// The winners in order of spectrum, and their peptidoforms, best first. Neither has q-values yet.
pub(crate) fn gather(results: &Results) -> io::Result<(Vec<Winner>, Vec<PeptideRow>)> {
    let store = &results.matches;
    let mut winners = Vec::with_capacity(store.winners_before()[store.blocks().end]);
    let (mut rows, mut places) = (Vec::<PeptideRow>::new(), HashTable::<u32>::new());
    let describe = |_, block: std::borrow::Cow<Block>| {
        let both = |psm| (Winner::of(results, &block, psm), PeptideRow::of(&block, psm));
        block.winners().map(both).collect::<Vec<_>>()
    };
    let hash = |row: &PeptideRow| FxBuildHasher.hash_one(row.peptidoform());
    store.scan(store.blocks(), describe, |described| {
        for (winner, mut new) in described {
            new.winner = winners.len();
            let is_same = |&at: &u32| rows[at as usize].peptidoform() == new.peptidoform();
            let place = places.entry(hash(&new), is_same, |&at| hash(&rows[at as usize]));
            let peptide = *place.or_insert(rows.len() as u32).get();
            match rows.get_mut(peptide as usize) {
                Some(row) if new.score.total_cmp(&row.score).is_gt() => {
                    *row = PeptideRow { spectra: row.spectra + 1, ..new };
                }
                Some(row) => row.spectra += 1,
                None => push_sparingly(&mut rows, new),
            }
            winners.push(Winner { peptide, ..winner });
        }
        Ok(())
    })?;
    drop(places);

    rows.par_sort_unstable_by(|a, b| {
        let tie = |row: &PeptideRow| (tie_break(row.peptidoform()).0, row.winner);
        b.score.total_cmp(&a.score).then_with(|| tie(a).cmp(&tie(b)))
    });
    let mut sorted = vec![0; rows.len()];
    (0..).zip(&rows).for_each(|(at, row)| sorted[winners[row.winner].peptide as usize] = at);
    winners.iter_mut().for_each(|winner| winner.peptide = sorted[winner.peptide as usize]);
    Ok((winners, rows))
}

/// Doubling so long a list would leave much of the memory limit unused.
fn push_sparingly<T>(list: &mut Vec<T>, item: T) {
    if list.len() == list.capacity() {
        list.reserve_exact((list.len() / 4).max(1 << 14));
    }
    list.push(item);
}
