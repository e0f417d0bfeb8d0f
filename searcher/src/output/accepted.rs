//! Which identifications the summaries count.

use crate::confidence::Conclusions;
use crate::results::{Psm, Results};

/// The FDR that summaries quote.
pub(super) const FDR: f64 = 0.01;
/// The FDR that they fall back on when a search is too small for [`FDR`].
pub(super) const LOOSE_FDR: f64 = 0.05;

pub(super) fn is_accepted(psm: &Psm, fdr: f64) -> bool {
    !psm.is_decoy && psm.q_value.is_some_and(|q_value| q_value <= fdr)
}

/// Orders the PSMs of one spectrum from its winner down.
pub(super) fn best_first(a: &Psm, b: &Psm) -> std::cmp::Ordering {
    b.q_value.is_some().cmp(&a.q_value.is_some()).then(b.score.total_cmp(&a.score))
}

/// The PSMs of each spectrum.
pub(super) fn by_spectrum(results: &Results) -> impl Iterator<Item = &[Psm]> {
    results.psms.chunk_by(|a, b| a.spectrum == b.spectrum)
}

/// The best PSM of each of [`Results::spectra`], also where there are no q-values.
pub(super) fn winners(results: &Results) -> Vec<&Psm> {
    by_spectrum(results).filter_map(|psms| psms.iter().min_by(|a, b| best_first(a, b))).collect()
}

/// The targets that pass an FDR at each level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Accepted {
    pub psms: usize,
    pub peptides: usize,
    pub protein_groups: usize,
}

impl Accepted {
    /// Nothing if there are no q-values.
    pub fn at(fdr: f64, results: &Results, conclusions: &Conclusions) -> Option<Self> {
        let Conclusions { peptides, proteins, .. } = conclusions;
        results.psms.iter().any(|psm| psm.q_value.is_some()).then(|| Self {
            psms: results.psms.iter().filter(|psm| is_accepted(psm, fdr)).count(),
            peptides: (peptides.iter().take_while(|row| row.q_value <= fdr))
                .filter(|row| !results.psms[row.psm].is_decoy)
                .count(),
            protein_groups: proteins.iter().filter(|it| it.q_value <= fdr && !it.is_decoy).count(),
        })
    }
}
