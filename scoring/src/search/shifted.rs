//! The search with shifted ions. It gives a query two lists: the best candidates as they are, and the
//! best with the mass shift on a residue. A shifted candidate has as many chances as residues, so on
//! one list they would crowd the others out.

use search_settings::Score;
use trellis_core::chemistry::Fragmenter;
use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::index::IndexError;

use super::describe::Subject;
use super::rank::{List, Ranked, rank};
use super::{Ranking, SearchContext};
use crate::engine::{Engine, Hit, Lane, SHORTLIST, Top, Window, walk_shortlist};
use crate::scores::{Didea, Drip, Hyperscore, PeakCount, Query, Scorer, ShiftedXcorr, Xcorr};
use crate::sites::shift_sites;

/// An open search looks for candidates as they are within this distance, where isotope errors lie.
/// Further out, one whose fragments have lost the shift is found by half of its ions.
const NEAR_DA: f64 = 3.5;

pub(super) fn search(
    context: &SearchContext,
    engine: &mut Engine,
    queries: &[Query],
) -> Result<Vec<Ranking>, IndexError> {
    let settings = context.settings;
    let reach = if settings.precursor_tolerance.is_open() { NEAR_DA } else { f64::INFINITY };
    let near = |query: &Query| {
        context
            .window(query, &settings.isotope_errors)
            .clipped(query.mass - reach, query.mass + reach)
    };
    let windows: Vec<Window> = queries.iter().map(near).collect();
    let unshifted = rank(context, engine, &windows, queries)?;
    let shifted = rank_shifted(context, engine, queries)?;
    let mut rankings = Vec::with_capacity(queries.len());
    for ((query, window), (unshifted, shifted)) in
        queries.iter().zip(&windows).zip(unshifted.into_iter().zip(shifted))
    {
        let (subject, candidates) = (Subject::new(context, query), shifted.candidates);
        let shifted = place(&subject, &mut engine.fragmenter, shifted);
        let lists = join([unshifted.in_order(0), shifted], window, context);
        rankings
            .push(Ranking { candidates, best: subject.describe(&mut engine.fragmenter, lists)? });
    }
    Ok(rankings)
}

/// The shortlist by shifted XCorr, and what else fills `--top`. Each hit has the mass of its shift.
fn rank_shifted(
    context: &SearchContext,
    engine: &mut Engine,
    queries: &[Query],
) -> Result<Vec<Ranked>, IndexError> {
    let (alphabet, isotopes) = (context.index.alphabet(), &context.settings.isotope_errors);
    let top = || Top::new(SHORTLIST.max(context.settings.top as usize)).with_shortlist(true);
    let mut found = vec![(Vec::new(), 0); queries.len()];
    // Fragments do not carry an isotope error, so each takes a pass of its own.
    for &isotope in if isotopes.is_empty() { &[0] } else { &isotopes[..] } {
        let windows: Vec<Window> =
            queries.iter().map(|it| context.window(it, &[isotope])).collect();
        let lane = |(query, window): (&Query, _)| {
            let query = Query { mass: query.mass - f64::from(isotope) * ISOTOPE_STEP, ..*query };
            Lane { top: top(), ..Lane::new(ShiftedXcorr::new(&query), window, 1) }
        };
        let mut lanes: Vec<Lane<ShiftedXcorr>> = queries.iter().zip(&windows).map(lane).collect();
        match context.uses_trellis() {
            true => engine.trellis(queries[0].fragmentation, &mut lanes)?,
            false => engine.direct(&mut lanes)?,
        }
        for (Lane { scorer, top, candidates, .. }, found) in lanes.into_iter().zip(&mut found) {
            let with_shift = |hit: Hit| Hit {
                shift: Some(scorer.place(&mut engine.fragmenter, hit.peptidoform()).1),
                ..hit
            };
            found.0.extend(top.hits.into_iter().map(with_shift));
            found.1 = candidates;
        }
    }
    let ranked = |(query, (mut all, mut candidates)): (&Query, (Vec<Hit>, u64))| {
        if isotopes.len() > 1 {
            candidates = engine.survey(&context.window(query, isotopes))?.candidates;
            all.sort_by(|a, b| a.codes.cmp(&b.codes).then(b.score.total_cmp(&a.score)));
            all.dedup_by(|later, kept| later.codes == kept.codes);
            let mut top = top();
            all.into_iter().for_each(|hit| top.insert(hit, alphabet));
            all = top.hits;
        }
        let mut is_on_shortlist = vec![false; all.len()];
        walk_shortlist(&all, alphabet, |at, _| is_on_shortlist[at] = true);
        let mut verdicts = is_on_shortlist.into_iter();
        let (hits, fillers) = all.into_iter().partition(|_| verdicts.next() == Some(true));
        Ok(Ranked { hits, fillers, candidates })
    };
    queries.iter().zip(found).map(ranked).collect()
}

/// Puts each shift on its likeliest residue, or nowhere if XCorr is as high without it, and gives the
/// hits the score of the search.
fn place(subject: &Subject, fragmenter: &mut Fragmenter, mut ranked: Ranked) -> List {
    let Subject { context, query, .. } = *subject;
    let mut xcorr = Xcorr::new(query);
    let model = context.models.of(query.fragmentation.resolution);
    let mut other: Option<Box<dyn Scorer>> = match context.settings.score {
        Score::Drip => Some(Box::new(Drip::new(&model.drip, query))),
        Score::Morpheus => Some(Box::new(PeakCount::morpheus(query))),
        Score::MatchedPeaks => Some(Box::new(PeakCount::matched_peaks(query))),
        Score::Hyperscore => Some(Box::new(Hyperscore::new(query))),
        Score::Didea => Some(Box::new(Didea::new(&model.didea, query))),
        // The settings allow the last three no shifted ions.
        Score::Xcorr | Score::XcorrPValue | Score::Tailor | Score::Sgm => None,
    };
    let mut place = |mut hit: Hit| {
        let (peptidoform, mass) = (hit.peptidoform(), hit.shift.map_or(0.0, |shift| shift.mass));
        let (shift, residues) = shift_sites(subject.describer(), peptidoform, mass);
        let [without, with] = [None, Some(shift)]
            .map(|it| fragmenter.with_shift(it, |it| xcorr.score(it, peptidoform)));
        let shift = (with > without).then_some(shift);
        let score = other
            .as_mut()
            .map(|other| fragmenter.with_shift(shift, |it| other.score(it, peptidoform)));
        (hit.score, hit.shift) = (score.unwrap_or(with.max(without)), shift);
        (hit, if shift.is_some() { residues } else { Box::default() })
    };
    let mut hits: Vec<(Hit, Box<[u8]>)> = ranked.hits.into_iter().map(&mut place).collect();
    hits.sort_by(|a, b| Hit::best_first(&a.0, &b.0));
    let mut residues: Vec<Box<[u8]>>;
    (ranked.hits, residues) = hits.into_iter().unzip();
    let fillers: (Vec<Hit>, Vec<Box<[u8]>>) = ranked.fillers.into_iter().map(place).unzip();
    ranked.fillers = fillers.0;
    residues.extend(fillers.1);
    let mut list = ranked.in_order(0);
    list.rows.iter_mut().zip(residues).for_each(|(row, residues)| row.shift_sites = residues);
    list
}

/// Keeps each peptidoform on one list, and lists the best `--top` of both. `window` is the first's.
fn join(
    [mut plain, mut shifted]: [List; 2],
    window: &Window,
    context: &SearchContext,
) -> Vec<List> {
    let end = walk_shortlist(&shifted.hits, context.index.alphabet(), |_, _| ());
    for (at, (hit, row)) in shifted.hits.iter().zip(&mut shifted.rows).enumerate() {
        let is_near = window.holds(hit.mass);
        let twin = || plain.hits.iter().position(|other| other.codes == hit.codes);
        match is_near.then(twin).flatten() {
            Some(twin) if hit.shift.is_some() && end.is_none_or(|end| at <= end) => {
                plain.rows[twin].is_superseded = true;
            }
            twin => row.is_superseded = twin.is_some() || (is_near && hit.shift.is_none()),
        }
    }
    let mut lists = vec![plain, shifted];
    let all = lists.iter_mut().flat_map(|list| list.hits.iter().zip(&mut list.rows));
    let mut all: Vec<_> = all.filter(|(_, row)| !row.is_superseded).collect();
    all.sort_by(|a, b| b.1.rank_score.total_cmp(&a.1.rank_score).then(Hit::best_first(a.0, b.0)));
    all.into_iter().take(context.settings.top as usize).for_each(|(_, row)| row.is_listed = true);
    lists
}
