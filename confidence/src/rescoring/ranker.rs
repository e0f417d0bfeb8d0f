//! Learns the log-odds that a match is correct, from which matches are decoys.
//!
//! At most one match of a spectrum is correct. It is then a target, while a wrong match is a target
//! or a decoy with equal chance. With odds `o` for each match, the likelihood of a spectrum's
//! labels is therefore proportional to `(1 + 2 * sum of o over targets) / (1 + sum of o)`.
//! Maximising that needs no list of positives, and puts the scores of all folds on one scale.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use trellis_core::vectors;
use trellis_core::vectors::Cpu;
use trellis_core::viterbi::Simd;

use super::network::{add, dot};
use super::regression::{add_outer, cholesky, solve};
use super::row::{NAMES, Row, WIDTH};
use scoring::RescorerModel;

/// The chance that a match which looks correct is a decoy, as when the sample has that sequence.
const CORRECT_DECOY_RATE: f32 = 0.0025;
/// The precision of the prior on each weight, per deviation of its feature. It is this much for
/// a tiny search, and half of it for one of `HALVING_SPECTRA` spectra.
const PRIOR_PRECISION: f64 = 30.0;
const HALVING_SPECTRA: f64 = 2000.0;
const MOST_STEPS: usize = 30;
/// Training ends with a step that gains less log-likelihood than this.
const LEAST_GAIN: f64 = 0.3;
/// Examples are summed this many at a time, whatever the number of threads.
const PER_TASK: usize = 1024;
/// The rows of this many fit the cache, from their scores to their gradients.
const AT_ONCE: usize = 32;
const START_STEPS: usize = 16;
/// What pulls the common start toward 0, as a share of one search's prior.
const START_RIDGE: f64 = 0.2;

/// The matches of one spectrum, each with whether it is a decoy.
pub(super) type LabelledRows = [(Row, bool)];

/// The weight of each feature. With few examples they stay near those that training starts from.
#[derive(Clone)]
pub(super) struct Ranker {
    pub weights: [f32; WIDTH],
}

/// The log-posterior of some weights, its gradient, and an estimate of its curvature.
struct Objective {
    value: f64,
    gradient: [f64; WIDTH],
    curvature: Vec<f64>,
}

impl Objective {
    fn zero() -> Self {
        Self { value: 0.0, gradient: [0.0; WIDTH], curvature: vec![0.0; WIDTH * WIDTH] }
    }

    fn add(mut self, other: Self) -> Self {
        self.value += other.value;
        self.gradient.iter_mut().zip(other.gradient).for_each(|(sum, it)| *sum += it);
        self.curvature.iter_mut().zip(other.curvature).for_each(|(sum, it)| *sum += it);
        self
    }
}

impl Ranker {
    /// The starting weights. A feature that their file does not name has 0.
    pub fn built_in() -> Self {
        let named = |at: usize| RescorerModel::built_in().ranker.get(*NAMES.get(at)?).copied();
        Self { weights: std::array::from_fn(|at| named(at).unwrap_or(0.0)) }
    }

    /// Takes Newton steps, with the scatter of the examples' gradients as the curvature. The prior
    /// is centred on `start`.
    pub fn train(simd: Simd, start: &Self, examples: &[&LabelledRows]) -> Self {
        let precisions = precisions(simd, examples);
        let mut ranker = start.clone();
        let mut here = ranker.objective(simd, examples, start, &precisions);
        let mut step_size = 1.0;
        for _ in 0..MOST_STEPS {
            let mut step = here.gradient;
            solve(&here.curvature, &mut step);
            let mut moved = ranker.clone();
            moved
                .weights
                .iter_mut()
                .zip(step)
                .for_each(|(weight, step)| *weight += (step_size * step) as f32);
            let there = moved.objective(simd, examples, start, &precisions);
            let gain = there.value - here.value;
            if gain >= 0.0 {
                (ranker, here, step_size) = (moved, there, (2.0 * step_size).min(1.0));
                if gain < LEAST_GAIN {
                    break;
                }
            } else {
                step_size /= 3.0;
            }
        }
        ranker
    }

    /// The start from which [`Self::train`] reaches the highest posterior, summed over `searches`.
    /// Each search departs from it as its prior allows, so a large one cannot outvote the others.
    pub fn common_start(mut start: Self, searches: &[Vec<&LabelledRows>]) -> Self {
        let vector = |ranker: &Self| DVector::from_row_slice(&ranker.weights.map(f64::from));
        let simd = Simd::best();
        for _ in 0..START_STEPS {
            let (mut gradient, mut curvature) =
                (DVector::zeros(WIDTH), DMatrix::zeros(WIDTH, WIDTH));
            for examples in searches {
                let (own, precisions) =
                    (Self::train(simd, &start, examples), precisions(simd, examples));
                let posterior =
                    cholesky(&own.objective(simd, examples, &start, &precisions).curvature);
                let prior = DMatrix::from_diagonal(&DVector::from_row_slice(&precisions));
                let mut ridge = &prior * (START_RIDGE / searches.len() as f64);
                ridge[(0, 0)] = 0.0;
                gradient += &prior * (vector(&own) - vector(&start)) - &ridge * vector(&start);
                curvature += &prior - &prior * posterior.solve(&prior) + ridge;
            }
            solve(curvature.as_slice(), gradient.as_mut_slice());
            // Half steps, since the curvature is only an estimate.
            start
                .weights
                .iter_mut()
                .zip(&gradient)
                .for_each(|(it, step)| *it += 0.5 * *step as f32);
        }
        start
    }

    #[inline(always)]
    pub fn score(&self, row: &Row) -> f32 {
        dot(&row.values, &self.weights)
    }

    fn objective(
        &self,
        simd: Simd,
        examples: &[&LabelledRows],
        start: &Self,
        precisions: &[f64; WIDTH],
    ) -> Objective {
        let mut objective = Objective::zero();
        for (at, (&weight, &precision)) in self.weights.iter().zip(precisions).enumerate() {
            let departure = f64::from(weight - start.weights[at]);
            objective.gradient[at] = -precision * departure;
            objective.value += 0.5 * objective.gradient[at] * departure;
            objective.curvature[at * (WIDTH + 1)] = precision;
        }
        let likelihood = |some: &[&LabelledRows]| {
            let (mut share, mut odds) = (Objective::zero(), Vec::new());
            for few in some.chunks(AT_ONCE) {
                vectors!(simd, |cpu| self.add_likelihood(cpu, few, &mut odds, &mut share));
            }
            share
        };
        let parts: Vec<_> = examples.par_chunks(PER_TASK).map(likelihood).collect();
        parts.into_iter().fold(objective, Objective::add)
    }

    /// Adds the share of some examples to the objective. `all_odds` is room for those of their rows.
    #[inline(always)]
    fn add_likelihood(
        &self,
        cpu: impl Cpu,
        examples: &[&LabelledRows],
        all_odds: &mut Vec<f32>,
        objective: &mut Objective,
    ) {
        let label_weight = |is_decoy: bool| {
            2.0 * if is_decoy { CORRECT_DECOY_RATE } else { 1.0 - CORRECT_DECOY_RATE }
        };
        // Each in a loop of its own, the rows do not wait for one another.
        all_odds.clear();
        for (row, _) in examples.iter().copied().flatten() {
            all_odds.push(self.score(row).clamp(-40.0, 60.0));
        }
        all_odds.iter_mut().for_each(|odds| *odds = libm::expf(*odds));
        let mut rest = &all_odds[..];
        for example in examples {
            let odds;
            (odds, rest) = rest.split_at(example.len());
            let weighted = || {
                odds.iter()
                    .zip(example.iter())
                    .map(|(odds, (_, is_decoy))| odds * label_weight(*is_decoy))
            };
            let (all, labelled) = (1.0 + odds.iter().sum::<f32>(), 1.0 + weighted().sum::<f32>());
            objective.value += f64::from(libm::logf(labelled / all));

            let (mut gradient, mut largest) = ([0.0f32; WIDTH], 0.0f32);
            for ((row, _), (odds, weighted)) in example.iter().zip(odds.iter().zip(weighted())) {
                let residual = weighted / labelled - odds / all;
                if residual.abs() > 1e-5 {
                    largest = largest.max(residual.abs());
                    add(cpu, &mut gradient, residual, &row.values);
                }
            }
            if largest > 0.0 {
                let mut wide = [0.0; WIDTH];
                for at in 0..WIDTH {
                    wide[at] = f64::from(gradient[at]);
                    objective.gradient[at] += wide[at];
                }
                // Most spectra are beyond doubt, and add next to nothing here.
                if largest > 0.02 {
                    add_outer(cpu, &mut objective.curvature, &wide, 1.0);
                }
            }
        }
    }
}

/// The precision of the prior on each weight. The intercept is all but free.
fn precisions(simd: Simd, examples: &[&LabelledRows]) -> [f64; WIDTH] {
    let of_some = |some: &[&LabelledRows]| {
        simd.vectorised(
            #[inline(always)]
            || {
                let (mut sums, mut squares) = ([0.0f64; WIDTH], [0.0f64; WIDTH]);
                for (row, _) in some.iter().copied().flatten() {
                    for at in 0..WIDTH {
                        let value = f64::from(row.values[at]);
                        sums[at] += value;
                        squares[at] += value * value;
                    }
                }
                [sums, squares]
            },
        )
    };
    let parts: Vec<_> = examples.par_chunks(PER_TASK).map(of_some).collect();
    let [sums, squares]: [[f64; WIDTH]; 2] =
        [0, 1].map(|power| std::array::from_fn(|at| parts.iter().map(|it| it[power][at]).sum()));
    let count = 1e-9 + examples.iter().map(|rows| rows.len()).sum::<usize>() as f64;
    let precision = PRIOR_PRECISION / (1.0 + examples.len() as f64 / HALVING_SPECTRA);
    let variance = |at: usize| (squares[at] / count - (sums[at] / count).powi(2)).max(0.0);
    std::array::from_fn(|at| if at == 0 { 0.02 } else { precision * (variance(at) + 0.01) })
}
