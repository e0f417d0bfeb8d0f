//! Finds the best peptidoforms for a batch of queries: through the kernel, or one at a time.
//!
//! The direct engine is the oracle. Both score with the same code and break ties the same way, so
//! with the exact beam they give the same hits.

mod coarse;
mod labelled;
mod quantise;
mod survey;
mod sweep;
mod top;
mod window;

use std::ops::ControlFlow;

use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform, Resolution};
use trellis_core::index::{Buffer, Index, IndexError};
use trellis_core::viterbi::{CoarseEvidence, Evidence, Simd, Width};

use self::sweep::Sweep;
pub use self::top::{Hit, tie_break};
pub(crate) use self::top::{SHORTLIST, Top, walk_shortlist};
pub(crate) use self::window::Window;
use crate::scores::{Bounded, Scorer};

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
    fn consider(&mut self, peptidoform: Peptidoform, fragmenter: &mut Fragmenter) {
        let mass = fragmenter.alphabet().mass(peptidoform);
        if self.window.holds(mass) {
            let score = self.scorer.score(fragmenter, peptidoform);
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
    pub sweeps: Sweeps,
    buffer: Buffer,
}

/// The kernel's tables, which take megabytes. Each is made at first use: the direct engine needs none.
#[derive(Default)]
pub(crate) struct Sweeps {
    fine: Option<Box<Sweep<Evidence>>>,
    coarse: Option<Box<Sweep<CoarseEvidence>>>,
}

impl<'a> Engine<'a> {
    pub fn new(index: &'a Index, simd: Simd, width: Width) -> Self {
        Self {
            fragmenter: Fragmenter::new(index.alphabet()),
            index,
            simd,
            width,
            sweeps: Sweeps::default(),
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
                            lane.consider(peptidoform, fragmenter);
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

    /// Searches the trellises for queries whose ions this fragmentation has. Coarse evidence takes
    /// them four times as many at once, and only a capped beam could tell the difference.
    pub fn trellis<S: Bounded>(
        &mut self,
        fragmentation: Fragmentation,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        let Self { index, simd, width, fragmenter, sweeps: Sweeps { fine, coarse }, .. } = self;
        let mut way = sweep::Way { index, simd: *simd, width: *width, fragmenter };
        let is_coarse = fragmentation.resolution == Resolution::High
            && *width == Width::Exact
            && lanes.iter().any(|lane| lane.window.is_open());
        match is_coarse {
            true => coarse.get_or_insert_default().search(&mut way, fragmentation, lanes),
            false => fine.get_or_insert_default().search(&mut way, fragmentation, lanes),
        }
    }
}
