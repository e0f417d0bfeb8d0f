//! MMI's denominator: the paths of the trellis that compete with a label.
//!
//! The trellis is pruned to the best paths in the precursor window, which an exact search under
//! the current model finds. Peptidoforms with the label's own theoretical spectrum are not its
//! rivals.

use std::collections::BTreeMap;

use rayon::prelude::*;
use trellis_core::chemistry::{Fragmentation, Fragmenter, Ion, Peptidoform, Resolution};
use trellis_core::index::{Index, IndexError};
use trellis_core::viterbi::{LANES, Simd, Width};

use super::TrainingSpectrum;
use super::labelled::Labelled;
use super::pairs::Pairs;
use crate::engine::{Engine, Lane, Window};
use crate::model::DripModel;
use crate::scores::{Drip, Scorer};
use search_settings::Tolerance;

/// Where the rivals of some labelled spectra come from.
pub(super) struct Denominator<'a> {
    pub indexes: &'a [Index],
    pub labelled: &'a [Labelled],
    pub resolution: Resolution,
    pub tolerance: Tolerance,
    /// How many peptidoforms of each window are kept.
    pub keep: usize,
}

impl Denominator<'_> {
    /// Replaces the rivals of every example with the best under `model`.
    pub fn renew(
        &self,
        model: &DripModel,
        examples: &mut [TrainingSpectrum],
    ) -> Result<(), IndexError> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (labelled, example) in self.labelled.iter().zip(examples) {
            let query = labelled.query(self.resolution);
            let group = groups.entry((labelled.index, query.fragmentation)).or_default();
            group.push((query.mass, labelled, example));
        }
        for ((index, fragmentation), mut group) in groups {
            group.sort_by(|a, b| a.0.total_cmp(&b.0));
            let engine = || Engine::new(&self.indexes[index], Simd::best(), Width::Exact);
            group.par_chunks_mut(LANES).try_for_each_init(engine, |engine, batch| {
                let windows: Vec<Window> = batch.iter().map(|one| self.window(one.1)).collect();
                let scorers =
                    batch.iter().map(|one| Drip::new(model, &one.1.query(self.resolution)));
                let mut lanes: Vec<_> =
                    scorers.zip(&windows).map(|(drip, w)| Lane::new(drip, w, self.keep)).collect();
                engine.trellis(fragmentation, &mut lanes)?;
                for (lane, (_, labelled, example)) in lanes.iter().zip(batch) {
                    let fragmenter = &mut engine.fragmenter;
                    let odds = LabelOdds::new(model, labelled, example, fragmentation, fragmenter);
                    let peptidoforms = lane.top.hits.iter().map(|hit| hit.peptidoform());
                    example.rivals = peptidoforms
                        .filter_map(|peptidoform| odds.pairs(fragmenter, peptidoform))
                        .collect();
                }
                Ok::<_, IndexError>(())
            })?;
        }
        Ok(())
    }

    /// The log posterior of one example's label among all the peptidoforms of its window, unpruned.
    pub fn unpruned(
        &self,
        model: &DripModel,
        at: usize,
        example: &TrainingSpectrum,
    ) -> Result<f64, IndexError> {
        let labelled = &self.labelled[at];
        let mut engine = Engine::new(&self.indexes[labelled.index], Simd::best(), Width::Exact);
        let (fragmentation, window) =
            (labelled.query(self.resolution).fragmentation, self.window(labelled));
        let odds = LabelOdds::new(model, labelled, example, fragmentation, &mut engine.fragmenter);
        let mut lanes = [Lane::new(odds, &window, 1)];
        engine.direct(&mut lanes)?;
        Ok(-libm::log1p(lanes[0].top.total))
    }

    fn window(&self, labelled: &Labelled) -> Window {
        let query = labelled.query(self.resolution);
        Window::new(query.mass, query.charge, self.tolerance, &[0])
    }
}

/// A label, against which other peptidoforms are weighed.
struct LabelOdds<'a> {
    model: &'a DripModel,
    example: &'a TrainingSpectrum,
    fragmentation: Fragmentation,
    label_ions: Vec<Ion>,
    label_log_sum: f64,
}

impl<'a> LabelOdds<'a> {
    fn new(
        model: &'a DripModel,
        labelled: &Labelled,
        example: &'a TrainingSpectrum,
        fragmentation: Fragmentation,
        fragmenter: &mut Fragmenter,
    ) -> Self {
        let label_ions = fragmenter.spectrum(Peptidoform(&labelled.codes), fragmentation).to_vec();
        let label_log_sum = example.label.forward(model, &example.frames).log_sum;
        Self { model, example, fragmentation, label_ions, label_log_sum }
    }

    /// The pairs of a peptidoform, if it is a rival.
    fn pairs(&self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> Option<Pairs> {
        let ions = fragmenter.spectrum(peptidoform, self.fragmentation);
        let same = ions.iter().map(|ion| ion.bin).eq(self.label_ions.iter().map(|ion| ion.bin));
        (!same).then(|| Pairs::new(self.model, &self.example.frames, ions, self.fragmentation))
    }
}

/// The odds of a peptidoform against the label.
impl Scorer for LabelOdds<'_> {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.pairs(fragmenter, peptidoform).map_or(0.0, |pairs| {
            let log_sum = pairs.forward(self.model, &self.example.frames).log_sum;
            libm::exp((log_sum - self.label_log_sum).min(600.0))
        })
    }
}
