//! The factors that bring samples to a common level.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::maxlfq;
use crate::Intensities;
use crate::statistics::{clipped_median, median_of};

/// Median ratios come from this many precursors: those in the most samples. A sample of another kind
/// than most, such as an enriched one, brings more until it has so many.
pub(crate) const MOST_PRECURSORS: usize = 5000;
const ENOUGH_PER_SAMPLE: usize = 500;
/// How often each sample is set against the others.
const ROUNDS: usize = 3;

/// What each sample is to be multiplied by, where that can be told.
pub(super) struct Factors {
    pub by_sample: Vec<Option<f64>>,
    /// The sets of samples that shared precursors link. Nothing says how two sets compare, so the
    /// factors of each have a level of their own.
    pub linked: Vec<Vec<usize>>,
}

impl Factors {
    /// Over the usual one of their set: the lower median, since half of the samples may be blanks.
    pub fn against_usual(&self) -> Vec<Option<f64>> {
        let mut relative = self.by_sample.clone();
        for set in &self.linked {
            let mut known = Vec::from_iter(set.iter().filter_map(|&at| self.by_sample[at]));
            known.sort_by(f64::total_cmp);
            let usual = known.get(known.len().saturating_sub(1) / 2);
            set.iter().for_each(|&at| relative[at] = relative[at].zip(usual).map(|(a, b)| a / b));
        }
        relative
    }
}

/// Gives each sample the mean of their totals. The channels of a plex share their scans, so their
/// totals are comparable.
pub(super) fn equal_totals(rows: &[&Intensities], samples: usize) -> Factors {
    let totals = Intensities::sum(rows, samples);
    let mean = totals.iter().flatten().map(f64::from).sum::<f64>() / totals.present() as f64;
    let by_sample = totals.iter().map(|total| Some(mean / f64::from(total?))).collect();
    Factors { by_sample, linked: vec![(0..samples).collect()] }
}

/// Brings each sample's median ratio to the others to 1. Unlike totals, that is not moved by missing
/// values, or by a minority that changes.
///
/// The MaxLFQ profile of all precursors gives a start. It compares pairs, which differ in the changes
/// of both samples, and those may be a majority. So each sample is then set against the median of all
/// the others, from which it differs only by its own changes. Where those stand clear of the noise
/// they are left out of the median, which they would pull their way if most went up, or most down.
/// A sample with fewer than `least_ratios` gets no factor.
pub(super) fn equal_medians(rows: &[&Intensities], samples: usize, least_ratios: usize) -> Factors {
    let mut shared: Vec<&Intensities> =
        rows.iter().copied().filter(|it| it.present() > 1).collect();
    shared.sort_by_cached_key(|row| Reverse(row.present()));
    let (mut kept, mut counts) = (0, vec![0; samples]);
    shared.retain(|row| {
        let own = || (0..samples).filter(|&at| row.get(at).is_some());
        let is_kept = kept < MOST_PRECURSORS || own().any(|at| counts[at] < ENOUGH_PER_SAMPLE);
        if is_kept {
            kept += 1;
            own().for_each(|at| counts[at] += 1);
        }
        is_kept
    });
    let logs = |row: &Intensities| Vec::from_iter(row.iter().map(|it| Some(libm::log(it?.into()))));
    let mut levels = logs(&maxlfq::profile(&shared, samples));
    let rows = Vec::from_iter(shared.into_iter().map(logs));
    for sample in (0..ROUNDS).flat_map(|_| 0..samples) {
        let level = |row: &Vec<Option<f64>>| {
            let others = (0..samples).filter(|&other| other != sample);
            Some(row[sample]? - median_of(others.filter_map(|at| Some(row[at]? - levels[at]?)))?)
        };
        let each: Vec<f64> = rows.par_iter().with_min_len(256).filter_map(level).collect();
        levels[sample] = if each.len() < least_ratios { None } else { clipped_median(each) };
    }
    let known = (0..samples).filter(|&at| levels[at].is_some()).collect();
    let linked = maxlfq::linked(known, |a, b| rows.iter().any(|row| row[a].and(row[b]).is_some()));
    let mut by_sample = vec![None; samples];
    for set in &linked {
        let mean = set.iter().filter_map(|&at| levels[at]).sum::<f64>() / set.len() as f64;
        set.iter().for_each(|&at| by_sample[at] = levels[at].map(|it| libm::exp(mean - it)));
    }
    Factors { by_sample, linked }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    fn equal_medians(rows: &[&Intensities], samples: usize) -> Vec<f64> {
        super::equal_medians(rows, samples, 1)
            .by_sample
            .into_iter()
            .map(|it| it.unwrap_or(1.0))
            .collect()
    }

    #[test]
    fn a_few_samples_of_another_kind_are_normalised_too() {
        let (usual, other) = ([1.0, 1.0, 1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0, 3.0, 0.0]);
        let row = |at| Intensities(if at < 2 * MOST_PRECURSORS { usual } else { other }.into());
        let rows = Vec::from_iter((0..2 * MOST_PRECURSORS + 300).map(row));
        let Factors { by_sample: factors, linked } =
            super::equal_medians(&Vec::from_iter(&rows), 6, 1);
        // How many precursors a set has says nothing of its level.
        assert!((factors[0].unwrap() - 1.0).abs() < 1e-3 && linked.len() == 2, "{factors:?}");
        assert!((factors[3].unwrap() * factors[4].unwrap() - 1.0).abs() < 1e-3, "{factors:?}");
        assert!((factors[3].unwrap() / factors[4].unwrap() - 3.0).abs() < 1e-3, "{factors:?}");
        assert_eq!(factors[5], None);
    }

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
    fn changes_in_one_direction_do_not_pull_noisy_ratios() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let row = |at: usize| {
            let levels = [1.0, if at % 10 < 3 { 4.0 } else { 1.0 }];
            Intensities(levels.map(|it: f32| it * rng.random_range(0.8..1.2)).into())
        };
        let rows = Vec::from_iter((0..3000).map(row));
        let factors = equal_medians(&Vec::from_iter(&rows), 2);
        // The plain median is 10% off.
        assert!((factors[0] / factors[1] - 1.0).abs() < 0.015, "{factors:?}");
    }

    /// The first two samples differ by a factor of 4 in most precursors, and each changes only 30%.
    #[test]
    fn the_changes_of_two_samples_do_not_add_up() {
        let row = |at: usize| {
            let (up, down) = (if at < 3 { 4.0 } else { 1.0 }, if at >= 7 { 0.25 } else { 1.0 });
            Intensities([up, down, 1.0, 1.0, 1.0].into())
        };
        let rows = Vec::from_iter((0..10).map(row));
        let factors = equal_medians(&Vec::from_iter(&rows), 5);
        assert!(factors.iter().all(|factor| (factor - 1.0).abs() < 1e-3), "{factors:?}");
    }

    #[test]
    fn totals_become_their_mean() {
        let rows = [[1.0, 2.0, 0.0], [1.0, 4.0, 0.0]].map(|row| Intensities(row.into()));
        assert_eq!(
            equal_totals(&[&rows[0], &rows[1]], 3).by_sample,
            [Some(2.0), Some(4.0 / 6.0), None]
        );
    }
}
