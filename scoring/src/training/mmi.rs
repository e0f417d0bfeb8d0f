//! Maximum mutual information training of DRIP, by stochastic gradient ascent.
//!
//! The objective is the log posterior of each labelled peptide among its rivals, every one summed
//! over all its alignments, plus a normal prior about the starting parameters.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::TrainingSpectrum;
use super::pairs::{Forward, log_sum};
use super::parameters::{add_gradient, parameters, zero_gradient};
use crate::model::DripModel;

/// The examples of one step.
pub(super) const BATCH: usize = 32;
/// The examples of one task. It is fixed, so that sums do not depend on the thread count.
const TASK: usize = 8;
/// A rival less probable than this adds nothing to the gradient.
const NEGLIGIBLE: f64 = 1e-9;

/// The forward passes of an example's label and then its rivals, and their joint log sum.
fn forward_passes<'a>(
    model: &'a DripModel,
    example: &'a TrainingSpectrum,
) -> (Vec<Forward<'a>>, f64) {
    let paths = [&example.label].into_iter().chain(&example.rivals);
    let forwards: Vec<_> = paths.map(|pairs| pairs.forward(model, &example.frames)).collect();
    let total = log_sum(forwards.iter().map(|forward| forward.log_sum));
    (forwards, total)
}

/// The log posterior of an example's label.
pub(super) fn log_posterior(model: &DripModel, example: &TrainingSpectrum) -> f64 {
    let (forwards, total) = forward_passes(model, example);
    forwards[0].log_sum - total
}

/// The gradient of the summed log posteriors.
pub(super) fn gradient(model: &DripModel, examples: &[&TrainingSpectrum]) -> DripModel {
    let mut gradient = zero_gradient(model);
    for example in examples {
        let (forwards, total) = forward_passes(model, example);
        for (at, forward) in forwards.iter().enumerate() {
            let weight = f64::from(at == 0) - libm::exp(forward.log_sum - total);
            if weight.abs() > NEGLIGIBLE {
                add_gradient(&mut gradient, forward, &example.frames, weight);
            }
        }
    }
    gradient
}

/// The state of the ascent (Adam), which carries over when the rivals are renewed.
pub(super) struct Ascent {
    rng: ChaCha8Rng,
    /// For each parameter, its starting value.
    starts: Vec<f64>,
    /// For each parameter, the running means of its derivative and of the square of that.
    moments: Vec<(f64, f64)>,
    /// What is left of the zero that each of the two running means started at.
    biases: (f64, f64),
    queue: Vec<usize>,
}

impl Ascent {
    pub fn new(model: &mut DripModel, seed: u64) -> Self {
        let starts: Vec<f64> = parameters(model).map(|(value, _)| *value).collect();
        let (rng, moments) = (ChaCha8Rng::seed_from_u64(seed), vec![(0.0, 0.0); starts.len()]);
        Self { rng, starts, moments, biases: (1.0, 1.0), queue: Vec::new() }
    }

    /// Takes one step on a random batch. `rate` is about the largest move, in spreads.
    pub fn step(&mut self, model: &mut DripModel, examples: &[TrainingSpectrum], rate: f64) {
        const DECAYS: (f64, f64) = (0.9, 0.995);
        if self.queue.len() < BATCH {
            self.queue = (0..examples.len()).collect();
            self.queue.shuffle(&mut self.rng);
        }
        let batch = self.queue.drain(self.queue.len().saturating_sub(BATCH)..);
        let batch: Vec<&TrainingSpectrum> = batch.map(|at| &examples[at]).collect();
        let mut derivatives = vec![0.0; self.starts.len()];
        let parts: Vec<_> = batch.par_chunks(TASK).map(|task| gradient(model, task)).collect();
        for mut part in parts {
            derivatives
                .iter_mut()
                .zip(parameters(&mut part))
                .for_each(|(sum, part)| *sum += *part.0);
        }
        self.biases = (self.biases.0 * DECAYS.0, self.biases.1 * DECAYS.1);
        for (at, (value, rule)) in parameters(model).enumerate() {
            let derivative = derivatives[at] * rule.spread / batch.len() as f64
                - rule.steps(self.starts[at], *value) / examples.len() as f64;
            let (mean, square) = &mut self.moments[at];
            *mean += (1.0 - DECAYS.0) * (derivative - *mean);
            *square += (1.0 - DECAYS.1) * (derivative * derivative - *square);
            let scale = (*square / (1.0 - self.biases.1)).sqrt() + 1e-4;
            *value = rule.moved(*value, rate * *mean / (1.0 - self.biases.0) / scale);
        }
    }
}
