//! Summaries that outliers do not move.

use trellis_core::statistics::median;

/// A value this many standard deviations from the median is not one of the bulk.
const CLIP_SPREADS: f64 = 2.5;

pub(crate) fn median_of(values: impl Iterator<Item = f64>) -> Option<f64> {
    median(&mut values.collect::<Vec<_>>())
}

/// The median, and the standard deviation of a normal with the same median absolute deviation.
pub(crate) fn centre_and_spread(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let mut values: Vec<f64> = values.collect();
    let centre = median(&mut values)?;
    values.iter_mut().for_each(|value| *value = (*value - centre).abs());
    Some((centre, 1.4826 * median(&mut values)?))
}

/// The median of the bulk: what lies far from the median is left out, until nothing does.
pub(crate) fn clipped_median(mut values: Vec<f64>) -> Option<f64> {
    loop {
        let ((centre, spread), before) = (centre_and_spread(values.iter().copied())?, values.len());
        values.retain(|value| (value - centre).abs() <= CLIP_SPREADS * spread);
        if values.len() == before {
            return Some(centre);
        }
    }
}

/// Interpolated between the nearest of `sorted`, which is not empty.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let at = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[at as usize], sorted[at.ceil() as usize]);
    below + (above - below) * at.fract()
}
