//! A small neural network with one hidden layer, trained by Adam.
//!
//! Sums run in a fixed order, so the same examples give the same bits on any machine.

use rand::{Rng, SeedableRng};
use trellis_core::vectors::{Cpu, SimdBase, base, f32x4, f32x8};

/// The first hidden units are linear, so that a network can represent a linear model exactly.
const LINEAR_UNITS: usize = 4;

/// `H` hidden units and `O` outputs. An input lists the positions that are 1: see [`categories`].
pub(super) struct Network<const H: usize, const O: usize> {
    /// A row for each input, then one for each output. Inputs carry the bias.
    weights: Vec<[f32; H]>,
    gradient: Vec<[f32; H]>,
    moments: Vec<[[f32; H]; 2]>,
    steps: i32,
}

impl<const H: usize, const O: usize> Network<H, O> {
    /// A network whose outputs start near 0. `spread` bounds the first weights of the inputs.
    pub fn new(inputs: usize, spread: f32, seed: u64) -> Self {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let rows = inputs + O;
        let row = |row| {
            let spread = if row < inputs { spread } else { 0.1 };
            std::array::from_fn(|_| spread * rng.random_range(-1.0..1.0f32))
        };
        let weights = (0..rows).map(row).collect();
        Self {
            weights,
            gradient: vec![[0.0; H]; rows],
            moments: vec![[[0.0; H]; 2]; rows],
            steps: 0,
        }
    }

    #[inline(always)]
    pub fn hidden(&self, cpu: impl Cpu, input: &[u16]) -> [f32; H] {
        let mut hidden = [0.0; H];
        for &at in input {
            add(cpu, &mut hidden, 1.0, &self.weights[usize::from(at)]);
        }
        Self::where_active(hidden, &hidden)
    }

    #[inline(always)]
    pub fn output(&self, hidden: &[f32; H], output: usize) -> f32 {
        dot(hidden, &self.weights[self.weights.len() - O + output])
    }

    /// Adds one example's gradient, given the derivative of the loss in some of the outputs.
    #[inline(always)]
    pub fn learn(
        &mut self,
        cpu: impl Cpu,
        input: &[u16],
        hidden: &[f32; H],
        derivatives: impl IntoIterator<Item = (usize, f32)>,
    ) {
        let mut back = [0.0; H];
        for (output, derivative) in derivatives {
            let row = self.weights.len() - O + output;
            add(cpu, &mut back, derivative, &self.weights[row]);
            add(cpu, &mut self.gradient[row], derivative, hidden);
        }
        let back = Self::where_active(back, hidden);
        for &at in input {
            add(cpu, &mut self.gradient[usize::from(at)], 1.0, &back);
        }
    }

    /// Keeps the values of the linear units, and of those that are above 0.
    #[inline(always)]
    fn where_active(mut values: [f32; H], units: &[f32; H]) -> [f32; H] {
        for unit in 0..H {
            let least = if unit < LINEAR_UNITS { f32::NEG_INFINITY } else { 0.0 };
            values[unit] = if units[unit] > least { values[unit] } else { 0.0 };
        }
        values
    }

    #[inline(always)]
    fn step(&mut self, rate: f32, decay: f32) {
        self.steps += 1;
        let settled = |keep: f32| 1.0 - libm::powf(keep, self.steps as f32);
        let rate = rate * settled(0.99).sqrt() / settled(0.9);
        let rows = self.weights.iter_mut().zip(&mut self.gradient).zip(&mut self.moments);
        for ((weights, gradient), moments) in rows {
            // Copies cannot overlap, which lets the compiler take each as a vector.
            let (mut new, derivatives, [mut mean, mut square]) = (*weights, *gradient, *moments);
            for unit in 0..H {
                // The small constants keep idle weights and their moments from becoming subnormal.
                let derivative = derivatives[unit] + decay * new[unit] + 1e-9;
                mean[unit] = 0.9 * mean[unit] + 0.1 * derivative;
                square[unit] = 0.99 * square[unit] + 0.01 * derivative * derivative + 1e-12;
                new[unit] -= rate * mean[unit] / (square[unit].sqrt() + 1e-3);
            }
            (*weights, *gradient, *moments) = (new, [0.0; H], [mean, square]);
        }
    }

    /// Calls `learn` on `examples` in turn, over and over, with a rate that falls to 0.
    /// Mark `learn` as `#[inline(always)]`, so that it is compiled for each level.
    #[inline(always)]
    pub fn train<E>(&mut self, examples: &[E], plan: Plan, mut learn: impl FnMut(&mut Self, &E)) {
        let steps =
            (plan.most_epochs * examples.len()).min(plan.most_examples).div_ceil(plan.batch);
        let decay = plan.prior_precision * plan.batch as f32 / examples.len() as f32;
        let mut stream = examples.iter().cycle();
        for step in 0..steps {
            for example in stream.by_ref().take(plan.batch) {
                learn(self, example);
            }
            self.step(plan.rate * (1.0 - step as f32 / steps as f32), decay);
        }
    }
}

/// The training schedule.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub most_epochs: usize,
    /// Bounds the cost, however many examples there are.
    pub most_examples: usize,
    pub batch: usize,
    pub rate: f32,
    /// Of a Gaussian prior on each weight. It matters the less, the more examples there are.
    pub prior_precision: f32,
}

/// Lays out categorical inputs one after another. An input's last value stands for all above it.
#[inline(always)]
pub(super) fn categories<const N: usize>(counts: [usize; N], values: [usize; N]) -> [u16; N] {
    let (mut places, mut start) = ([0; N], 0);
    for at in 0..N {
        places[at] = (start + values[at].min(counts[at] - 1)) as u16;
        start += counts[at];
    }
    places
}

/// The logistic function.
#[inline(always)]
pub(super) fn logistic(log_odds: f32) -> f32 {
    1.0 / (1.0 + libm::expf(-log_odds.clamp(-30.0, 30.0)))
}

/// The inner product, summed in four lanes so that it vectorises.
#[inline(always)]
pub(super) fn dot<const N: usize>(a: &[f32; N], b: &[f32; N]) -> f32 {
    const { assert!(N.is_multiple_of(4)) };
    let mut lanes = f32x4::splat(base(), 0.0);
    for (&a, &b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        lanes += f32x4::load_array(base(), a) * f32x4::load_array(base(), b);
    }
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}

#[inline(always)]
pub(super) fn add<const H: usize>(cpu: impl Cpu, sum: &mut [f32; H], scale: f32, row: &[f32; H]) {
    let ((sums, last), (rows, rest)) = (sum.as_chunks_mut(), row.as_chunks());
    for (sums, &row) in sums.iter_mut().zip(rows) {
        (f32x8::load_array(cpu, *sums) + f32x8::load_array(cpu, row) * scale).store_array(sums);
    }
    last.iter_mut().zip(rest).for_each(|(sum, value)| *sum += value * scale);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_matches_finite_differences() {
        let (mut network, input) = (Network::<8, 2>::new(5, 1.0, 1), [0, 2, 3]);
        let loss = |network: &Network<8, 2>| {
            let hidden = network.hidden(base(), &input);
            0.5 * network.output(&hidden, 0) - 2.0 * network.output(&hidden, 1)
        };
        network.learn(base(), &input, &network.hidden(base(), &input), [(0, 0.5), (1, -2.0)]);
        for (row, unit) in (0..7).flat_map(|row| (0..8).map(move |unit| (row, unit))) {
            let before = loss(&network);
            network.weights[row][unit] += 1e-3;
            let derivative = (loss(&network) - before) / 1e-3;
            network.weights[row][unit] -= 1e-3;
            assert!((derivative - network.gradient[row][unit]).abs() < 2e-3, "{row}, {unit}");
        }
    }

    #[test]
    fn it_learns_what_no_linear_model_can() {
        let case = |a: usize, b: usize| (categories([2, 2], [a, b]), (a ^ b) as f32);
        let examples = [case(0, 0), case(0, 1), case(1, 0), case(1, 1)];
        let plan = Plan {
            most_epochs: 500,
            most_examples: 9999,
            batch: 4,
            rate: 0.03,
            prior_precision: 0.0,
        };
        let mut network = Network::<16, 1>::new(4, 0.5, 1);
        network.train(&examples, plan, |network, (input, truth)| {
            let hidden = network.hidden(base(), input);
            network.learn(base(), input, &hidden, [(0, network.output(&hidden, 0) - truth)]);
        });
        for (input, truth) in examples {
            assert!((network.output(&network.hidden(base(), &input), 0) - truth).abs() < 0.05);
        }
    }
}
