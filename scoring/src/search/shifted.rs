//! The search with shifted ions. It gives a query up to three lists: the best candidates as they are,
//! with a common modification on its site, and with any shift on any residue. Each has far more
//! chances than the one before, so on one list the later would crowd the earlier out.

use search_settings::Score;
use trellis_core::chemistry::Fragmenter;
use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::index::IndexError;

use super::common::OnCommonSite;
use super::describe::Subject;
use super::rank::{List, Ranked, rank};
use super::{Ranking, SearchContext};
use crate::engine::{Engine, Hit, Lane, Top, Window, walk_shortlist};
use crate::scores::{Didea, Hyperscore, PeakCount, Query, Scorer, ShiftedXcorr, Xcorr};

/// An open search looks for candidates as they are within this distance, where isotope errors lie.
/// Further out, one whose fragments have lost the shift is found by half of its ions.
const NEAR_DA: f64 = 3.5;
/// The XCorr of a weak ion or two. A likelier reading of a candidate yields only to so great a lead.
const CLEAR_LEAD: f64 = 0.1;
/// A shift undoes a modification if they add up to less than this.
const UNDONE_DA: f64 = 0.05;

pub(super) fn search(
    context: &SearchContext,
    engine: &mut Engine,
    queries: &[Query],
) -> Result<Vec<Ranking>, IndexError> {
    let settings = context.settings;
    let (is_open, isotopes) =
        (settings.precursor_tolerance.is_open(), &settings.isotope_errors[..]);
    let reach = if is_open { NEAR_DA } else { f64::INFINITY };
    let near = |query: &Query| {
        let near = Window::of(vec![(query.mass - reach, query.mass + reach)]);
        context.window(query, isotopes).within(&near)
    };
    let windows: Vec<Window> = queries.iter().map(near).collect();
    let unshifted = rank(context, engine, &windows, queries)?;

    // Fragments do not carry an isotope error, so each takes a pass of its own.
    let mut found = vec![Found::default(); queries.len()];
    for &isotope in if isotopes.is_empty() { &[0] } else { isotopes } {
        find_shifted(context, engine, queries, isotope, &mut found)?;
    }
    let ranking = |((query, unshifted), found): ((&Query, Ranked), Found)| {
        let candidates = match (is_open, isotopes) {
            (false, _) => unshifted.candidates,
            (true, [] | [_]) => found.candidates,
            (true, _) => engine.survey(&context.window(query, isotopes))?.candidates,
        };
        let mut judge = Judge::new(context, query, &mut engine.fragmenter);
        let [common, any] = [found.common, found.any].map(|hits| judge.list(hits));
        drop(judge);
        let mut lists = [unshifted.in_order(0), common, any];
        lists.iter_mut().for_each(|list| supersede_undone(context, query, list));
        let lists = join(lists, settings.top as usize);
        let best = Subject::new(context, query).describe(&mut engine.fragmenter, lists)?;
        Ok(Ranking { candidates, best })
    };
    queries.iter().zip(unshifted).zip(found).map(ranking).collect()
}

/// The best candidates of a query by shifted XCorr, each with its shift in place.
#[derive(Clone, Default)]
struct Found {
    common: Vec<Hit>,
    any: Vec<Hit>,
    /// In the window of the latest isotope error.
    candidates: u64,
}

fn top(context: &SearchContext) -> Top {
    Top::new(context.keep()).with_shortlist(true)
}

/// Adds what the queries have with one isotope error.
fn find_shifted(
    context: &SearchContext,
    engine: &mut Engine,
    queries: &[Query],
    isotope: i8,
    found: &mut [Found],
) -> Result<(), IndexError> {
    let (fragmentation, use_trellis) = (queries[0].fragmentation, context.uses_trellis());
    let monoisotopic = |query: &Query<'_>| query.mass - f64::from(isotope) * ISOTOPE_STEP;
    let queries: Vec<Query> =
        queries.iter().map(|it| Query { mass: monoisotopic(it), ..*it }).collect();
    let xcorrs: Vec<ShiftedXcorr> = queries.iter().map(ShiftedXcorr::new).collect();
    let is_open = context.settings.precursor_tolerance.is_open();
    let window = |query: &Query| {
        // An open search counts its candidates here. Any other can skip those without a shift.
        let gap = if is_open { 0.0 } else { ShiftedXcorr::LEAST_SHIFT_DA };
        let shifted = vec![(f64::MIN, query.mass - gap), (query.mass + gap, f64::MAX)];
        context.window(query, &[0]).within(&Window::of(shifted))
    };
    let windows: Vec<Window> = queries.iter().map(window).collect();

    let lane = |(xcorr, window)| Lane { top: top(context), ..Lane::new(xcorr, window, 1) };
    let mut lanes: Vec<Lane<&ShiftedXcorr>> = xcorrs.iter().zip(&windows).map(lane).collect();
    engine.search(use_trellis, fragmentation, &mut lanes)?;
    for (Lane { scorer, top, candidates, .. }, found) in lanes.into_iter().zip(&mut *found) {
        let placed = |hit: Hit| {
            let (_, shift) = scorer.place(&mut engine.fragmenter, hit.peptidoform())?;
            Some(Hit { shift: Some(shift), ..hit })
        };
        found.any.extend(top.hits.into_iter().filter_map(placed));
        found.candidates = candidates;
    }
    if !is_open {
        return Ok(());
    }

    let scorers: Vec<_> = queries
        .iter()
        .zip(&xcorrs)
        .map(|(query, xcorr)| OnCommonSite::new(context, query, xcorr))
        .collect();
    let windows: Vec<Window> =
        scorers.iter().zip(&windows).map(|(it, whole)| it.window().within(whole)).collect();
    let lane = |(scorer, window)| Lane { top: top(context), ..Lane::new(scorer, window, 1) };
    let mut lanes: Vec<Lane<OnCommonSite>> = scorers.into_iter().zip(&windows).map(lane).collect();
    engine.search(use_trellis, fragmentation, &mut lanes)?;
    for ((Lane { scorer, top, .. }, xcorr), found) in lanes.into_iter().zip(&xcorrs).zip(found) {
        let placed = |hit: Hit| {
            let on_site = scorer.place(&mut engine.fragmenter, hit.peptidoform())?;
            let anywhere = xcorr.place(&mut engine.fragmenter, hit.peptidoform())?;
            let (_, shift) = if anywhere.0 > on_site.0 + CLEAR_LEAD { anywhere } else { on_site };
            Some(Hit { shift: Some(shift), ..hit })
        };
        found.common.extend(top.hits.into_iter().filter_map(placed));
    }
    Ok(())
}

/// Scores the shifted candidates of a query as the search scores all others.
struct Judge<'a, 'f> {
    context: &'a SearchContext<'a>,
    fragmenter: &'a mut Fragmenter<'f>,
    xcorr: Xcorr,
    /// The score of the search, unless that is XCorr.
    other: Option<Box<dyn Scorer + 'a>>,
}

impl<'a, 'f> Judge<'a, 'f> {
    fn new(
        context: &'a SearchContext,
        query: &Query<'a>,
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
        Self { context, fragmenter, xcorr: Xcorr::new(query), other }
    }

    fn xcorr(&mut self, hit: &Hit) -> f64 {
        self.fragmenter.with_shift(hit.shift, |it| self.xcorr.score(it, hit.peptidoform()))
    }

    /// The shortlist of all isotope errors in order of the search's score, then what fills `--top`.
    fn list(&mut self, mut all: Vec<Hit>) -> List {
        if self.context.settings.isotope_errors.len() > 1 {
            all.sort_by(|a, b| a.codes.cmp(&b.codes).then(b.score.total_cmp(&a.score)));
            all.dedup_by(|later, kept| later.codes == kept.codes);
            let mut top = top(self.context);
            all.into_iter().for_each(|hit| top.insert(hit));
            all = top.hits;
        }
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

/// A shift that takes off a variable modification again only spells a peptidoform without it, and
/// would claim a site that is not there.
fn supersede_undone(context: &SearchContext, query: &Query, List { hits, rows }: &mut List) {
    let alphabet = context.index.alphabet();
    for (hit, row) in hits.iter().zip(rows) {
        let shift = hit.shift.map_or(query.mass - hit.mass, |shift| shift.mass);
        let own = hit.codes.iter().flat_map(|&code| &alphabet.symbol(code).modifications);
        let variable = own.filter(|modification| !modification.fixed).map(|it| it.mass);
        let is_undone = |mass: f64| {
            let left = shift + mass;
            let isotopes = (left / ISOTOPE_STEP).round().clamp(0.0, 2.0);
            shift.abs() > NEAR_DA && (left - isotopes * ISOTOPE_STEP).abs() < UNDONE_DA
        };
        row.is_superseded = variable.clone().chain([variable.sum()]).any(is_undone);
    }
}

/// Leaves each peptidoform on one list, and lists the best `top` of all.
fn join([mut unshifted, mut common, mut any]: [List; 3], top: usize) -> Vec<List> {
    settle_twins(&mut common, &mut any, |_| false);
    settle_twins(&mut unshifted, &mut common, |hit| hit.shift.is_some());
    settle_twins(&mut unshifted, &mut any, |hit| hit.shift.is_some());
    let mut lists = vec![unshifted, common, any];
    let all = lists.iter_mut().flat_map(|list| list.hits.iter().zip(&mut list.rows));
    let mut all: Vec<_> = all.filter(|(_, row)| !row.is_superseded).collect();
    all.sort_by(|a, b| b.1.rank_score.total_cmp(&a.1.rank_score).then(Hit::best_first(a.0, b.0)));
    all.into_iter().take(top).for_each(|(_, row)| row.is_listed = true);
    lists
}

/// A peptidoform that is on both lists stays on the earlier, unless it `wins` on the later. What only
/// fills `--top` never displaces what is on a shortlist, nor what ranks above it.
fn settle_twins(earlier: &mut List, later: &mut List, wins: impl Fn(&Hit) -> bool) {
    let [earlier_end, later_end] =
        [&earlier, &later].map(|it| walk_shortlist(&it.hits, |_| ()).unwrap_or(usize::MAX));
    for (at, (hit, row)) in later.hits.iter().zip(&mut later.rows).enumerate() {
        let is_twin = |other: &Hit| other.mass == hit.mass && other.codes == hit.codes;
        let twin = earlier.hits.iter().position(is_twin);
        let Some(twin) = twin.filter(|_| !row.is_superseded) else { continue };
        let is_better = match (twin > earlier_end, at > later_end) {
            (false, false) => wins(hit),
            (true, true) => row.rank_score > earlier.rows[twin].rank_score,
            (twin_only_fills, _) => twin_only_fills,
        };
        row.is_superseded = !is_better && !earlier.rows[twin].is_superseded;
        earlier.rows[twin].is_superseded |= is_better;
    }
}
