//! Finds the best candidates of a batch by shifted XCorr: with any shift, and with a common one.

use trellis_core::chemistry::Fragmenter;
use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::index::IndexError;

use super::{CLEAR_LEAD, top};
use crate::engine::{Engine, Hit, Lane, Window};
use crate::scores::{Bounded, Query, Scorer, ShiftedXcorr, Xcorr};
use crate::search::SearchContext;
use crate::search::common::OnCommonSite;
use crate::search::rank::Ranked;

/// The best candidates of a query by shifted XCorr, each with its shift in place.
pub(super) struct Found {
    /// The plain score, and what it gives the first candidate without a shift.
    pub xcorr: Xcorr,
    unshifted: f64,
    pub common: Vec<Hit>,
    /// No lower score can join them.
    least_common: f64,
    pub any: Vec<Hit>,
    /// In the window of the latest isotope error.
    pub candidates: u64,
}

impl Found {
    pub fn new(query: &Query, unshifted: &Ranked, fragmenter: &mut Fragmenter) -> Self {
        let (mut xcorr, least_common) = (Xcorr::new(query), f64::NEG_INFINITY);
        let first = unshifted.hits.first().map(|hit| xcorr.score(fragmenter, hit.peptidoform()));
        let unshifted = first.unwrap_or(f64::NEG_INFINITY);
        Self { xcorr, unshifted, common: vec![], least_common, any: vec![], candidates: 0 }
    }

    /// Whether some shift scores better than none. If not, no common one needs a list of its own.
    fn may_be_shifted(&self) -> bool {
        self.any.iter().any(|hit| hit.score > self.unshifted)
    }
}

/// The queries of a batch, with one isotope error taken off.
pub(super) struct Pass<'a> {
    context: &'a SearchContext<'a>,
    queries: Vec<Query<'a>>,
    xcorrs: Vec<ShiftedXcorr>,
    windows: Vec<Window>,
}

impl<'a> Pass<'a> {
    pub fn new(context: &'a SearchContext, queries: &[Query<'a>], isotope: i8) -> Self {
        let monoisotopic = |query: &Query<'_>| query.mass - f64::from(isotope) * ISOTOPE_STEP;
        let queries: Vec<Query> =
            queries.iter().map(|it| Query { mass: monoisotopic(it), ..*it }).collect();
        let is_open = context.settings.precursor_tolerance.is_open();
        let window = |query: &Query| {
            // An open search counts its candidates here. Any other can skip those without a shift.
            let gap = if is_open { 0.0 } else { ShiftedXcorr::LEAST_SHIFT_DA };
            let shifted = vec![(f64::MIN, query.mass - gap), (query.mass + gap, f64::MAX)];
            context.window(query, &[0]).within(&Window::of(shifted))
        };
        let windows = queries.iter().map(window).collect();
        Self { context, xcorrs: queries.iter().map(ShiftedXcorr::new).collect(), windows, queries }
    }

    /// Leaves out the candidates that `other` does not have.
    pub fn within(mut self, other: &Self) -> Self {
        let both = self.windows.iter_mut().zip(&other.windows);
        both.for_each(|(own, other)| *own = own.within(other));
        self
    }

    fn search<S: Bounded>(
        &self,
        engine: &mut Engine,
        lanes: &mut [Lane<S>],
    ) -> Result<(), IndexError> {
        engine.search(self.context.uses_trellis(), Query::widest(&self.queries), lanes)
    }

    /// Adds the best candidates with any shift on any residue.
    pub fn find_any(&self, engine: &mut Engine, found: &mut [Found]) -> Result<(), IndexError> {
        let lane = |(xcorr, window)| Lane { top: top(self.context), ..Lane::new(xcorr, window, 1) };
        let mut lanes = Vec::from_iter(self.xcorrs.iter().zip(&self.windows).map(lane));
        self.search(engine, &mut lanes)?;
        for (Lane { scorer, top, candidates, .. }, found) in lanes.into_iter().zip(found) {
            let placed = |hit: Hit| {
                let (_, shift) = scorer.place(&mut engine.fragmenter, hit.peptidoform())?;
                Some(Hit { shift: Some(shift), ..hit })
            };
            found.any.extend(top.hits.into_iter().filter_map(placed));
            found.candidates = candidates;
        }
        Ok(())
    }

    /// Adds those with a common modification on its site.
    pub fn find_common(&self, engine: &mut Engine, found: &mut [Found]) -> Result<(), IndexError> {
        let Self { context, queries, xcorrs, windows } = self;
        let wanted = Vec::from_iter((0..found.len()).filter(|&at| found[at].may_be_shifted()));
        let prepare = |&at: &usize| {
            let scorer = OnCommonSite::new(context, &queries[at], &xcorrs[at]);
            (scorer.window().within(&windows[at]), scorer)
        };
        let (windows, scorers): (Vec<_>, Vec<_>) = wanted.iter().map(prepare).unzip();
        let lane = |((scorer, window), &at): (_, &usize)| {
            let top = top(context).starting_from(found[at].least_common);
            Lane { top, ..Lane::new(scorer, window, 1) }
        };
        let mut lanes = Vec::from_iter(scorers.into_iter().zip(&windows).zip(&wanted).map(lane));
        self.search(engine, &mut lanes)?;
        for (Lane { scorer, top, .. }, at) in lanes.into_iter().zip(wanted) {
            let (xcorr, found) = (&xcorrs[at], &mut found[at]);
            let placed = |hit: Hit| {
                let on_site = scorer.place(&mut engine.fragmenter, hit.peptidoform())?;
                let anywhere = xcorr.place(&mut engine.fragmenter, hit.peptidoform())?;
                let (_, shift) =
                    if anywhere.0 > on_site.0 + CLEAR_LEAD { anywhere } else { on_site };
                Some(Hit { shift: Some(shift), ..hit })
            };
            found.least_common = top.threshold();
            found.common.extend(top.hits.into_iter().filter_map(placed));
        }
        Ok(())
    }
}
