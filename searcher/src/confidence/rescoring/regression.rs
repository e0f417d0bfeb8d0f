//! Small robust least-squares fits.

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
    pub fn robust(rows: &[f64], targets: &[f64], penalties: &[f64]) -> Self {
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
                add_outer(&mut gram, row, weight);
                moments.iter_mut().zip(row).for_each(|(sum, x)| *sum += weight * target * x);
            }
            (0..width).for_each(|at| gram[at * width + at] += penalties[at]);
            Cholesky::new(gram, width).solve(&mut moments);
            fit.weights = moments;
        }
        fit
    }

    pub fn at(&self, row: &[f64]) -> f64 {
        self.weights.iter().zip(row).map(|(weight, x)| weight * x).sum()
    }
}

/// Adds `weight * row * row'` to the lower triangle of a square matrix.
pub(super) fn add_outer(matrix: &mut [f64], row: &[f64], weight: f64) {
    for (at, &x) in row.iter().enumerate().filter(|(_, x)| **x != 0.0) {
        let sums = &mut matrix[at * row.len()..][..=at];
        sums.iter_mut().zip(row).for_each(|(sum, other)| *sum += weight * x * other);
    }
}

/// The lower triangle `L` with `L L'` equal to a positive definite matrix.
pub(super) struct Cholesky {
    lower: Vec<f64>,
    width: usize,
}

impl Cholesky {
    pub fn new(mut lower: Vec<f64>, width: usize) -> Self {
        for row in 0..width {
            for column in 0..=row {
                let known: f64 =
                    (0..column).map(|k| lower[row * width + k] * lower[column * width + k]).sum();
                let rest = lower[row * width + column] - known;
                lower[row * width + column] = if row == column {
                    rest.max(1e-12).sqrt()
                } else {
                    rest / lower[column * (width + 1)]
                };
            }
        }
        Self { lower, width }
    }

    /// Solves `L x = vector` in place.
    pub fn whiten(&self, vector: &mut [f64]) {
        for (at, row) in self.lower.chunks_exact(self.width).enumerate() {
            let known: f64 = row[..at].iter().zip(&*vector).map(|(a, b)| a * b).sum();
            vector[at] = (vector[at] - known) / row[at];
        }
    }

    pub fn ln_root_determinant(&self) -> f64 {
        self.lower.iter().step_by(self.width + 1).map(|&d| libm::log(d)).sum()
    }

    /// Solves `L L' x = vector` in place.
    pub fn solve(&self, vector: &mut [f64]) {
        self.whiten(vector);
        for (at, row) in self.lower.chunks_exact(self.width).enumerate().rev() {
            let solved = vector[at] / row[at];
            vector[at] = solved;
            vector.iter_mut().zip(&row[..at]).for_each(|(value, l)| *value -= l * solved);
        }
    }
}

/// The upper median, or 0 of nothing.
pub(super) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}
