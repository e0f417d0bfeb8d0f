//! Trains Didea's weights: the log posterior of shift 0 is concave in them.
//!
//! Raising the weight of shift 0 and lowering all the others would always pay, and would leave a
//! score with no background. So shift 0 keeps the mean of the other weights, and a normal prior
//! ties the weights to their hand-set value. Both keep the problem concave.
//!
//! That posterior says nothing of how scores compare across spectra, so the half rank of the
//! heights is chosen by the merit of the trained score.

use std::array::from_fn;

use rayon::prelude::*;
use trellis_core::chemistry::Fragmenter;

use super::contests::{Contest, Contests};
use super::pairs::log_sum;
use crate::model::{DideaModel, HALF_RANKS, MAX_SHIFT, SHIFT_WEIGHT_RANGE, SHIFTS};
use crate::scores::{Didea, Scorer};

/// What a peptide's singly charged ions meet at each shift.
pub(super) type ShiftSums = [f64; SHIFTS];
/// The weights of the shifts other than 0. The entry for shift 0 is unused.
type Free = [f64; SHIFTS];

/// The prior's standard deviation of a weight.
const PRIOR_SPREAD: f64 = 0.3;
const MAX_STEPS: usize = 300;

fn tie(mut weights: Free) -> [f64; SHIFTS] {
    weights[MAX_SHIFT] = 0.0;
    weights[MAX_SHIFT] = weights.iter().sum::<f64>() / (SHIFTS - 1) as f64;
    weights
}

/// The log posterior plus the log prior, per PSM, and its gradient.
pub(super) fn objective(free: &Free, psms: &[ShiftSums]) -> (f64, Free) {
    let (weights, start) = (tie(*free), DideaModel::hand_set().weights);
    let strays: Free = from_fn(|at| (weights[at] - start[at]) / PRIOR_SPREAD);
    let mut value = -0.5 * strays.iter().map(|stray| stray * stray).sum::<f64>();
    let mut derivatives = strays.map(|stray| -stray / PRIOR_SPREAD);
    for sums in psms {
        let exponents: Free = from_fn(|at| weights[at] * sums[at]);
        let total = log_sum(exponents.into_iter());
        value += exponents[MAX_SHIFT] - total;
        for (at, derivative) in derivatives.iter_mut().enumerate() {
            *derivative +=
                sums[at] * (f64::from(at == MAX_SHIFT) - libm::exp(exponents[at] - total));
        }
    }
    let (count, shared) = (psms.len() as f64, derivatives[MAX_SHIFT] / (SHIFTS - 1) as f64);
    let gradient =
        from_fn(|at| if at == MAX_SHIFT { 0.0 } else { (derivatives[at] + shared) / count });
    (value / count, gradient)
}

/// Projected gradient ascent from the hand-set weights, with a step that adapts so that the
/// objective only rises. Returns the weights, and the objective before and after.
pub(super) fn climb(psms: &[ShiftSums]) -> ([f64; SHIFTS], [f64; 2]) {
    let start = DideaModel::hand_set().weights;
    let mut weights: Free = from_fn(|at| start[at]);
    let (mut value, mut gradient) = objective(&weights, psms);
    let (first, mut rate) = (value, 1.0);
    for _ in 0..MAX_STEPS {
        let (low, high) = SHIFT_WEIGHT_RANGE;
        let moved = from_fn(|at| (weights[at] + rate * gradient[at]).clamp(low, high));
        let (next, next_gradient) = objective(&moved, psms);
        if next < value {
            rate *= 0.5;
            continue;
        }
        let converged = next - value < 1e-9;
        (weights, value, gradient, rate) = (moved, next, next_gradient, rate * 1.5);
        if converged {
            break;
        }
    }
    (tie(weights), [first, value])
}

/// Returns the model, its objective before and after, and its merit.
pub(super) fn train(contests: &Contests) -> (DideaModel, [f64; 2], f64) {
    let fit = |half_rank| {
        let mut model = DideaModel { half_rank, ..DideaModel::hand_set() };
        let sums = |one: &Contest| {
            Didea::new(&model, &one.query).shift_sums(&mut Fragmenter::new(one.alphabet), one.label)
        };
        let (weights, objectives) = climb(&contests.all.par_iter().map(sums).collect::<Vec<_>>());
        model.weights = weights.into();
        let merit = contests.merit(|one| {
            let (mut didea, mut fragmenter) =
                (Didea::new(&model, &one.query), Fragmenter::new(one.alphabet));
            one.peptidoforms()
                .map(|peptidoform| didea.score(&mut fragmenter, peptidoform))
                .collect()
        });
        (merit, (model, objectives))
    };
    let start = DideaModel::hand_set().half_rank;
    let mut best = fit(start);
    for half_rank in HALF_RANKS.into_iter().filter(|&half_rank| half_rank != start) {
        contests.keep_better(&mut best, fit(half_rank));
    }
    let (merit, (model, objectives)) = best;
    (model, objectives, merit)
}
