//! Puts a record's points in order, and tells profile data from centroids by their spacing.

use super::{Peak, Skip};

/// Sorts the points, and drops those without a positive m/z and intensity.
///
/// `is_centroided` says that the file vouches for the points, so their spacing is not judged.
pub(super) fn clean(mut peaks: Vec<Peak>, is_centroided: bool) -> Result<Vec<Peak>, Skip> {
    let is_positive = |peak: &Peak| (peak.mz > 0.0) & (peak.intensity > 0.0);
    let is_finite = |peak: &Peak| peak.mz.is_finite() & peak.intensity.is_finite();
    // Folds without an early exit compile to vector code, and nearly every spectrum passes.
    let is_usable = peaks.iter().fold(true, |all, peak| all & is_positive(peak) & is_finite(peak));
    let neighbours = peaks.iter().zip(peaks.iter().skip(1));
    if !neighbours.fold(true, |all, (left, right)| all & (left.mz < right.mz)) {
        peaks.sort_unstable_by(|a, b| {
            a.mz.total_cmp(&b.mz).then(a.intensity.total_cmp(&b.intensity))
        });
    }
    if !is_centroided && looks_like_profile(&peaks) {
        return Err(Skip::Profile);
    }
    if !is_usable {
        if !peaks.iter().all(is_finite) {
            return Err(Skip::NotFinite);
        }
        peaks.retain(is_positive);
    }
    if peaks.is_empty() { Err(Skip::NoPeaks) } else { Ok(peaks) }
}

/// Profile points sample a fine, even grid. Of centroids scattered at random, however densely,
/// only one in nine lies this evenly between its neighbours.
pub(super) fn looks_like_profile(peaks: &[Peak]) -> bool {
    const MIN_POINTS: usize = 50;
    const MAX_STEP_TH: f32 = 0.15;
    if peaks.len() < MIN_POINTS {
        return false;
    }
    let even = peaks.iter().zip(&peaks[1..]).zip(&peaks[2..]).map(|((left, middle), right)| {
        let (before, after) = (middle.mz - left.mz, right.mz - middle.mz);
        u32::from((before < MAX_STEP_TH) & ((before - after).abs() < 0.11 * (before + after)))
    });
    even.sum::<u32>() as usize * 2 > peaks.len()
}
