//! What a spectrum says about its best candidates, kept for rescoring.
//!
//! Features depend only on a query and its shortlist of peptidoforms. Decoy labels and proteins do
//! not reach this module.

mod ladder;
mod peaks;
mod side_ions;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::chemistry::{Alphabet, Peptidoform};

pub use self::ladder::IonMatch;
use self::ladder::Ladder;
use self::peaks::PeakTable;
pub use self::peaks::flag;
use crate::scores::Query;

/// How many of a query's best peptidoforms the rescorer chooses from.
pub const SHORTLIST: usize = 10;
/// The most candidates of a query that are eligible to win, besides its best by the search score.
const MOST_ELIGIBLE: usize = 4;
/// A candidate whose preliminary score is this far below the best is not eligible.
const MOST_DEFICIT: f32 = 12.0;
/// What a precursor within 25 ppm adds to the preliminary score.
const ACCURATE_PRECURSOR: f32 = 8.0;

/// What a spectrum says about one candidate. It stands in for the peaks, which rescoring never
/// sees.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Features {
    /// Whether it may win its spectrum. The others are described only to fill `--top`.
    pub is_eligible: bool,
    /// Computed whichever score was searched with.
    pub xcorr: f32,
    /// Its lead over the mean of the shortlist's worse half.
    pub xcorr_lead: f32,
    /// The log-odds of the backbone ions against a wrong peptide, under a fixed model.
    pub ion_odds: f32,
    /// Their lead over the mean of the same half.
    pub ion_odds_lead: f32,
    /// The logarithm of one more than the number of peaks.
    pub ln_peaks: f32,
    /// The share of the peaks' heights that any ion explains.
    pub explained: f32,
    /// The summed log-odds of the peaks that are internal fragments.
    pub internal_gain: f32,
    /// The strength of the immonium ions whose residue the peptidoform has.
    pub immonium_own: f32,
    /// The same for residues that it lacks.
    pub immonium_foreign: f32,
    /// The backbone ions that have a peak.
    pub matches: Box<[IonMatch]>,
}

impl Features {
    /// Roughly the log-odds that the match is correct, by weights that no search changes.
    pub fn fixed_score(&self) -> f32 {
        let ions = self.ion_odds_lead / (1.0 + self.ion_odds_lead.abs()).sqrt();
        3.5 * self.xcorr_lead + 1.4 * ions + 8.0 * self.explained - 9.0
    }

    /// Whether it could be the features of `peptidoform`. Records that come from a file must be.
    pub fn suits(&self, peptidoform: Peptidoform) -> bool {
        self.matches
            .iter()
            .all(|found| usize::from(found.cleavage) + 1 < peptidoform.residues().len())
    }
}

/// The features of each peptidoform of `hits` that is eligible or among the first `top`.
/// `hits` are `(peptidoform, XCorr)`, with the best by the search score first.
pub fn describe(
    query: &Query,
    alphabet: &Alphabet,
    hits: &[(Peptidoform, f64)],
    top: usize,
) -> Vec<Option<Features>> {
    let table = PeakTable::new(query);
    let mut prefixes = Vec::with_capacity(64);
    let ladder = |&(peptidoform, _): &(Peptidoform, f64)| {
        let total = alphabet.cleavages(peptidoform, &mut prefixes);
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

    // In a wide window, rescoring may yet find that precursors are accurate.
    for (preliminary, at) in &mut ranked {
        let shift = query.mass - alphabet.mass(hits[*at].0);
        let error = shift.abs().min((shift - ISOTOPE_STEP).abs());
        *preliminary += if error < 25e-6 * query.mass { ACCURATE_PRECURSOR } else { 0.0 };
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least = ranked.first().map_or(0.0, |best| best.0 - MOST_DEFICIT);
    ranked.truncate(MOST_ELIGIBLE);

    let describe = |(at, mut ladder): (usize, Ladder)| {
        let is_eligible = at == 0 || ranked.iter().any(|kept| kept.1 == at && kept.0 >= least);
        (is_eligible || at < top).then(|| {
            let (peptidoform, xcorr) = (hits[at].0, hits[at].1 as f32);
            let mut features = Features {
                is_eligible,
                xcorr,
                xcorr_lead: xcorr - usual_xcorr,
                ion_odds: ladder.log_odds,
                ion_odds_lead: ladder.log_odds - usual_odds,
                ln_peaks: ln(table.peaks().len() as f32 + 1.0),
                ..Features::default()
            };
            let total = alphabet.cleavages(peptidoform, &mut prefixes);
            side_ions::explain(&table, &mut ladder, &prefixes, total, &mut features);
            side_ions::immonium(&table, alphabet, peptidoform, &mut features);
            features
        })
    };
    ladders.into_iter().enumerate().map(describe).collect()
}

/// The natural logarithm, with the same bits on every platform.
pub fn ln(value: f32) -> f32 {
    libm::logf(value)
}
