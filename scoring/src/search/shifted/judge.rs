//! Scores the shifted candidates of a query as the search scores all others.

use search_settings::Score;
use trellis_core::chemistry::Fragmenter;

use super::{CLEAR_LEAD, NEAR_DA, top};
use crate::engine::{Hit, walk_shortlist};
use crate::scores::{Didea, Hyperscore, PeakCount, Query, Scorer, Xcorr};
use crate::search::SearchContext;
use crate::search::rank::{List, Ranked};

/// The scores of one query.
pub(super) struct Judge<'a, 'f> {
    context: &'a SearchContext<'a>,
    fragmenter: &'a mut Fragmenter<'f>,
    xcorr: Xcorr,
    /// The score of the search, unless that is XCorr.
    other: Option<Box<dyn Scorer + 'a>>,
}

impl<'a, 'f> Judge<'a, 'f> {
    pub fn new(
        context: &'a SearchContext,
        query: &Query<'a>,
        xcorr: Xcorr,
        fragmenter: &'a mut Fragmenter<'f>,
    ) -> Self {
        let model = context.models.of(query.fragmentation.resolution);
        let other: Option<Box<dyn Scorer>> = match context.settings.score {
            Score::Drip => Some(Box::new(context.drip(query))),
            Score::Morpheus => Some(Box::new(PeakCount::morpheus(query))),
            Score::MatchedPeaks => Some(Box::new(PeakCount::matched_peaks(query))),
            Score::Hyperscore => Some(Box::new(Hyperscore::new(query))),
            Score::Didea => Some(Box::new(Didea::new(&model.didea, query))),
            // The settings allow the last three no shifted ions.
            Score::Xcorr | Score::XcorrPValue | Score::Tailor | Score::Sgm => None,
        };
        Self { context, fragmenter, xcorr, other }
    }

    fn xcorr(&mut self, hit: &Hit) -> f64 {
        self.fragmenter.with_shift(hit.shift, |it| self.xcorr.score(it, hit.peptidoform()))
    }

    /// The shortlist of all isotope errors in order of the search's score, then what fills `--top`.
    pub fn list(&mut self, mut all: Vec<Hit>) -> List {
        all.sort_by(|a, b| a.codes.cmp(&b.codes).then(b.score.total_cmp(&a.score)));
        all.dedup_by(|later, kept| later.codes == kept.codes);
        let mut top = top(self.context);
        all.into_iter().for_each(|hit| top.insert(hit));
        let all = top.hits;
        let mut is_on_shortlist = vec![false; all.len()];
        walk_shortlist(&all, |member| is_on_shortlist[member.at] = true);
        let mut verdicts = is_on_shortlist.into_iter();
        let (mut hits, fillers): (Vec<Hit>, _) =
            all.into_iter().map(|hit| self.score(hit)).partition(|_| verdicts.next() == Some(true));
        hits.sort_by(Hit::best_first);
        Ranked { hits, fillers, candidates: 0 }.in_order(0)
    }

    /// A near shift is more likely an isotope error, and a far one more likely in the fragments.
    fn score(&mut self, mut hit: Hit) -> Hit {
        let (with, shift) = (self.xcorr(&hit), hit.shift.take());
        let without = self.xcorr(&hit);
        let lead =
            if shift.is_some_and(|it| it.mass.abs() < NEAR_DA) { CLEAR_LEAD } else { -CLEAR_LEAD };
        (hit.score, hit.shift) =
            if with > without + lead { (with, shift) } else { (without, None) };
        if let Some(other) = &mut self.other {
            hit.score =
                self.fragmenter.with_shift(hit.shift, |it| other.score(it, hit.peptidoform()));
        }
        hit
    }
}
