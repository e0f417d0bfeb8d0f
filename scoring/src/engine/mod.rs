//! Finds the best peptidoforms for a batch of queries: through the kernel, or one at a time.
//!
//! The direct engine is the oracle. Both score with the same code and break ties the same way, so
//! with the exact beam they give the same hits. Parts are visited in the order of the index.

mod quantise;
mod survey;
mod top;
mod window;

use std::ops::ControlFlow;

use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform};
use trellis_core::index::{Buffer, Index, IndexError};
use trellis_core::viterbi::{
    Beam, Bounds, Evidence, IonLabels, Kernel, LANES, Lanes, Simd, Width, Windows,
};

use self::quantise::Scale;
pub use self::top::{Hit, tie_break};
pub(crate) use self::top::{SHORTLIST, Top, walk_shortlist};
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

    #[inline]
    fn consider(&mut self, peptidoform: Peptidoform, fragmenter: &mut Fragmenter, least: f64) {
        let mass = fragmenter.alphabet().mass(peptidoform);
        if self.window.holds(mass) {
            let score = self.scorer.score_from(fragmenter, peptidoform, least);
            self.top.offer(score, peptidoform, mass, fragmenter.alphabet());
        }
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
    buffer: Buffer,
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
            buffer: Buffer::default(),
        }
    }

    /// Scores every candidate of every lane.
    pub fn direct<S: Scorer>(&mut self, lanes: &mut [Lane<S>]) -> Result<(), IndexError> {
        let Self { index, fragmenter, buffer, .. } = self;
        let mut codes = Vec::new();
        for part in window::parts(index, lanes.iter().map(|lane| lane.window)) {
            let trellis = index.trellis(part, buffer)?;
            let search = |lane: &mut Lane<S>| {
                lane.window.groups(&trellis).try_for_each(|groups| {
                    lane.candidates +=
                        lane.window.count(&trellis, index.alphabet(), groups.clone())?;
                    groups.into_iter().try_for_each(|group| {
                        trellis.each_path(group, &mut codes, |peptidoform| {
                            lane.consider(peptidoform, fragmenter, f64::NEG_INFINITY);
                            ControlFlow::Continue(())
                        })
                    })
                })
            };
            lanes.iter_mut().try_for_each(search).map_err(|cause| index.malformed(part, cause))?;
        }
        Ok(())
    }

    /// Through the kernel if `use_trellis`, and else directly.
    pub fn search<S: Bounded>(
        &mut self,
        use_trellis: bool,
        fragmentation: Fragmentation,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        if use_trellis { self.trellis(fragmentation, lanes) } else { self.direct(lanes) }
    }

    /// Searches the trellises for up to [`LANES`] queries, which all have this fragmentation.
    pub fn trellis<S: Bounded>(
        &mut self,
        fragmentation: Fragmentation,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        let Self { index, simd, width, fragmenter, bounds, beam, buffer, .. } = self;
        let alphabet = index.alphabet();
        let evidence = self.evidence.get_or_insert_with(Evidence::default);
        let mut scales: Vec<Scale> = Vec::with_capacity(lanes.len());
        for (lane, linear) in lanes.iter().zip(&mut self.linear) {
            lane.scorer.bound(linear);
            scales.push(Scale::new(
                linear,
                quantise::most_ions(alphabet, lane.window, fragmentation),
            ));
        }
        quantise::load(evidence, alphabet, fragmentation.resolution, &self.linear, &scales);
        let labels = IonLabels::new(alphabet, fragmentation);
        let labels = if S::SHIFTS_IONS { labels.shifted() } else { labels };

        let mut windows = Windows::default();
        for part in window::parts(index, lanes.iter().map(|lane| lane.window)) {
            let kernel = Kernel {
                simd: *simd,
                trellis: index.trellis(part, buffer)?,
                labels: &labels,
                evidence,
            };
            let mut search = || {
                let mut needs = Lanes([i16::MAX; LANES]);
                windows.clear();
                for (at, (lane, scale)) in lanes.iter_mut().zip(&scales).enumerate() {
                    for groups in lane.window.groups(&kernel.trellis) {
                        lane.candidates +=
                            lane.window.count(&kernel.trellis, alphabet, groups.clone())?;
                        needs.0[at] = scale.need(lane.top.threshold());
                        windows.open(at, groups);
                    }
                }
                bounds.compute(kernel, &windows, &needs)?;
                lanes.iter_mut().zip(&scales).enumerate().try_for_each(|(at, (lane, scale))| {
                    beam.search(kernel, bounds, at, *width, needs.0[at], |peptidoform| {
                        lane.consider(peptidoform, fragmenter, lane.top.threshold());
                        scale.need(lane.top.threshold())
                    })
                })
            };
            search().map_err(|cause| index.malformed(part, cause))?;
        }
        Ok(())
    }
}
