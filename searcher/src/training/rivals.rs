//! MMI's denominator: the paths of the trellis that compete with a label.
//!
//! The trellis is pruned to the best paths in the precursor window, which an exact search under
//! the current model finds. Forms with the label's own theoretical spectrum are not its rivals.

use std::collections::BTreeMap;

use rayon::prelude::*;
use trellis_core::chemistry::{Form, Fragmentation, Fragmenter, Ion, Resolution, Series};
use trellis_core::index::{Index, IndexError};
use trellis_core::viterbi::{LANES, Simd, Width};

use super::Example;
use super::labelled::Labelled;
use super::pairs::Pairs;
use crate::engine::{Engine, Lane, Window};
use crate::model::DripModel;
use crate::scoring::{Drip, Scorer};
use crate::settings::Tolerance;

/// Where the rivals of some labelled spectra come from.
pub(super) struct Arena<'a> {
    pub indexes: &'a [Index],
    pub labelled: &'a [Labelled],
    pub resolution: Resolution,
    pub tolerance: Tolerance,
    /// How many forms of each window are kept.
    pub keep: usize,
}

impl Arena<'_> {
    /// Replaces the rivals of every example with the best under `model`.
    pub fn renew(&self, model: &DripModel, examples: &mut [Example]) -> Result<(), IndexError> {
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (labelled, example) in self.labelled.iter().zip(examples) {
            let query = labelled.query(self.resolution);
            let group = groups.entry((labelled.index, query.fragmentation)).or_default();
            group.push((query.mass, labelled, example));
        }
        for ((index, how), mut group) in groups {
            group.sort_by(|a, b| a.0.total_cmp(&b.0));
            let engine = || Engine::new(&self.indexes[index], Simd::best(), Width::Exact);
            group.par_chunks_mut(LANES).try_for_each_init(engine, |engine, batch| {
                let windows: Vec<Window> = batch.iter().map(|one| self.window(one.1)).collect();
                let scorers =
                    batch.iter().map(|one| Drip::new(model, &one.1.query(self.resolution)));
                let mut lanes: Vec<_> =
                    scorers.zip(&windows).map(|(drip, w)| Lane::new(drip, w, self.keep)).collect();
                match how.series {
                    Series::By => engine.trellis(how, &mut lanes)?,
                    _ => engine.direct(&mut lanes)?,
                }
                for (lane, (_, labelled, example)) in lanes.iter().zip(batch) {
                    let fragmenter = &mut engine.fragmenter;
                    let contest = Contest::new(model, labelled, example, how, fragmenter);
                    let forms = lane.top.hits.iter().map(|hit| hit.form());
                    example.rivals =
                        forms.filter_map(|form| contest.pairs(fragmenter, form)).collect();
                }
                Ok::<_, IndexError>(())
            })?;
        }
        Ok(())
    }

    /// The log posterior of one example's label among all the forms of its window, unpruned.
    pub fn unpruned(
        &self,
        model: &DripModel,
        at: usize,
        example: &Example,
    ) -> Result<f64, IndexError> {
        let labelled = &self.labelled[at];
        let mut engine = Engine::new(&self.indexes[labelled.index], Simd::best(), Width::Exact);
        let (how, window) = (labelled.query(self.resolution).fragmentation, self.window(labelled));
        let contest = Contest::new(model, labelled, example, how, &mut engine.fragmenter);
        let mut lanes = [Lane::new(contest, &window, 1)];
        engine.direct(&mut lanes)?;
        Ok(-libm::log1p(lanes[0].top.total))
    }

    fn window(&self, labelled: &Labelled) -> Window {
        let query = labelled.query(self.resolution);
        Window::new(query.mass, query.charge, self.tolerance, &[0])
    }
}

/// A label, against which other forms are weighed.
struct Contest<'a> {
    model: &'a DripModel,
    example: &'a Example,
    how: Fragmentation,
    label_ions: Vec<Ion>,
    label_log_sum: f64,
}

impl<'a> Contest<'a> {
    fn new(
        model: &'a DripModel,
        labelled: &Labelled,
        example: &'a Example,
        how: Fragmentation,
        fragmenter: &mut Fragmenter,
    ) -> Self {
        let label_ions = fragmenter.spectrum(Form(&labelled.codes), how).to_vec();
        let label_log_sum = example.label.forward(model, &example.frames).log_sum;
        Self { model, example, how, label_ions, label_log_sum }
    }

    /// The pairs of a form, if it is a rival.
    fn pairs(&self, fragmenter: &mut Fragmenter, form: Form) -> Option<Pairs> {
        let ions = fragmenter.spectrum(form, self.how);
        let same = ions.iter().map(|ion| ion.bin).eq(self.label_ions.iter().map(|ion| ion.bin));
        (!same).then(|| Pairs::new(self.model, &self.example.frames, ions, self.how))
    }
}

/// The odds of a form against the label.
impl Scorer for Contest<'_> {
    fn score(&mut self, fragmenter: &mut Fragmenter, form: Form) -> f64 {
        self.pairs(fragmenter, form).map_or(0.0, |pairs| {
            let log_sum = pairs.forward(self.model, &self.example.frames).log_sum;
            libm::exp((log_sum - self.label_log_sum).min(600.0))
        })
    }
}
