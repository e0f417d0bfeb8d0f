//! Takes a table of evidence through the trellises that its queries' windows overlap.

use trellis_core::chemistry::{Alphabet, Fragmentation, Fragmenter};
use trellis_core::index::{Buffer, Index, IndexError};
use trellis_core::viterbi::{Beam, Bounds, IonLabels, Kernel, Simd, Table, Width, Windows};

use super::quantise::Scale;
use super::{Lane, window};
use crate::scores::{Bounded, LinearBound};

/// A table that linear bounds can be rounded into.
pub(super) trait Quantised: Table + Default {
    /// Replaces the evidence with that of these lanes, and gives the scale of each. `linear` is room
    /// for their bounds.
    fn fill<S: Bounded>(
        &mut self,
        alphabet: &Alphabet,
        fragmentation: Fragmentation,
        lanes: &[Lane<S>],
        linear: &mut Vec<LinearBound>,
    ) -> Vec<Scale>;
}

/// What a sweep borrows from its engine.
pub(super) struct Way<'a, 'i> {
    pub index: &'i Index,
    pub simd: Simd,
    pub width: Width,
    pub fragmenter: &'a mut Fragmenter<'i>,
    pub buffer: &'a mut Buffer,
}

/// Reusable memory.
#[derive(Default)]
pub(super) struct Sweep<T: Table> {
    evidence: T,
    linear: Vec<LinearBound>,
    bounds: Bounds<T>,
    beam: Beam<T>,
}

impl<T: Quantised> Sweep<T> {
    pub fn search<S: Bounded>(
        &mut self,
        way: &mut Way,
        fragmentation: Fragmentation,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        let labels = IonLabels::new(way.index.alphabet(), fragmentation);
        let labels = if S::SHIFTS_IONS { labels.shifted() } else { labels };
        lanes.chunks_mut(T::LANES).try_for_each(|lanes| self.pass(way, &labels, lanes))
    }

    fn pass<S: Bounded>(
        &mut self,
        way: &mut Way,
        labels: &IonLabels,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        let Self { evidence, linear, bounds, beam } = self;
        let Way { index, simd, width, fragmenter, buffer } = way;
        let alphabet = index.alphabet();
        let scales = evidence.fill(alphabet, labels.fragmentation(), lanes, linear);
        let need = |lane: &Lane<S>, scale: &Scale| scale.need(lane.top.threshold()).min(T::CEILING);
        let mut needs: Vec<i16> = lanes.iter().zip(&scales).map(|it| need(it.0, it.1)).collect();
        needs.resize(T::LANES, T::CEILING);

        let mut windows = Windows::default();
        let mut parts = window::parts(index, lanes.iter().map(|lane| lane.window));
        // Heavy peptides have more ions, and so the best chance matches. In an open window, taking
        // them first raises the needs so soon that half as many candidates get an exact score.
        if lanes.iter().any(|lane| lane.window.is_open()) {
            parts.reverse();
        }
        for part in parts {
            let trellis = index.trellis(part, buffer)?;
            let kernel = Kernel { simd: *simd, trellis, labels, evidence: &*evidence };
            let mut search = || {
                windows.clear();
                for (at, lane) in lanes.iter_mut().enumerate() {
                    for groups in lane.window.groups(&trellis) {
                        lane.candidates += lane.window.count(&trellis, alphabet, groups.clone())?;
                        windows.open(at, groups);
                    }
                }
                bounds.compute(kernel, &windows, &T::pack(|lane| needs[lane]))?;
                lanes.iter_mut().zip(&scales).enumerate().try_for_each(|(at, (lane, scale))| {
                    beam.search(kernel, bounds, at, *width, needs[at], |peptidoform| {
                        lane.consider(peptidoform, fragmenter, lane.top.threshold());
                        needs[at] = need(lane, scale);
                        needs[at]
                    })
                })
            };
            search().map_err(|cause| index.malformed(part, cause))?;
        }
        Ok(())
    }
}
