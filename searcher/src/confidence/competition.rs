//! Ranks the PSMs of each spectrum, and finds the one that competes for it.

use std::cmp::Ordering;

use crate::engine::tie_break;
use crate::results::Psm;

/// Best first. Ties go by a hash of the form, then by charge and precursor.
fn by_score(a: &Psm, b: &Psm) -> Ordering {
    let tie = || {
        let key = |psm: &Psm| (psm.charge, psm.precursor_mz.to_bits());
        tie_break(a.form()).cmp(&tie_break(b.form())).then(key(a).cmp(&key(b)))
    };
    (b.score + 0.0).total_cmp(&(a.score + 0.0)).then_with(tie)
}

/// Orders and ranks the PSMs of each spectrum and charge by `score`, and keeps `top` of them.
/// A form that several precursors of one charge found is kept once.
pub(super) fn rank(psms: &mut Vec<Psm>, top: u32) {
    for rivals in psms.chunk_by_mut(|a, b| (a.spectrum, a.charge) == (b.spectrum, b.charge)) {
        rivals.sort_by(by_score);
        let one_precursor = rivals.iter().all(|psm| psm.precursor_mz == rivals[0].precursor_mz);
        let mut rank = 0;
        for at in 0..rivals.len() {
            let repeated =
                !one_precursor && rivals[..at].iter().any(|psm| psm.codes == rivals[at].codes);
            rank += u32::from(!repeated);
            rivals[at].rank = if repeated { u32::MAX } else { rank };
        }
    }
    psms.retain(|psm| psm.rank <= top);
}

/// The position of the best PSM of each spectrum.
pub(super) fn winners(psms: &[Psm]) -> Vec<usize> {
    let mut start = 0;
    let winner = |rivals: &[Psm]| {
        let range = start..start + rivals.len();
        start = range.end;
        range.min_by(|&a, &b| by_score(&psms[a], &psms[b]))
    };
    psms.chunk_by(|a, b| a.spectrum == b.spectrum).filter_map(winner).collect()
}
