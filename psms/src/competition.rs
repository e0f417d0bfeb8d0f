//! Ranks the PSMs of each spectrum, and finds the winner of each of its peptides.

use std::cmp::Ordering;

use scoring::tie_break;

use crate::{Block, PrecursorSource, Psm};

impl Psm {
    /// Whether two PSMs compete to be the same peptide of the same spectrum.
    pub fn compete(a: &Self, b: &Self) -> bool {
        (a.spectrum, a.peptide_number) == (b.spectrum, b.peptide_number)
    }

    /// Whether they also have the same charge.
    pub fn compete_at_charge(a: &Self, b: &Self) -> bool {
        Self::compete(a, b) && a.charge == b.charge
    }

    /// Orders PSMs by score. Ties go by a hash of the peptidoform, then by charge and precursor.
    pub fn best_first(a: &Self, b: &Self) -> Ordering {
        let tie = || {
            let key = |psm: &Psm| (psm.charge, psm.precursor_mz.to_bits());
            tie_break(a.peptidoform()).cmp(&tie_break(b.peptidoform())).then(key(a).cmp(&key(b)))
        };
        (b.score + 0.0).total_cmp(&(a.score + 0.0)).then_with(tie)
    }
}

impl Block {
    /// Orders and ranks the PSMs of each spectrum and charge by `score`, and keeps `top` of them.
    /// A peptidoform that several precursors of one charge found is kept once. The ranks of
    /// a further peptide follow those of the earlier ones.
    pub fn rank(&mut self, top: u32) {
        let psms = &mut self.psms;
        for competing in psms.chunk_by_mut(Psm::compete_at_charge) {
            competing.sort_by(Psm::best_first);
            let one_precursor =
                competing.iter().all(|psm| psm.precursor_mz == competing[0].precursor_mz);
            let mut rank = 0;
            for at in 0..competing.len() {
                let repeated = !one_precursor
                    && competing[..at].iter().any(|psm| psm.codes == competing[at].codes);
                rank += u32::from(!repeated);
                competing[at].rank = if repeated { u32::MAX } else { rank };
            }
        }
        // With one row for each charge, an envelope that lost would pass for a match of the spectrum.
        for competing in psms.chunk_by_mut(Psm::compete).filter(|_| top == 1) {
            let best =
                (0..competing.len()).min_by(|&a, &b| Psm::best_first(&competing[a], &competing[b]));
            for (at, psm) in competing.iter_mut().enumerate() {
                if psm.precursor_source == PrecursorSource::Ms1 && Some(at) != best {
                    psm.rank = u32::MAX;
                }
            }
        }
        psms.retain(|psm| psm.rank <= top);
        for psms in psms.chunk_by_mut(|a, b| a.spectrum == b.spectrum) {
            for at in psms.partition_point(|psm| psm.peptide_number == 1)..psms.len() {
                let above = psms[..at].iter().rfind(|psm| psm.charge == psms[at].charge);
                psms[at].rank = above.map_or(0, |psm| psm.rank) + 1;
            }
        }
    }

    /// For each peptide of each spectrum, its best PSM.
    pub fn winners(&self) -> impl Iterator<Item = &Psm> {
        let competing = self.psms.chunk_by(Psm::compete);
        competing.filter_map(|psms| psms.iter().min_by(|a, b| Psm::best_first(a, b)))
    }

    /// The same, to be changed.
    pub fn winners_mut(&mut self) -> impl Iterator<Item = &mut Psm> {
        let competing = self.psms.chunk_by_mut(Psm::compete);
        competing.filter_map(|psms| psms.iter_mut().min_by(|a, b| Psm::best_first(a, b)))
    }
}
