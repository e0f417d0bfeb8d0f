//! Joins the lists of a query, so that no two of their rows say the same.

use trellis_core::chemistry::mass::ISOTOPE_STEP;

use super::NEAR_DA;
use crate::engine::{Hit, walk_shortlist};
use crate::scores::Query;
use crate::search::SearchContext;
use crate::search::rank::List;

/// A shift undoes a modification if they add up to less than this.
const UNDONE_DA: f64 = 0.05;

/// A shift that takes off a variable modification again only spells a peptidoform without it, and
/// would claim a site that is not there.
pub(super) fn supersede_undone(
    context: &SearchContext,
    query: &Query,
    List { hits, rows }: &mut List,
) {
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
pub(super) fn join([mut unshifted, mut common, mut any]: [List; 3], top: usize) -> Vec<List> {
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
