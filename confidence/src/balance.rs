//! The last check of the decoys: poor matches are wrong, so about half of them must be decoys.
//!
//! Too few decoys there mean that wrong targets go uncounted. Too many, beyond the index's own
//! surplus, mean that the score can tell decoys from wrong targets and has pushed them down.

use rustc_hash::FxHashSet;
use trellis_core::space::Counts;
use trellis_core::statistics::quantile;

use crate::Winner;

/// Matches are poor if they score no better than this share of the decoys.
const POOR_QUANTILE: f64 = 0.25;
/// Fewer decoys do not show where poor matches lie.
const LEAST_DECOYS: usize = 20;
/// How many times one side must outnumber the other for a warning, and for no q-values.
const UNEVEN: f64 = 1.25;
const GROSS: f64 = 2.0;
/// The counts must pass such a ratio by this many standard errors.
const STANDARD_ERRORS: f64 = 3.0;

/// What the poor matches say of the decoys, with the words for the user.
#[derive(Debug, PartialEq)]
pub(super) enum Balance {
    Even,
    Uneven(String),
    Gross(String),
}

impl Balance {
    pub(super) fn of(winners: &[Winner], index: &Counts) -> Self {
        let mut scores: Vec<f64> =
            winners.iter().filter(|it| it.is_decoy).map(|it| it.score).collect();
        let most = quantile(&mut scores, POOR_QUANTILE).filter(|_| scores.len() >= LEAST_DECOYS);
        let Some(most) = most else { return Self::Even };
        // One wrong peptidoform can win many spectra, so each counts once.
        let poor: FxHashSet<(u32, bool)> = winners
            .iter()
            .filter(|it| it.score <= most)
            .map(|it| (it.peptide, it.is_decoy))
            .collect();
        let decoys = poor.iter().filter(|it| it.1).count();
        let surplus = index.decoy_forms as f64 / index.target_forms.max(1) as f64;
        Self::judge(poor.len() - decoys, decoys, surplus.max(1.0))
    }

    /// The index has `surplus` decoys to a target, which only makes q-values cautious.
    fn judge(targets: usize, decoys: usize, surplus: f64) -> Self {
        let split = format!("the poorest matches are {targets} targets and {decoys} decoys");
        let remedy = "If the FASTA files have decoys, build the index from their targets alone";
        if outnumber(targets, decoys, GROSS) || outnumber(decoys, targets, GROSS * surplus) {
            Self::Gross(format!(
                "{split}, where fair decoys would win half, so there are no q-values. {remedy}"
            ))
        } else if outnumber(targets, decoys, UNEVEN) || outnumber(decoys, targets, UNEVEN) {
            Self::Uneven(format!(
                "{split}, where fair decoys would win half, so the q-values may be off. \
                 {remedy}"
            ))
        } else {
            Self::Even
        }
    }
}

/// Whether `many` is significantly more than `ratio` times `few`, by a binomial test.
fn outnumber(many: usize, few: usize, ratio: f64) -> bool {
    let (all, share) = ((many + few) as f64, ratio / (1.0 + ratio));
    many as f64 > all * share + STANDARD_ERRORS * (all * share * (1.0 - share)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chance_is_even_and_only_a_gross_split_costs_the_q_values() {
        let verdict = |targets, decoys, surplus| match Balance::judge(targets, decoys, surplus) {
            Balance::Even => "even",
            Balance::Uneven(_) => "uneven",
            Balance::Gross(_) => "gross",
        };
        assert_eq!([verdict(15, 6, 1.0), verdict(1100, 1000, 1.0)], ["even"; 2]);
        assert_eq!([verdict(1600, 1000, 1.0), verdict(1000, 1600, 1.0)], ["uneven"; 2]);
        assert_eq!([verdict(300, 100, 1.0), verdict(100, 300, 1.0)], ["gross"; 2]);
        assert_eq!([verdict(100, 300, 3.0), verdict(300, 100, 3.0)], ["uneven", "gross"]);
    }
}
