//! The factors that bring samples to a common level.

use rayon::prelude::*;

use crate::Intensities;
use crate::statistics::median_of;

/// Gives each sample the mean of their totals. The channels of a plex share their scans, so their
/// totals are comparable.
pub(super) fn equal_totals(rows: &[&Intensities], samples: usize) -> Vec<f64> {
    let totals = Intensities::sum(rows, samples);
    let mean = totals.iter().flatten().map(f64::from).sum::<f64>() / totals.present() as f64;
    totals.iter().map(|total| total.map_or(1.0, |total| mean / f64::from(total))).collect()
}

/// Makes the median precursor of each sample lie at that precursor's mean over the samples, on a
/// log scale. Unlike totals, this is not moved by missing values, or by a minority that changes.
pub(super) fn equal_medians(rows: &[&Intensities], samples: usize) -> Vec<f64> {
    let logs =
        |row: &&Intensities| Vec::from_iter(row.iter().map(|it| it.map_or(f32::NAN, libm::logf)));
    let rows: Vec<Vec<f32>> = rows.par_iter().filter(|row| row.present() > 1).map(logs).collect();
    let mut levels = vec![0.0; samples];
    for _ in 0..50 {
        let mean = |row: &Vec<f32>| {
            let present = row.iter().zip(&levels).filter(|(log, _)| !log.is_nan());
            present.clone().map(|(&log, level)| f64::from(log) - level).sum::<f64>()
                / present.count() as f64
        };
        let means: Vec<f64> = rows.par_iter().map(mean).collect();
        let level = |sample: usize| {
            let above = rows.iter().zip(&means).map(|(row, mean)| f64::from(row[sample]) - mean);
            median_of(above.filter(|above| !above.is_nan()))
        };
        let next: Vec<Option<f64>> = (0..samples).into_par_iter().map(level).collect();
        let centre = next.iter().flatten().sum::<f64>() / next.iter().flatten().count() as f64;
        let next: Vec<f64> = next.iter().map(|it| it.map_or(0.0, |level| level - centre)).collect();
        let has_settled = next.iter().zip(&levels).all(|(a, b)| (a - b).abs() < 1e-4);
        levels = next;
        if has_settled {
            break;
        }
    }
    levels.iter().map(|level| libm::exp(-level)).collect()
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
