//! Submodular generalized matching (Bai, Bilmes and Noble 2019).
//!
//! Edges join each ion to the peaks that it can explain: itself, its isotopes and its losses. The
//! score is the value of a greedy matching, less a background term. It is not yet calibrated: the
//! caller subtracts the query's [`baseline`].

mod baseline;
mod matching;
mod spectrum;
#[cfg(test)]
mod tests;

use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform};

pub(crate) use self::baseline::baseline;
use self::matching::{Edge, Graph};
pub(crate) use self::spectrum::ObservedSpectrum;
use super::{Query, Scorer};
use crate::model::SgmModel;

/// The SGM score of one query.
pub(crate) struct Sgm<'a> {
    model: &'a SgmModel,
    fragmentation: Fragmentation,
    spectrum: ObservedSpectrum,
    /// For prefixes and suffixes, the weight of each cell.
    weights: [Vec<f64>; 2],
    /// For prefixes and suffixes, the sum of the weights before each cell, and the total.
    weights_before: [Vec<f64>; 2],
    graph: Graph,
}

impl<'a> Sgm<'a> {
    pub fn new(model: &'a SgmModel, query: &Query) -> Self {
        let spectrum = ObservedSpectrum::new(query, model.half_rank);
        let offsets = spectrum.offsets;
        let weights = model.tables().map(|(_, table)| {
            let mut weights = vec![0.0; offsets.count];
            for &(mass_da, weight) in table {
                let cell = offsets.cell(mass_da);
                weights[cell] =
                    if cell == offsets.own { weight } else { weight * model.side_peaks };
            }
            weights
        });
        let weights_before = weights.each_ref().map(|weights| {
            let mut sums = vec![0.0];
            weights.iter().enumerate().for_each(|(at, weight)| sums.push(sums[at] + weight));
            sums
        });
        let (fragmentation, graph) = (query.fragmentation, Graph::default());
        Self { model, fragmentation, spectrum, weights, weights_before, graph }
    }
}

impl Scorer for Sgm<'_> {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        let Self { model, spectrum, graph, .. } = self;
        let residues = peptidoform.residues().len();
        let ions = fragmenter.ions(peptidoform, self.fragmentation);
        graph.reset(spectrum.peaks.len(), ions.len(), residues.saturating_sub(1));
        let mut background = 0.0;
        for (at, ion) in ions.iter().enumerate() {
            let (is_prefix, ordinal) = (ion.kind.is_prefix(), usize::from(ion.ordinal));
            let cleavage = if is_prefix { ordinal } else { residues - ordinal } - 1;
            let factor = if ion.charge > 1 { model.doubly_charged } else { 1.0 };
            let (table, reach) = (usize::from(!is_prefix), spectrum.offsets.reach(ion.kind));
            let sums = &self.weights_before[table];
            background += factor * (sums[reach.end] - sums[reach.start]) * spectrum.background(ion);
            for (peak, cell) in spectrum.around(ion) {
                let weight = factor * self.weights[table][cell] * spectrum.peaks[peak].height;
                if weight > matching::LEAST_WEIGHT {
                    graph.edges.push(Edge { peak, ion: at, cleavage, is_prefix, weight });
                }
            }
        }
        graph.greedy_value(model) - model.background * background
    }
}
