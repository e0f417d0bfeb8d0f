//! The level of a steady trace without its peaks.

use std::ops::Range;

use crate::label_free::surveys::Survey;
use crate::statistics::median_of;

/// A trace is read as so many medians, each over this many seconds to either side. Its lowest single
/// scan would be that of any lapse of the spray.
const LEVELS: usize = 16;
const LEVEL_SECONDS: f64 = 15.0;

/// For each of the scans `traced`, which have these `heights`. Nothing if it is zero everywhere.
///
/// A peak has to stand above both of its sides. So the background is the lowest level before a scan or
/// the lowest after it, whichever is higher, which follows a slope or a step. Where the run starts or
/// ends, a side may be all peak, and is passed over.
pub(super) fn background(
    heights: &[f64],
    scans: &[Survey],
    traced: Range<usize>,
    blur_seconds: f64,
) -> Option<Vec<f64>> {
    let levels = levels(heights, scans, traced.clone(), blur_seconds);
    let lowest = |some: &[(f64, f64)]| some.iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
    let floor = |at: usize| {
        let before = if traced.start > 0 { &levels[..=at] } else { &levels[..] };
        let after = if traced.end < scans.len() { &levels[at..] } else { &levels[..] };
        (levels[at].0, lowest(before).max(lowest(after)))
    };
    let floors = Vec::from_iter((0..levels.len()).map(floor));
    let between = |scan: &Survey| {
        let next = floors.partition_point(|floor| floor.0 <= scan.seconds);
        let (a, b) = (floors[next.saturating_sub(1)], floors[next.min(floors.len() - 1)]);
        if b.0 > a.0 { a.1 + (b.1 - a.1) * (scan.seconds - a.0) / (b.0 - a.0) } else { a.1 }
    };
    floors.iter().any(|floor| floor.1 > 0.0).then(|| scans[traced].iter().map(between).collect())
}

/// Times, ascending, each with the median around it. Near the ends of the run a median narrows, so that
/// it follows a falling tail, but to no less than the blur.
fn levels(
    heights: &[f64],
    scans: &[Survey],
    traced: Range<usize>,
    blur_seconds: f64,
) -> Vec<(f64, f64)> {
    let (start, end, own) = (scans[0].seconds, scans[scans.len() - 1].seconds, &scans[traced]);
    let from = own.partition_point(|scan| scan.seconds < start + blur_seconds);
    let until = own.partition_point(|scan| scan.seconds <= end - blur_seconds);
    let level = |nth: usize| {
        let centre = own[from + nth * until.checked_sub(from + 1)? / (LEVELS - 1)].seconds;
        let reach = LEVEL_SECONDS.min(centre - start).min(end - centre);
        let near = heights.iter().zip(own).filter(|it| (it.1.seconds - centre).abs() <= reach);
        Some((centre, median_of(near.map(|it| *it.0))?))
    };
    (0..LEVELS).filter_map(level).collect()
}
