//! Recognises data-independent acquisition from the isolations of the first MS2 scans.
//!
//! Neither width nor repetition is proof alone: wide-window DDA picks a charged precursor each
//! time, and targeted runs return to scattered ones. DIA returns to windows that tile a range.

use trellis_core::statistics::upper_median;

use super::draft::Draft;

/// Several cycles of even the narrowest windows.
pub(super) const SAMPLE: usize = 2000;
/// No method that selects one precursor isolates this much.
const WIDE_TH: f64 = 15.0;
const MIN_CYCLES: usize = 3;
const MIN_TILES: usize = 8;

pub(super) struct Isolation {
    mz: f64,
    width_th: Option<f64>,
    has_charge: bool,
}

impl Isolation {
    pub(super) fn of(draft: &Draft) -> Option<Self> {
        let ion = draft.ions.iter().find(|ion| ion.mz > 0.0)?;
        let has_charge = draft.ions.iter().any(|ion| !ion.charges.is_empty());
        Some(Self { mz: ion.mz, width_th: draft.window_th.filter(|&th| th > 0.0), has_charge })
    }
}

/// The typical window width, if the scans are data-independent. Sorts them by m/z.
pub(super) fn window_th(scans: &mut [Isolation]) -> Option<f64> {
    scans.sort_by(|a, b| a.mz.total_cmp(&b.mz));
    let most = |count: usize, total: usize| count * 5 > total * 4;
    let revisited: Vec<_> =
        scans.chunk_by(|a, b| a.mz == b.mz).filter(|visits| visits.len() >= MIN_CYCLES).collect();
    let is_cyclic = most(revisited.iter().map(|visits| visits.len()).sum(), scans.len());
    let is_uncharged = most(scans.iter().filter(|scan| !scan.has_charge).count(), scans.len());

    let widths = || scans.iter().filter_map(|scan| scan.width_th);
    let usual_width = upper_median(&mut Vec::from_iter(widths()));
    let is_wide = most(widths().filter(|&th| th >= WIDE_TH).count(), scans.len());
    if is_wide && (is_cyclic || is_uncharged) {
        return usual_width;
    }
    if !is_cyclic || revisited.len() < MIN_TILES {
        return None;
    }
    let steps = || revisited.windows(2).map(|pair| (pair[1][0].mz - pair[0][0].mz, &pair[0][0]));
    let usual_step = upper_median(&mut Vec::from_iter(steps().map(|(step, _)| step)))?;
    let tiles = steps().filter(|(step, window)| match window.width_th {
        // Staggered windows advance by half their width.
        Some(width_th) => (0.4..1.25).contains(&(step / width_th)),
        None => is_uncharged && (0.95..1.05).contains(&(step / usual_step)),
    });
    most(tiles.count(), revisited.len() - 1).then_some(usual_width.unwrap_or(usual_step))
}
