//! The filters that a trace goes through before it is cut into peaks. Areas come from the raw trace.

use std::ops::Range;

use crate::label_free::surveys::Survey;

/// Lowers each scan to the highest of the two before and the two after it, so that no single scan
/// sets a peak's height. One that stands alone stays.
pub(super) fn without_spikes(intensities: &[f64]) -> Vec<f64> {
    let lowered = |(at, &own): (usize, &f64)| {
        let others = (at.saturating_sub(2)..at + 3).filter(|&other| other != at);
        let highest = others.filter_map(|at| intensities.get(at)).copied().fold(0.0, f64::max);
        if highest > 0.0 { own.min(highest) } else { own }
    };
    intensities.iter().enumerate().map(lowered).collect()
}

/// A binomial filter over five scans, which bridges a scan or two that missed the ion.
pub(super) fn smoothed(points: &[f64]) -> Vec<f64> {
    let height = |centre: usize| {
        let around = (centre..).zip([1.0, 4.0, 6.0, 4.0, 1.0]);
        let present =
            around.filter_map(|(at, weight)| Some((points.get(at.checked_sub(2)?)?, weight)));
        let weights: f64 = present.clone().map(|(_, weight)| weight).sum();
        present.map(|(point, weight)| weight * point).sum::<f64>() / weights
    };
    (0..points.len()).map(height).collect()
}

/// A triangular filter over time, to `seconds` on each side. Where scans are dense, five of them are
/// a small part of a peak, and noise would still cut it up. `heights` are those of the scans `traced`.
pub(super) fn blurred(
    heights: &[f64],
    scans: &[Survey],
    traced: Range<usize>,
    seconds: f64,
) -> Vec<f64> {
    let times = Vec::from_iter(scans[traced].iter().map(|scan| scan.seconds));
    let span = |at: usize| times[(at + 1).min(times.len() - 1)] - times[at.saturating_sub(1)];
    let spans = Vec::from_iter((0..times.len()).map(span));
    let height = |(&own, &centre): (&f64, &f64)| {
        // It narrows at the ends of the run, where one side alone would level a slope.
        let reach =
            seconds.min(centre - scans[0].seconds).min(scans[scans.len() - 1].seconds - centre);
        let from = times.partition_point(|&time| time <= centre - reach);
        let (mut sum, mut weights) = (0.0, 0.0);
        for at in (from..times.len()).take_while(|&at| times[at] < centre + reach) {
            let weight = spans[at] * (reach - (times[at] - centre).abs());
            sum += weight * heights[at];
            weights += weight;
        }
        if weights > 0.0 { sum / weights } else { own }
    };
    heights.iter().zip(&times).map(height).collect()
}
