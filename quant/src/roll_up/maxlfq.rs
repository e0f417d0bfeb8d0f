//! MaxLFQ (Cox et al. 2014): a profile over the samples from the ratios of the precursors that
//! each two samples share, so that a missing precursor does not pass for a change.

use nalgebra::{DMatrix, DVector};
use trellis_core::statistics::median;

use crate::Intensities;

/// The profile whose log ratios are closest, by least squares, to the median log ratio of each two
/// samples. Each set of samples that ratios connect keeps its summed intensity.
pub(super) fn profile(rows: &[&Intensities], samples: usize) -> Intensities {
    let totals = Intensities::sum(rows, samples);
    if rows.len() == 1 {
        return totals;
    }
    let log = |row: &&Intensities, at| row.get(at).map_or(f64::NAN, |it| libm::log(it.into()));
    let logs: Vec<Vec<f64>> =
        (0..samples).map(|sample| rows.iter().map(|row| log(row, sample)).collect()).collect();
    let mut profile = Intensities::missing(samples);
    let present = (0..samples).filter(|&at| totals.get(at).is_some()).collect();
    for connected in linked(present, |a, b| ratios(&logs[a], &logs[b]).next().is_some()) {
        let levels =
            solve(&connected.iter().map(|&at| &logs[at][..]).collect::<Vec<_>>()).map(libm::exp);
        let total: f64 = connected.iter().map(|&sample| f64::from(totals.0[sample])).sum();
        let scale = total / levels.sum();
        for (&sample, level) in connected.iter().zip(&levels) {
            profile.0[sample] = (level * scale) as f32;
        }
    }
    profile
}

/// Divides samples into the sets that a chain of pairs connects, each of which `share` a precursor.
pub(super) fn linked(
    mut left: Vec<usize>,
    share: impl Fn(usize, usize) -> bool,
) -> Vec<Vec<usize>> {
    let mut sets = Vec::new();
    while let Some(first) = left.pop() {
        let (mut set, mut next) = (vec![first], 0);
        while let Some(&sample) = set.get(next) {
            set.extend(left.extract_if(.., |other| share(sample, *other)));
            next += 1;
        }
        sets.push(set);
    }
    sets
}

fn ratios(a: &[f64], b: &[f64]) -> impl Iterator<Item = f64> {
    a.iter().zip(b).map(|(a, b)| a - b).filter(|ratio| !ratio.is_nan())
}

/// The log levels of connected samples, which sum to 0.
fn solve(logs: &[&[f64]]) -> DVector<f64> {
    let count = logs.len();
    // The Laplacian of the pairs, plus ones everywhere, which fixes the sum.
    let (mut matrix, mut sums) = (DMatrix::from_element(count, count, 1.0), DVector::zeros(count));
    let mut shared = Vec::new();
    for (a, b) in (0..count).flat_map(|a| (0..a).map(move |b| (a, b))) {
        shared.clear();
        shared.extend(ratios(logs[a], logs[b]));
        if let Some(ratio) = median(&mut shared) {
            for (from, to, ratio) in [(a, b, ratio), (b, a, -ratio)] {
                matrix[(from, from)] += 1.0;
                matrix[(from, to)] -= 1.0;
                sums[from] += ratio;
            }
        }
    }
    matrix.cholesky().expect("connected samples make it positive definite").solve(&sums)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_profile<const N: usize>(rows: &[[f32; N]], expected: [f32; N]) {
        let rows: Vec<Intensities> = rows.iter().map(|&row| Intensities(row.into())).collect();
        let found = profile(&rows.iter().collect::<Vec<_>>(), N);
        assert!(found.0.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-5 * b), "{found:?}");
    }

    #[test]
    fn missing_values_and_one_outlier_leave_the_ratios() {
        assert_profile(
            &[[10.0, 20.0, 0.0], [0.0, 8.0, 32.0]],
            [70.0, 140.0, 560.0].map(|it| it / 11.0),
        );
        assert_profile(&[[1.0, 2.0], [2.0, 4.0], [20.0, 1.0]], [10.0, 20.0]);
    }

    #[test]
    fn samples_that_share_nothing_keep_their_own_sums() {
        assert_profile(&[[1.0, 3.0, 0.0, 0.0], [0.0, 0.0, 7.0, 0.0]], [1.0, 3.0, 7.0, 0.0]);
    }

    /// The ratios are 2, 2 and, around the triangle, 0.5 in place of 4. Each gives way by a factor of 2.
    #[test]
    fn ratios_that_disagree_are_settled_by_least_squares() {
        assert_profile(&[[1.0, 2.0, 0.0], [0.0, 1.0, 2.0], [2.0, 0.0, 1.0]], [3.0; 3]);
    }
}
