//! What a spectrum says about its best candidates, kept for rescoring.
//!
//! The evidence depends only on a query and its shortlist of forms. Decoy labels and proteins do
//! not reach this module.

mod ladder;
mod peaks;
mod side_ions;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::chemistry::{Alphabet, Form};

use self::ladder::Ladder;
pub(crate) use self::ladder::{Channel, IonMatch, prefix_masses};
use self::peaks::PeakTable;
pub(crate) use self::peaks::flag;
use crate::scoring::Query;

/// How many of a query's best forms the rescorer chooses from.
pub(crate) const SHORTLIST: usize = 10;
/// The most contenders that a query has, besides its best form by the search score.
const CONTENDERS: usize = 4;
/// A form whose promise is this far below the best is no contender.
const HOPELESS: f32 = 12.0;
/// What a precursor within 25 ppm adds to the promise.
const ACCURATE_PRECURSOR: f32 = 8.0;

/// The record of one match. It stands in for the spectrum, which the last stage never sees.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Evidence {
    /// Whether it may win its spectrum. The others are described only to fill `--top`.
    pub is_contender: bool,
    pub xcorr: f32,
    /// Its lead over the mean of the shortlist's worse half.
    pub xcorr_lead: f32,
    /// The log-odds of the backbone ions against a wrong peptide, under a fixed model.
    pub ion_odds: f32,
    pub ion_odds_lead: f32,
    pub ln_peaks: f32,
    /// The share of the peaks' heights that any ion explains.
    pub explained: f32,
    /// The summed log-odds of the peaks that are internal fragments.
    pub internal_gain: f32,
    /// The strength of the immonium ions whose residue the form has, and lacks.
    pub immonium_own: f32,
    pub immonium_foreign: f32,
    pub matches: Box<[IonMatch]>,
}

impl Evidence {
    /// Roughly the log-odds that the match is correct, by weights that no search changes.
    pub fn fixed_score(&self) -> f32 {
        let ions = self.ion_odds_lead / (1.0 + self.ion_odds_lead.abs()).sqrt();
        3.5 * self.xcorr_lead + 1.4 * ions + 8.0 * self.explained - 9.0
    }

    /// Whether it could be the evidence for `form`. Records that come from a file must be.
    pub fn suits(&self, form: Form) -> bool {
        self.matches.iter().all(|found| usize::from(found.site) + 1 < form.residues().len())
    }
}

/// Evidence for each form of `hits` that is a contender or among the first `top`.
/// `hits` are `(form, XCorr)`, with the best by the search score first.
pub(crate) fn describe(
    query: &Query,
    alphabet: &Alphabet,
    hits: &[(Form, f64)],
    top: usize,
) -> Vec<Option<Evidence>> {
    let table = PeakTable::new(query);
    let mut prefixes = Vec::with_capacity(64);
    let ladder = |&(form, _): &(Form, f64)| {
        let total = prefix_masses(alphabet, form, &mut prefixes);
        Ladder::new(&table, query, &prefixes, total)
    };
    let ladders: Vec<Ladder> = hits.iter().map(ladder).collect();

    let mut ranked: Vec<(f32, usize)> = (0..hits.len().min(SHORTLIST))
        .map(|at| (ladders[at].log_odds + 4.0 * hits[at].1 as f32, at))
        .collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    // A short list counts as filled up with matches that score 0.
    let worse =
        ranked.iter().skip(SHORTLIST / 2).map(|&(_, at)| (hits[at].1 as f32, ladders[at].log_odds));
    let (xcorrs, odds) = worse.fold((0.0, 0.0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
    let [usual_xcorr, usual_odds] = [xcorrs, odds].map(|sum| sum / (SHORTLIST / 2) as f32);

    // In a wide window, the last stage may yet find that precursors are accurate.
    for (promise, at) in &mut ranked {
        let shift = query.mass - alphabet.mass(hits[*at].0);
        let error = shift.abs().min((shift - ISOTOPE_STEP).abs());
        *promise += if error < 25e-6 * query.mass { ACCURATE_PRECURSOR } else { 0.0 };
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least = ranked.first().map_or(0.0, |best| best.0 - HOPELESS);
    ranked.truncate(CONTENDERS);

    let describe = |(at, mut ladder): (usize, Ladder)| {
        let is_contender = at == 0 || ranked.iter().any(|kept| kept.1 == at && kept.0 >= least);
        (is_contender || at < top).then(|| {
            let (form, xcorr) = (hits[at].0, hits[at].1 as f32);
            let mut evidence = Evidence {
                is_contender,
                xcorr,
                xcorr_lead: xcorr - usual_xcorr,
                ion_odds: ladder.log_odds,
                ion_odds_lead: ladder.log_odds - usual_odds,
                ln_peaks: ln(table.peaks().len() as f32 + 1.0),
                ..Evidence::default()
            };
            let total = prefix_masses(alphabet, form, &mut prefixes);
            side_ions::explain(&table, &mut ladder, &prefixes, total, &mut evidence);
            side_ions::immonium(&table, alphabet, form, &mut evidence);
            evidence
        })
    };
    ladders.into_iter().enumerate().map(describe).collect()
}

/// The natural logarithm, with the same bits on every platform.
pub(crate) fn ln(value: f32) -> f32 {
    libm::logf(value)
}
