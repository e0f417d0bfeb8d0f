//! Lazy greedy maximisation of SGM's objective under its matroid constraints.
//!
//! The objective mixes two monotone submodular functions: `f1` discounts a peak that is explained
//! twice, and `f2` discounts any two ions that are not complementary. An ion takes a few edges at
//! most and a peak any number, as in the paper.

use std::collections::BinaryHeap;

use crate::model::SgmModel;

/// No edge weighs less, so that nothing underflows to a division by zero.
pub(super) const LEAST_WEIGHT: f64 = 1e-12;

/// An ion as the explanation of a peak.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub peak: usize,
    pub ion: usize,
    /// The cleavage that gives the ion.
    pub cleavage: usize,
    pub is_prefix: bool,
    /// Positive.
    pub weight: f64,
}

/// The edges of one match, and the weight that the chosen ones put on each peak and cleavage.
#[derive(Default)]
pub(super) struct Graph {
    pub edges: Vec<Edge>,
    by_peak: Vec<f64>,
    /// For each cleavage, its prefix ions and the suffix ions of all other cleavages.
    crossed: Vec<f64>,
    /// For each cleavage, its suffix ions.
    suffix: Vec<f64>,
    degrees: Vec<u8>,
    /// `(bits of a gain, edge)`. Gains are not negative, so their bits order as they do.
    queue: BinaryHeap<(u64, usize)>,
}

impl Graph {
    pub fn reset(&mut self, peaks: usize, ions: usize, cleavages: usize) {
        self.edges.clear();
        self.degrees.clear();
        self.degrees.resize(ions, 0);
        self.by_peak.resize(peaks, 0.0);
        self.crossed.resize(cleavages, 0.0);
        self.suffix.resize(cleavages, 0.0);
    }

    /// The objective of the matching that the greedy rule builds.
    pub fn greedy_value(&mut self, model: &SgmModel) -> f64 {
        let SgmModel { saturation, calibration_mix, matching_mix, edges_per_ion, .. } = *model;
        let saturate = |weight: f64| saturation * libm::log1p(weight / saturation);
        if self.edges.is_empty() {
            return 0.0;
        }
        self.choose_none();
        (0..self.edges.len()).for_each(|at| self.choose(self.edges[at]));
        let all1: f64 = self.by_peak.iter().filter(|&&w| w > 0.0).map(|&w| saturate(w)).sum();
        let all2: f64 = self.crossed.iter().chain(&self.suffix).map(|w| w.sqrt()).sum();
        // The paper does not divide by the cleavages. Its `f2` then grows with the length of a
        // peptide and swamps `f1`, so that long peptides win.
        let weight: f64 = self.edges.iter().map(|edge| edge.weight).sum();
        let gamma = weight.sqrt() / self.suffix.len() as f64;
        let scale = calibration_mix * all1 + (1.0 - calibration_mix) * gamma * all2;
        let mix = (scale * matching_mix / all1, scale * (1.0 - matching_mix) / all2);

        self.choose_none();
        for at in 0..self.edges.len() {
            self.queue.push((self.gain(self.edges[at], mix, saturation).to_bits(), at));
        }
        let mut value = 0.0;
        while let Some((_, at)) = self.queue.pop() {
            let edge = self.edges[at];
            if self.degrees[edge.ion] == edges_per_ion {
                continue;
            }
            // Gains only fall, so a fresh gain that tops every stale one is the largest.
            let gain = self.gain(edge, mix, saturation);
            if self.queue.peek().is_some_and(|next| next.0 > gain.to_bits()) {
                self.queue.push((gain.to_bits(), at));
            } else {
                self.choose(edge);
                self.degrees[edge.ion] += 1;
                value += gain;
            }
        }
        value
    }

    fn choose_none(&mut self) {
        self.by_peak.fill(0.0);
        self.crossed.fill(0.0);
        self.suffix.fill(0.0);
    }

    fn choose(&mut self, edge: Edge) {
        self.by_peak[edge.peak] += edge.weight;
        if edge.is_prefix {
            self.crossed[edge.cleavage] += edge.weight;
        } else {
            let own = self.crossed[edge.cleavage];
            self.crossed.iter_mut().for_each(|sum| *sum += edge.weight);
            self.crossed[edge.cleavage] = own;
            self.suffix[edge.cleavage] += edge.weight;
        }
    }

    fn gain(&self, edge: Edge, mix: (f64, f64), saturation: f64) -> f64 {
        let root_gain = |sum: f64| (sum + edge.weight).sqrt() - sum.sqrt();
        let own = root_gain(self.crossed[edge.cleavage]);
        // A model without `f2` is spared its sum over the cleavages.
        let f2 = if edge.is_prefix || mix.1 == 0.0 {
            own
        } else {
            let all: f64 = self.crossed.iter().map(|&sum| root_gain(sum)).sum();
            all - own + root_gain(self.suffix[edge.cleavage])
        };
        let f1 = saturation * libm::log1p(edge.weight / (saturation + self.by_peak[edge.peak]));
        mix.0 * f1 + mix.1 * f2
    }
}
