//! Takes a table of evidence through the trellises that its queries' windows overlap.

use std::ops::Range;

use trellis_core::chemistry::{Alphabet, Fragmentation, Fragmenter};
use trellis_core::index::{Buffer, Index, IndexError};
use trellis_core::viterbi::{Beam, Bounds, IonLabels, Kernel, Simd, Table, Width, Windows};

use super::quantise::Scale;
use super::{Lane, window};
use crate::scores::{Bounded, LinearBound};

/// So many groups take longer to list and to put in order than a few more exact scores do.
const FLOOD: usize = 200;

/// A table that linear bounds can be rounded into.
pub(super) trait Quantised: Table + Default {
    /// Replaces the evidence with that of these lanes, and gives the scale of each.
    fn fill<S: Bounded>(
        &mut self,
        simd: Simd,
        alphabet: &Alphabet,
        fragmentation: Fragmentation,
        lanes: &[Lane<S>],
        room: &mut Room,
    ) -> Vec<Scale>;
}

/// For the bound of one lane at a time, and the rounded dense terms of all.
#[derive(Default)]
pub(super) struct Room {
    pub bound: LinearBound,
    pub steps: Vec<[Vec<i16>; 2]>,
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
    room: Room,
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
        let Self { evidence, room, bounds, beam } = self;
        let Way { index, simd, width, fragmenter, buffer } = way;
        let alphabet = index.alphabet();
        let scales = evidence.fill(*simd, alphabet, labels.fragmentation(), lanes, room);
        let need = |lane: &Lane<S>, scale: &Scale| scale.need(lane.top.threshold()).min(T::CEILING);
        let mut needs: Vec<i16> = lanes.iter().zip(&scales).map(|it| need(it.0, it.1)).collect();
        needs.resize(T::LANES, T::CEILING);

        let (mut windows, mut ranges) = (Windows::default(), Vec::new());
        let mut parts = window::parts(index, lanes.iter().map(|lane| lane.window));
        // Heavy peptides have more ions, and so the best chance matches. In an open window, taking
        // them first raises the needs so soon that half as many candidates get an exact score.
        // A capped beam keeps to one order, since its hits must not depend on the other lanes.
        let is_exact = *width == Width::Exact;
        if is_exact && lanes.iter().any(|lane| lane.window.is_open()) {
            parts.reverse();
        }
        for part in parts {
            let trellis = index.trellis(part, buffer)?;
            let kernel = Kernel { simd: *simd, trellis, labels, evidence: &*evidence };
            let mut search = || {
                ranges.clear();
                for (at, lane) in lanes.iter_mut().enumerate() {
                    for groups in lane.window.groups(&trellis) {
                        lane.candidates += lane.window.count(&trellis, alphabet, groups.clone())?;
                        ranges.push((at, groups));
                    }
                }
                // A lane without a need would keep every path. The heaviest few give it one first.
                let is_flooded = |(at, groups): &(usize, Range<usize>)| {
                    needs[*at] == i16::MIN && groups.len() >= FLOOD
                };
                let all = trellis.groups();
                let cut = if is_exact && ranges.iter().any(is_flooded) { all - all / 8 } else { 0 };
                bounds.begin(ranges.iter().map(|(_, groups)| groups.len()).sum::<usize>().min(all));
                for slice in [cut..all, 0..cut].into_iter().filter(|it| !it.is_empty()) {
                    windows.clear();
                    for (at, groups) in &ranges {
                        windows.open(*at, groups.start.max(slice.start)..groups.end.min(slice.end));
                    }
                    bounds.compute_slice(kernel, &windows, &T::pack(|lane| needs[lane]))?;
                    for (at, (lane, scale)) in lanes.iter_mut().zip(&scales).enumerate() {
                        beam.search(kernel, bounds, at, *width, needs[at], |peptidoform| {
                            lane.consider(peptidoform, fragmenter);
                            needs[at] = need(lane, scale);
                            needs[at]
                        })?;
                    }
                }
                Ok(())
            };
            search().map_err(|cause| index.malformed(part, cause))?;
        }
        Ok(())
    }
}
