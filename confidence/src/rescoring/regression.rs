//! Small robust least-squares fits.

use nalgebra::{Cholesky, DMatrix, DVectorViewMut, Dyn};
use trellis_core::vectors::{Cpu, SimdBase, f64x4};

/// `intercept + slope * x`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Line {
    pub intercept: f32,
    pub slope: f32,
}

impl Line {
    #[inline]
    pub fn at(self, x: f32) -> f32 {
        self.intercept + self.slope * x
    }
}

/// A linear model, and the typical size of its errors.
#[derive(Clone, Debug)]
pub(super) struct Fit {
    pub weights: Vec<f64>,
    /// The median absolute error, scaled to be the deviation of a Gaussian.
    pub spread: f64,
}

impl Fit {
    /// Ridge regression that discounts outliers. `rows` holds `penalties.len()` values per target.
    /// The first column must be 1, and every penalty positive.
    #[inline(always)]
    pub fn robust(cpu: impl Cpu, rows: &[f64], targets: &[f64], penalties: &[f64]) -> Self {
        let width = penalties.len();
        let mut fit = Self { weights: vec![0.0; width], spread: 0.0 };
        fit.weights[0] = median(targets.to_vec());
        for round in 0.. {
            let examples = rows.chunks_exact(width).zip(targets);
            let errors: Vec<f64> =
                examples.clone().map(|(row, y)| (y - fit.at(row)).abs()).collect();
            fit.spread = (1.4826 * median(errors.clone())).max(1e-9);
            if round == 3 {
                break;
            }
            let (mut gram, mut moments) = (vec![0.0; width * width], vec![0.0; width]);
            for ((row, target), error) in examples.zip(errors) {
                let weight = 1.0 / (1.0 + (error / (2.4 * fit.spread)).powi(2));
                add_outer(cpu, &mut gram, row, weight);
                moments.iter_mut().zip(row).for_each(|(sum, x)| *sum += weight * target * x);
            }
            (0..width).for_each(|at| gram[at * width + at] += penalties[at]);
            solve(&gram, &mut moments);
            fit.weights = moments;
        }
        fit
    }

    pub fn at(&self, row: &[f64]) -> f64 {
        self.weights.iter().zip(row).map(|(weight, x)| weight * x).sum()
    }
}

/// Adds `weight * row * row'` to the lower triangle of a square matrix, and to some places above the
/// diagonal, which nothing reads.
#[inline(always)]
pub(super) fn add_outer(cpu: impl Cpu, matrix: &mut [f64], row: &[f64], weight: f64) {
    let (fours, rest) = row.as_chunks::<4>();
    for (first, some) in (0..).step_by(16).zip(row.chunks(16)) {
        // Zeros come anywhere. Passing over them by bits, and giving 16 rows one length, spares most of
        // the branches that could not be predicted.
        let mut bits = some.iter().rfold(0u32, |bits, &x| bits << 1 | u32::from(x != 0.0));
        let fours = &fours[..fours.len().min(first / 4 + 4)];
        while bits != 0 {
            let at = first + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            let (sums, last) = matrix[at * row.len()..][..row.len()].as_chunks_mut::<4>();
            let scale = weight * row[at];
            for (sums, &others) in sums.iter_mut().zip(fours) {
                let added = f64x4::load_array(cpu, others) * scale;
                (f64x4::load_array(cpu, *sums) + added).store_array(sums);
            }
            if first + 16 >= row.len() {
                last.iter_mut().zip(rest).for_each(|(sum, other)| *sum += scale * other);
            }
        }
    }
}

/// Factors a positive definite matrix that [`add_outer`] has summed. A pivot that rounding has
/// made 0 or less is replaced, so that nearly collinear features cannot stop a search.
pub(super) fn cholesky(lower: &[f64]) -> Cholesky<f64, Dyn> {
    let width = lower.len().isqrt();
    Cholesky::new_with_substitute(DMatrix::from_row_slice(width, width, lower), 1e-12)
        .expect("the substitute is positive")
}

/// Solves `matrix * x = vector` in place, for a matrix that [`cholesky`] takes.
pub(super) fn solve(matrix: &[f64], vector: &mut [f64]) {
    let width = vector.len();
    cholesky(matrix).solve_mut(&mut DVectorViewMut::from_slice(vector, width));
}

/// The upper median, or 0 of nothing.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    trellis_core::statistics::upper_median(&mut values).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use trellis_core::vectors;
    use trellis_core::viterbi::Simd;

    use super::*;

    #[test]
    fn the_lower_triangle_gets_the_plain_outer_product_at_any_width() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for width in 1..70 {
            let value = |_| f64::from(rng.random_range(-3..4i8).max(0)) / 3.0;
            let row = Vec::from_iter((0..width).map(value));
            for simd in Simd::available() {
                let mut matrix = vec![1.0; width * width];
                vectors!(simd, |cpu| add_outer(cpu, &mut matrix, &row, 0.7));
                for (a, b) in (0..width).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                    let plain = 1.0 + 0.7 * row[a] * row[b];
                    assert_eq!(matrix[a * width + b], plain, "{width}: {a}, {b}");
                }
            }
        }
    }
}
