//! What a spectrum says about its best candidates, kept for rescoring.
//!
//! Features depend only on a query and its shortlist of peptidoforms. Decoy labels and proteins do
//! not reach this module.

mod claim;
mod depth;
mod ladder;
mod losses;
mod peaks;
mod reach;
mod side_ions;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Alphabet, Peptidoform, Shift};

pub use self::claim::{Claim, unexplained_peaks};
pub use self::ladder::IonMatch;
use self::ladder::Ladder;
pub use self::losses::Losses;
pub(crate) use self::losses::precursor_loss;
pub(crate) use self::peaks::PeakSet;
pub use self::peaks::{PeakTable, flag};
use crate::engine::SHORTLIST;
use crate::model::RescorerModel;
use crate::scores::Query;

/// The most candidates of a list that are eligible to win, besides its best by the search score.
const MOST_ELIGIBLE: usize = 4;
/// A candidate whose preliminary score is this far below the best is not eligible.
const MOST_DEFICIT: f32 = 12.0;
/// What an accurate precursor adds to the preliminary score.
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
    /// The summed log-odds of the peaks that are backbone ions less a modification's neutral loss.
    pub loss_gain: f32,
    /// The height of the precursor less such a loss, as a share of the strongest peak's.
    pub precursor_loss_own: f32,
    /// The same for the losses of modifications that the index has and the peptidoform lacks.
    pub precursor_loss_foreign: f32,
    /// The summed log-odds of the peaks that are backbone ions of charge 3 and up.
    pub high_charge_gain: f32,
}

impl Features {
    /// Roughly the log-odds that the match is correct, by weights that no search changes.
    pub fn fixed_score(&self) -> f32 {
        RescorerModel::built_in().fixed_score.of(self)
    }

    /// Whether it could be the features of `peptidoform`. Records that come from a file must be.
    pub fn suits(&self, peptidoform: Peptidoform) -> bool {
        self.matches
            .iter()
            .all(|found| usize::from(found.cleavage) + 1 < peptidoform.residues().len())
    }
}

/// One of the best peptidoforms of a query.
#[derive(Clone, Copy, Debug)]
pub struct Contender<'a> {
    /// Over the alphabet of the index.
    pub peptidoform: Peptidoform<'a>,
    /// What its fragments carry besides.
    pub shift: Option<Shift>,
    /// With that shift in place.
    pub xcorr: f64,
    /// Whether it has a place on the shortlist. The first one must.
    pub is_on_shortlist: bool,
    /// The position of its best positional isomer, which may be its own.
    pub leader: usize,
    /// Whether it is to be described even if it cannot win.
    pub is_listed: bool,
    /// Whether its mass fits as well as the settings expect of a correct match.
    pub has_accurate_precursor: bool,
}

impl<'a> Contender<'a> {
    /// The list of `(peptidoform, XCorr)` that are all different peptides, with `top` rows.
    pub fn plain(hits: &[(Peptidoform<'a>, f64)], top: usize) -> Vec<Self> {
        let contender = |(at, &(peptidoform, xcorr)): (usize, _)| Self {
            peptidoform,
            shift: None,
            xcorr,
            is_on_shortlist: at < SHORTLIST,
            leader: at,
            is_listed: at < top,
            has_accurate_precursor: true,
        };
        hits.iter().enumerate().map(contender).collect()
    }
}

/// Describes the contenders of one query.
#[derive(Clone, Copy)]
pub struct Describer<'a> {
    /// The spectrum.
    pub query: &'a Query<'a>,
    /// Its peaks.
    pub table: &'a PeakTable,
    /// That of the index.
    pub alphabet: &'a Alphabet,
    /// Those of the alphabet.
    pub losses: &'a Losses,
}

impl Describer<'_> {
    /// The features of each of `contenders` that is eligible or listed. The best by the search score
    /// is first. For each peptide that is eligible, `choose` says which contender competes, if any.
    pub fn describe(
        self,
        contenders: &[Contender],
        choose: impl FnMut(usize) -> Option<usize>,
    ) -> Vec<Option<Features>> {
        self.describe_after(&mut Standard::default(), contenders, choose)
    }

    /// The same for one of several lists of a query, which come likeliest first. Not even the best of a
    /// later list is eligible if it falls far short of the `standard`.
    pub(crate) fn describe_after(
        self,
        standard: &mut Standard,
        contenders: &[Contender],
        mut choose: impl FnMut(usize) -> Option<usize>,
    ) -> Vec<Option<Features>> {
        let Self { query, table, alphabet, losses } = self;
        let mut prefixes = Vec::with_capacity(64);
        let mut ladders: Vec<Option<Ladder>> = contenders.iter().map(|_| None).collect();
        let mut ranked: Vec<Preliminary> = Vec::with_capacity(SHORTLIST);
        for (at, it) in contenders.iter().enumerate().filter(|(_, it)| it.is_on_shortlist) {
            let total = alphabet.cleavages(it.peptidoform, it.shift, &mut prefixes);
            let odds = ladders[at].insert(Ladder::new(table, query, &mut prefixes, total)).log_odds;
            let xcorr = it.xcorr as f32;
            ranked.push(Preliminary { at, score: odds + 4.0 * xcorr, xcorr, odds });
        }
        ranked.sort_by(|a, b| b.score.total_cmp(&a.score));
        // A short list counts as filled up with matches that score 0.
        let worse = ranked.iter().skip(SHORTLIST / 2);
        let (xcorrs, odds) = worse.fold((0.0, 0.0), |sum, it| (sum.0 + it.xcorr, sum.1 + it.odds));
        let [usual_xcorr, usual_odds] = [xcorrs, odds].map(|sum| sum / (SHORTLIST / 2) as f32);
        let least = standard.0.map_or(f32::NEG_INFINITY, |best| best - MOST_DEFICIT);
        let compete = |it: Preliminary| {
            let chosen = choose(it.at)?;
            standard.0 = Some(standard.0.map_or(it.score, |best| best.max(it.score)));
            Some(chosen)
        };
        let hopeful = Self::eligible(contenders, ranked).filter(|it| it.score >= least);
        let eligible: Vec<usize> = hopeful.filter_map(compete).collect();

        let describe = |(at, (it, ladder)): (usize, (&Contender, Option<Ladder>))| {
            let is_eligible = eligible.contains(&at);
            (is_eligible || it.is_listed).then(|| {
                let total = alphabet.cleavages(it.peptidoform, it.shift, &mut prefixes);
                let mut ladder =
                    ladder.unwrap_or_else(|| Ladder::new(table, query, &mut prefixes, total));
                let mut features = Features {
                    is_eligible,
                    xcorr: it.xcorr as f32,
                    xcorr_lead: it.xcorr as f32 - usual_xcorr,
                    ion_odds: ladder.log_odds,
                    ion_odds_lead: ladder.log_odds - usual_odds,
                    ln_peaks: ln(table.peaks().len() as f32 + 1.0),
                    ..Features::default()
                };
                let cleavages = (&prefixes[..], total);
                losses.explain(self, *it, cleavages, &mut ladder, &mut features);
                side_ions::explain(table, &mut ladder, &prefixes, total, &mut features);
                features.high_charge_gain =
                    side_ions::highly_charged(table, query, &ladder, cleavages);
                side_ions::immonium(table, alphabet, it.peptidoform, &mut features);
                Features { explained: side_ions::explained(table, &ladder), ..features }
            })
        };
        contenders.iter().zip(ladders).enumerate().map(describe).collect()
    }

    /// The leaders of the first peptide, and of those that are ahead by their preliminary scores.
    fn eligible(
        contenders: &[Contender],
        mut ranked: Vec<Preliminary>,
    ) -> impl Iterator<Item = Preliminary> {
        // In a wide window, rescoring may yet find that precursors are accurate.
        for it in &mut ranked {
            it.score +=
                if contenders[it.at].has_accurate_precursor { ACCURATE_PRECURSOR } else { 0.0 };
        }
        ranked.sort_by(|a, b| b.score.total_cmp(&a.score));
        ranked.iter_mut().for_each(|it| it.at = contenders[it.at].leader);
        let mut seen = Vec::with_capacity(SHORTLIST);
        ranked.retain(|it| {
            !seen.contains(&it.at) && {
                seen.push(it.at);
                true
            }
        });
        let least = ranked.first().map_or(0.0, |best| best.score - MOST_DEFICIT);
        let leads = move |&(rank, it): &(usize, Preliminary)| {
            it.at == 0 || (rank < MOST_ELIGIBLE && it.score >= least)
        };
        ranked.into_iter().enumerate().filter(leads).map(|(_, it)| it)
    }
}

/// The best preliminary score of the eligible candidates on a query's earlier lists. Those of a later
/// list are held to it too.
#[derive(Default)]
pub(crate) struct Standard(Option<f32>);

/// A first judgement of a contender on the shortlist.
#[derive(Clone, Copy)]
struct Preliminary {
    at: usize,
    score: f32,
    xcorr: f32,
    odds: f32,
}

/// The natural logarithm, with the same bits on every platform.
pub fn ln(value: f32) -> f32 {
    libm::logf(value)
}
