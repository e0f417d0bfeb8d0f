//! How the samples compare: the spread of each one's intensities, and the correlation of each pair.

use rayon::prelude::*;

use crate::statistics::{median_of, quantile};
use crate::{Intensities, Quantities};

/// With fewer protein groups, as in a digest of one protein, the peptides are compared.
const LEAST_GROUPS: usize = 20;
/// A pair of samples with fewer rows in common has no correlation.
const LEAST_SHARED: usize = 5;
/// Pairs grow with the square of the samples, so only this many of the first are correlated.
const MOST_CORRELATED: usize = 200;

/// The samples of an experiment, side by side.
#[derive(Debug)]
pub struct Comparison {
    /// Whether the rows are peptides, and not protein groups.
    pub by_peptide: bool,
    /// In the order of [`Quantities::samples`].
    pub samples: Vec<SampleFigures>,
    /// Pearson's, of the log intensities that both have: for each sample, with each earlier one.
    pub correlations: Vec<Vec<Option<f64>>>,
}

/// One sample of a [`Comparison`].
#[derive(Debug)]
pub struct SampleFigures {
    /// The rows that have an intensity in it.
    pub quantified: usize,
    /// The percentiles 5, 25, 50, 75 and 95 of their log2, with normalisation undone.
    pub percentiles: Option<[f64; 5]>,
    /// The median of its correlations with the other samples.
    pub correlation: Option<f64>,
}

impl Comparison {
    /// From the table of protein groups, or else that of peptides.
    pub fn of(Quantities { tables, .. }: &Quantities) -> Self {
        let by_peptide = tables.proteins.len() < LEAST_GROUPS;
        let peptides = tables.peptides.par_iter().filter(|_| by_peptide);
        let peptides: Vec<_> = peptides.map(|row| tables.of_peptides(&[row.peptide])).collect();
        let rows: Vec<&Intensities> = match by_peptide {
            true => peptides.iter().collect(),
            false => tables.proteins.iter().map(|row| &row.intensities).collect(),
        };
        let column = |sample: usize| -> Vec<Option<f64>> {
            let log = |value: f32| libm::log2(f64::from(value) / tables.factors[sample]);
            rows.iter().map(|row| row.get(sample).map(log)).collect()
        };
        let count = tables.factors.len();
        let columns: Vec<_> = (0..count.min(MOST_CORRELATED)).into_par_iter().map(column).collect();
        let correlations: Vec<Vec<_>> = (columns.par_iter().enumerate())
            .map(|(at, own)| columns[..at].iter().map(|other| pearson(own, other)).collect())
            .collect();
        let figures = |sample: usize| {
            let mut logs: Vec<f64> = column(sample).into_iter().flatten().collect();
            logs.sort_unstable_by(f64::total_cmp);
            let pair =
                |other: usize| *correlations.get(sample.max(other))?.get(sample.min(other))?;
            SampleFigures {
                quantified: logs.len(),
                percentiles: (!logs.is_empty())
                    .then(|| [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| quantile(&logs, share))),
                correlation: median_of((0..columns.len()).filter_map(pair)),
            }
        };
        let samples = (0..count).into_par_iter().map(figures).collect();
        Self { by_peptide, samples, correlations }
    }
}

fn pearson(first: &[Option<f64>], second: &[Option<f64>]) -> Option<f64> {
    let shared = || first.iter().zip(second).filter_map(|(a, b)| a.zip(*b));
    let (count, sum_a, sum_b) = shared()
        .fold((0, 0.0, 0.0), |(count, sum_a, sum_b), (a, b)| (count + 1, sum_a + a, sum_b + b));
    let centred = shared().map(|(a, b)| (a - sum_a / count as f64, b - sum_b / count as f64));
    let [aa, ab, bb] =
        centred.fold([0.0; 3], |[aa, ab, bb], (a, b)| [aa + a * a, ab + a * b, bb + b * b]);
    (count >= LEAST_SHARED && aa.min(bb) > 1e-12).then(|| ab / (aa * bb).sqrt())
}

#[cfg(test)]
mod tests {
    use super::pearson;

    #[test]
    fn a_correlation_needs_five_shared_rows_that_vary() {
        let rising = [1.0, 2.0, 3.0, 4.0, 5.0, 99.0].map(Some);
        let mut other = [Some(2.0), Some(1.0), Some(4.0), Some(3.0), Some(5.0), None];
        assert_eq!(pearson(&rising, &other), Some(0.8));
        assert_eq!(pearson(&rising, &[Some(0.1); 6]), None);
        other[0] = None;
        assert_eq!(pearson(&rising, &other), None);
    }
}
