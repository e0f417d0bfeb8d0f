//! The level of a steady trace without its peaks.

use std::ops::Range;

use crate::label_free::surveys::Survey;
use crate::statistics::median_of;

/// A trace is read as so many medians, each over this many seconds to either side. Its lowest single
/// scan would be that of any lapse of the spray.
const LEVELS: usize = 16;
const LEVEL_SECONDS: f64 = 15.0;
/// A side whose last median is under this share of each of those about a minute nearer the middle is still
/// falling. A single one might lie on a neighbouring peak.
const FALLEN: f64 = 0.75;

/// For each of the scans `traced`, which have these raw and `smooth` heights. Nothing if it is zero
/// everywhere.
///
/// It is at least the lowest median. A peak also has to stand above the lowest point of each side, which
/// follows a slope or a step. A side that is still falling may be the peak's own tail, and one at which
/// the run ends may be all peak, so those are passed over.
pub(super) fn background(
    [raw, smooth]: [&[f64]; 2],
    scans: &[Survey],
    traced: Range<usize>,
    blur_seconds: f64,
) -> Option<Vec<f64>> {
    let lowest = |levels: &[f64]| levels.iter().copied().fold(f64::INFINITY, f64::min);
    let levels = levels(raw, scans, traced.clone(), blur_seconds)?;
    let mut floor = vec![lowest(&levels); smooth.len()];
    let raise = |so_far: f64, (floor, &height): (&mut f64, &f64)| {
        *floor = floor.max(so_far.min(height));
        so_far.min(height)
    };
    let [first, .., last] = levels;
    if traced.start > 0 && first >= FALLEN * lowest(&levels[4..7]) {
        floor.iter_mut().zip(smooth).fold(f64::INFINITY, raise);
    }
    if traced.end < scans.len() && last >= FALLEN * lowest(&levels[LEVELS - 7..LEVELS - 4]) {
        floor.iter_mut().zip(smooth).rfold(f64::INFINITY, raise);
    }
    floor.iter().any(|&level| level > 0.0).then_some(floor)
}

/// Medians at even steps. Near the ends of the run a median narrows, so that
/// it follows a falling tail, but to no less than the blur.
fn levels(
    heights: &[f64],
    scans: &[Survey],
    traced: Range<usize>,
    blur_seconds: f64,
) -> Option<[f64; LEVELS]> {
    let (start, end, own) = (scans[0].seconds, scans[scans.len() - 1].seconds, &scans[traced]);
    let from = own.partition_point(|scan| scan.seconds < start + blur_seconds);
    let until = own.partition_point(|scan| scan.seconds <= end - blur_seconds);
    let level = |nth: usize| {
        let centre = own[from + nth * until.checked_sub(from + 1)? / (LEVELS - 1)].seconds;
        let reach = LEVEL_SECONDS.min(centre - start).min(end - centre);
        let near = heights.iter().zip(own).filter(|it| (it.1.seconds - centre).abs() <= reach);
        median_of(near.map(|it| *it.0))
    };
    Vec::from_iter((0..LEVELS).filter_map(level)).try_into().ok()
}
