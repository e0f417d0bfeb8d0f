//! Which identifications the summaries count.

use psms::Psm;

use crate::Identifications;

/// The FDR that summaries quote.
pub const FDR: f64 = 0.01;
/// The FDR that they fall back on when a search is too small for [`FDR`].
pub const LOOSE_FDR: f64 = 0.05;

/// Whether a PSM is a target that passes an FDR.
pub fn is_accepted(psm: &Psm, fdr: f64) -> bool {
    !psm.is_decoy && psm.q_value.is_some_and(|q_value| q_value <= fdr)
}

/// The targets that pass an FDR at each level.
#[derive(Clone, Copy, Debug)]
pub struct Accepted {
    /// Winners of spectra.
    pub psms: usize,
    /// Distinct peptidoforms.
    pub peptides: usize,
    /// Parsimonious groups.
    pub protein_groups: usize,
}

impl Accepted {
    /// Nothing if there are no q-values.
    pub fn at(fdr: f64, found: &Identifications) -> Option<Self> {
        let Identifications { results, peptides, proteins, .. } = found;
        results.psms.iter().any(|psm| psm.q_value.is_some()).then(|| Self {
            psms: results.psms.iter().filter(|psm| is_accepted(psm, fdr)).count(),
            peptides: (peptides.iter().take_while(|row| row.q_value <= fdr))
                .filter(|row| !results.psms[row.psm].is_decoy)
                .count(),
            protein_groups: proteins.iter().filter(|it| it.q_value <= fdr && !it.is_decoy).count(),
        })
    }
}
