//! What lies under a peak beyond the background of its trace: the tail of an earlier peak, a broad hump,
//! or the noise that keeps a background above its lowest level.
//!
//! A line joins the peak's two feet. Where those lie depends on its width, and that on the line. So they
//! start as for the run's usual peak, and move out while the peak proves wider. The feet of a broad peak
//! that stands on nothing so reach the ground.

use std::ops::Range;

use super::upper_half::{HALF_WIDTHS, UpperHalf};
use crate::label_free::surveys::Survey;
use crate::statistics::median_of;

/// A foot is the median from where the integration ends to this many half widths, of at least so many scans.
const FOOT_WIDTHS: f64 = 6.0;
const LEAST_SCANS: usize = 3;
/// It is the peak's own if no valley comes within this many.
const OWN_WIDTHS: f64 = 4.0;
/// With a larger share of them empty it is at the instrument's threshold, and a weaker run would lack it.
const MOST_EMPTY: f64 = 0.1;
/// The earlier and the later foot count up to so many times the other. More is a neighbour, or the peak's
/// own tail.
const MOST_RISES: [f64; 2] = [2.0, 1.5];
/// The feet stay once the peak is no more than this many times as wide as they took it to be.
const SETTLED: f64 = 1.25;
/// A pedestal under this share of its peak may be the peak's own flanks.
const LEAST_SHARE: f64 = 0.02;
/// A peak rises by this many times its pedestal's scatter. Else it may be noise on the top of a broad peak,
/// or have shoulders in place of feet.
const LEAST_RISE: f64 = 15.0;
/// That need not be shown of a line under this many times the background.
const MOSTLY_BACKGROUND: f64 = 1.5;

/// Positions are those within the trace.
pub(super) struct Trace<'a> {
    pub scans: &'a [Survey],
    pub intensities: &'a [f64],
    pub background: &'a [f64],
    /// Smoothed, and above the background.
    pub heights: &'a [f64],
}

impl Trace<'_> {
    /// For a `part` from one valley to the next: the upper half of its peak, and the level under each scan.
    /// Nothing if it stands on the background alone. `usual` is the half width of the run's peaks.
    pub fn pedestal(&self, part: Range<usize>, usual: f64) -> Option<(UpperHalf, Vec<f64>)> {
        let Self { scans, background, heights, .. } = *self;
        let top = part.clone().max_by(|&a, &b| heights[a].total_cmp(&heights[b]))?;
        let (apex, mut widths) = (scans[top].seconds, [usual; 2]);
        // Each round widens a side, whose foot soon leaves the trace.
        loop {
            let feet = self.feet(&part, top, widths)?;
            let line = self.line(&feet)?;
            let level = |at: usize| line(scans[at].seconds).max(background[at]);
            let above = |at: usize| heights[at] + background[at] - level(at);
            let own = feet[0].start.max(part.start)..feet[1].end.min(part.end);
            let risen = Vec::from_iter(own.clone().map(above));
            let half = UpperHalf::of(&risen, |at| scans[own.start + at].seconds)?;
            let found = [apex - half.start_seconds, half.end_seconds - apex];
            if found[0] <= SETTLED * widths[0] && found[1] <= SETTLED * widths[1] {
                let share = (level(top) - background[top]) / above(top);
                let is_clear = level(top) <= MOSTLY_BACKGROUND * background[top]
                    || LEAST_RISE * share * self.scatter(&feet) <= 1.0;
                return (share >= LEAST_SHARE && is_clear)
                    .then(|| (half, part.map(level).collect()));
            }
            widths = [0, 1].map(|side| found[side].max(widths[side]));
        }
    }

    /// The scans of each. One may lie beyond a valley, on the flank of a taller peak.
    fn feet(&self, part: &Range<usize>, top: usize, widths: [f64; 2]) -> Option<[Range<usize>; 2]> {
        let position = |side: usize, count: f64| {
            let seconds = self.scans[top].seconds + [-count, count][side] * widths[side];
            self.scans.partition_point(|scan| scan.seconds < seconds)
        };
        let is_own = [position(0, OWN_WIDTHS) > part.start, position(1, OWN_WIDTHS) < part.end];
        let is_taller = |heights: &[f64]| heights.iter().any(|&it| it > self.heights[top]);
        let has_feet = match is_own {
            [false, true] => is_taller(&self.heights[..part.start]),
            [true, false] => is_taller(&self.heights[part.end..]),
            [both, _] => both,
        };
        let before = position(0, FOOT_WIDTHS)..position(0, HALF_WIDTHS);
        has_feet.then_some([before, position(1, HALF_WIDTHS)..position(1, FOOT_WIDTHS)])
    }

    /// The mean distance of the feet's scans from their medians, as a share of those.
    fn scatter(&self, feet: &[Range<usize>; 2]) -> f64 {
        let summed = |own: &Range<usize>| {
            let intensities = self.intensities[own.clone()].iter().copied();
            let median = median_of(intensities.clone()).unwrap_or_default();
            intensities.map(|it| (it / median - 1.0).abs()).sum::<f64>()
        };
        feet.iter().map(summed).sum::<f64>() / (feet[0].len() + feet[1].len() - feet.len()) as f64
    }

    /// The level at any time.
    fn line(&self, feet: &[Range<usize>; 2]) -> Option<impl Fn(f64) -> f64> {
        let foot = |own: &Range<usize>| {
            let intensities = &self.intensities[own.clone()];
            let empty = intensities.iter().filter(|&&it| it == 0.0).count();
            if own.len() < LEAST_SCANS || empty as f64 > MOST_EMPTY * own.len() as f64 {
                return None;
            }
            let seconds = self.scans[own.start].seconds.midpoint(self.scans[own.end - 1].seconds);
            Some((seconds, median_of(intensities.iter().copied())?))
        };
        let [(start, before), (end, after)] = [foot(&feet[0])?, foot(&feet[1])?];
        let [before, after] =
            [before.min(MOST_RISES[0] * after), after.min(MOST_RISES[1] * before)];
        let slope = (after - before) / (end - start);
        Some(move |seconds: f64| before + slope * (seconds - start))
    }
}
