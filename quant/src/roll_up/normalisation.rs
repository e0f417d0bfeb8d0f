//! The factors that bring samples to a common level.

use std::cmp::Reverse;

use super::maxlfq;
use crate::Intensities;

/// Median ratios come from this many precursors: those in the most samples.
const MOST_PRECURSORS: usize = 5000;

/// Gives each sample the mean of their totals. The channels of a plex share their scans, so their
/// totals are comparable.
pub(super) fn equal_totals(rows: &[&Intensities], samples: usize) -> Vec<f64> {
    let totals = Intensities::sum(rows, samples);
    let mean = totals.iter().flatten().map(f64::from).sum::<f64>() / totals.present() as f64;
    totals.iter().map(|total| total.map_or(1.0, |total| mean / f64::from(total))).collect()
}

/// Brings the median ratio of each two samples as near to 1 as least squares can, by undoing the
/// MaxLFQ profile of all precursors. Unlike totals, that is not moved by missing values, or by a
/// minority that changes.
pub(super) fn equal_medians(rows: &[&Intensities], samples: usize) -> Vec<f64> {
    let mut shared: Vec<&Intensities> =
        rows.iter().copied().filter(|it| it.present() > 1).collect();
    shared.sort_by_cached_key(|row| Reverse(row.present()));
    shared.truncate(MOST_PRECURSORS);
    let levels = maxlfq::profile(&shared, samples);
    let logs = levels.iter().flatten().map(|level| libm::log(level.into()));
    let mean = libm::exp(logs.sum::<f64>() / levels.present() as f64);
    levels.iter().map(|level| level.map_or(1.0, |level| mean / f64::from(level))).collect()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn medians_undo_the_loading_despite_gaps_and_a_changed_minority() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let row = |at: usize| {
            let (level, changed) =
                (rng.random_range(1e3..1e6f32), if at < 60 { 30.0 } else { 1.0 });
            let values = [1.0, 4.0 * changed, 0.25, 0.0].map(|loading| level * loading);
            Intensities(values.map(|value| if value < 5e4 { 0.0 } else { value }).into())
        };
        let rows: Vec<Intensities> = (0..300).map(row).collect();
        let factors = equal_medians(&rows.iter().collect::<Vec<_>>(), 4);
        for (factor, expected) in factors.iter().zip([1.0, 0.25, 4.0, 1.0]) {
            assert!((factor / expected - 1.0).abs() < 1e-3, "{factors:?}");
        }
    }

    #[test]
    fn totals_become_their_mean() {
        let rows = [[1.0, 2.0, 0.0], [1.0, 4.0, 0.0]].map(|row| Intensities(row.into()));
        assert_eq!(equal_totals(&[&rows[0], &rows[1]], 3), [2.0, 4.0 / 6.0, 1.0]);
    }
}
