//! Finds the best peptidoforms for a batch of queries: through the trellises, or one peptidoform at
//! a time.
//!
//! Both engines score with the same code and break ties the same way, so with the exact beam
//! they give the same hits. Parts are visited in the order in which they lie in the index.

mod quantise;
mod survey;
mod top;
mod window;

use std::ops::Range;

use trellis_core::Malformed;
use trellis_core::chemistry::{Fragmentation, Fragmenter};
use trellis_core::index::{Buffer, Index, IndexError, Peptidoforms, TrellisSet};
use trellis_core::viterbi::{Beam, Bounds, Evidence, LANES, Simd, Width, Windows};

use self::quantise::Scale;
pub(crate) use self::top::Top;
pub use self::top::{Hit, tie_break};
pub(crate) use self::window::Window;
use crate::scores::{Bounded, LinearBound, Scorer};

/// One query's search.
pub(crate) struct Lane<'a, S> {
    pub scorer: S,
    pub window: &'a Window,
    pub top: Top,
    /// The number of peptidoforms in the window, once the search is done.
    pub candidates: u64,
}

impl<'a, S: Scorer> Lane<'a, S> {
    /// A search for the `keep` best peptidoforms.
    pub fn new(scorer: S, window: &'a Window, keep: usize) -> Self {
        Self { scorer, window, top: Top::new(keep), candidates: 0 }
    }

    /// Counts the candidates of a part, and gives the range of peptidoforms that spans them.
    fn enter(&mut self, peptidoforms: &Peptidoforms) -> Option<Range<usize>> {
        let ranges =
            self.window.ranges(peptidoforms).inspect(|range| self.candidates += range.len() as u64);
        ranges.reduce(|first, last| first.start..last.end)
    }

    #[inline]
    fn consider(
        &mut self,
        peptidoforms: &Peptidoforms,
        id: usize,
        fragmenter: &mut Fragmenter,
    ) -> Result<(), Malformed> {
        if self.window.holds(*peptidoforms.masses().get(id).ok_or(Malformed("no such form"))?) {
            let score = self.scorer.score(fragmenter, peptidoforms.peptidoform(id)?);
            self.top.offer(score, || peptidoforms.record(id))?;
        }
        Ok(())
    }
}

/// One thread's access to an index, with its reusable memory.
pub(crate) struct Engine<'a> {
    pub fragmenter: Fragmenter<'a>,
    index: &'a Index,
    simd: Simd,
    width: Width,
    /// Made at first use: the direct engine needs none.
    evidence: Option<Evidence>,
    linear: Vec<LinearBound>,
    bounds: Bounds,
    beam: Beam,
    peptidoforms_buffer: Buffer,
    trellis_buffer: Buffer,
}

impl<'a> Engine<'a> {
    pub fn new(index: &'a Index, simd: Simd, width: Width) -> Self {
        Self {
            fragmenter: Fragmenter::new(index.alphabet()),
            index,
            simd,
            width,
            evidence: None,
            linear: vec![LinearBound::default(); LANES],
            bounds: Bounds::default(),
            beam: Beam::default(),
            peptidoforms_buffer: Buffer::default(),
            trellis_buffer: Buffer::default(),
        }
    }

    /// Scores every candidate of every lane.
    pub fn direct<S: Scorer>(&mut self, lanes: &mut [Lane<S>]) -> Result<(), IndexError> {
        let index = self.index;
        for part in window::parts(index, lanes.iter().map(|lane| lane.window)) {
            let peptidoforms = index.peptidoforms(part, &mut self.peptidoforms_buffer)?;
            for lane in &mut *lanes {
                (lane.enter(&peptidoforms).unwrap_or_default())
                    .try_for_each(|id| lane.consider(&peptidoforms, id, &mut self.fragmenter))
                    .map_err(|cause| index.malformed(part, cause))?;
            }
        }
        Ok(())
    }

    /// Searches the trellises for up to [`LANES`] queries, which must all have b and y ions and
    /// the fragmentation `how`.
    pub fn trellis<S: Bounded>(
        &mut self,
        fragmentation: Fragmentation,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        let Self { index, fragmenter, bounds, beam, .. } = self;
        let evidence = self.evidence.get_or_insert_with(Evidence::default);
        let mut scales: Vec<Scale> = Vec::with_capacity(lanes.len());
        for (lane, linear) in lanes.iter().zip(&mut self.linear) {
            lane.scorer.bound(linear);
            scales.push(Scale::new(
                linear,
                quantise::most_ions(index.alphabet(), lane.window, fragmentation),
            ));
        }
        quantise::load(evidence, fragmentation.resolution, &self.linear, &scales);

        let set = TrellisSet {
            resolution: fragmentation.resolution,
            max_charge: fragmentation.max_charge,
        };
        let mut open = Vec::with_capacity(lanes.len());
        for part in window::parts(index, lanes.iter().map(|lane| lane.window)) {
            let peptidoforms = index.peptidoforms(part, &mut self.peptidoforms_buffer)?;
            let mut windows = Windows::closed(peptidoforms.masses().len());
            open.clear();
            for (at, lane) in lanes.iter_mut().enumerate() {
                if let Some(range) = lane.enter(&peptidoforms) {
                    windows.open(at, range);
                    open.push(at);
                }
            }
            if open.is_empty() {
                continue;
            }
            let trellis = index.trellis(set, part, &mut self.trellis_buffer)?;
            bounds.compute(self.simd, &trellis, evidence, &windows);
            for &at in &open {
                let (lane, scale) = (&mut lanes[at], scales[at]);
                let need = scale.need(lane.top.threshold());
                let visit = |rank| {
                    trellis
                        .path_peptidoforms(rank)?
                        .try_for_each(|id| lane.consider(&peptidoforms, id, fragmenter))?;
                    Ok(scale.need(lane.top.threshold()))
                };
                beam.search(&trellis, evidence, &windows, bounds, at, self.width, need, visit)
                    .map_err(|cause| index.malformed(part, cause))?;
            }
        }
        Ok(())
    }
}
