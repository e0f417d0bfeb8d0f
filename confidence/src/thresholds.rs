//! The FDRs at which matches count as identified.

use psms::Psm;

/// The FDR that summaries quote.
pub const FDR: f64 = 0.01;
/// The FDR that they fall back on when a search is too small for [`FDR`].
pub const LOOSE_FDR: f64 = 0.05;

/// Whether a PSM is a target that passes an FDR.
pub fn is_accepted(psm: &Psm, fdr: f64) -> bool {
    !psm.is_decoy && psm.q_value.is_some_and(|q_value| q_value <= fdr)
}
