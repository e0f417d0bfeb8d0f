//! The search with shifted ions. It gives a query up to three lists: the best candidates as they are,
//! with a common modification on its site, and with any shift on any residue. Each has far more
//! chances than the one before, so on one list the later would crowd the earlier out.

mod find;
mod join;
mod judge;

use trellis_core::index::IndexError;

use self::find::{Found, Pass};
use self::join::{join, supersede_undone};
use self::judge::Judge;
use super::describe::Subject;
use super::rank::{Ranked, rank};
use super::{Ranking, SearchContext};
use crate::engine::{Engine, Top, Window};
use crate::scores::Query;

/// An open search looks for candidates as they are within this distance, where isotope errors lie.
/// Further out, one whose fragments have lost the shift is found by half of its ions.
const NEAR_DA: f64 = 3.5;
/// The XCorr of a weak ion or two. A likelier reading of a candidate yields only to so great a lead.
const CLEAR_LEAD: f64 = 0.1;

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

    let start = |(query, unshifted)| Found::new(query, unshifted, &mut engine.fragmenter);
    let mut found = Vec::from_iter(queries.iter().zip(&unshifted).map(start));
    // Fragments do not carry an isotope error, so each takes a pass of its own.
    let searched = if isotopes.is_empty() { &[0] } else { isotopes };
    let passes = Vec::from_iter(searched.iter().map(|&it| Pass::new(context, queries, it)));
    passes.iter().try_for_each(|pass| pass.find_any(engine, &mut found))?;
    if is_open {
        // An instrument often picks the second isotope, and these passes are cheap ones.
        let second = (searched == [0]).then(|| Pass::new(context, queries, 1).within(&passes[0]));
        passes.iter().chain(&second).try_for_each(|pass| pass.find_common(engine, &mut found))?;
    }
    let ranking = |((query, unshifted), found): ((&Query, Ranked), Found)| {
        let candidates = match (is_open, isotopes) {
            (false, _) => unshifted.candidates,
            (true, [] | [_]) => found.candidates,
            (true, _) => engine.survey(&context.window(query, isotopes))?.candidates,
        };
        let mut judge = Judge::new(context, query, found.xcorr, &mut engine.fragmenter);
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

/// An empty list.
fn top(context: &SearchContext) -> Top {
    Top::new(context.keep()).with_shortlist(true)
}
