//! Summaries that outliers do not move.

use trellis_core::statistics::median;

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

/// Interpolated between the nearest of `sorted`, which is not empty.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let at = share * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[at as usize], sorted[at.ceil() as usize]);
    below + (above - below) * at.fract()
}
