//! Ranks the candidates of a batch by the chosen score.
//!
//! A score with a linear bound is searched exactly. One without rescores XCorr's shortlist,
//! unless the direct engine scores every candidate. A `--top` beyond the shortlist only adds rows.

use trellis_core::index::IndexError;

use super::context::SearchContext;
use crate::engine::{Engine, Hit, Lane, Top, Window};
use crate::model::SgmModel;
use crate::scores::{
    Bounded, Didea, Hyperscore, PeakCount, Query, Scorer, Sgm, Xcorr, XcorrPValue, sgm,
};
use search_settings::Score;

/// How many of XCorr's best peptidoforms a score without a bound chooses from.
const SHORTLIST: usize = 50;
/// Off the direct engine, SGM's mean is taken over about this many candidates.
const MEAN_SAMPLE: u64 = 32;
/// Tailor's quantile is taken over at least this many peptidoforms.
const TAILOR_LEAST: u64 = 30;

/// The best peptidoforms of a query.
pub(super) struct Ranked {
    /// Best first.
    pub hits: Vec<Hit>,
    /// Those that fill `--top` beyond the shortlist, in XCorr's order. They rank below all `hits`.
    pub fillers: Vec<Hit>,
    pub candidates: u64,
}

/// Hits that are described against each other, best first.
pub(super) struct List {
    pub hits: Vec<Hit>,
    pub rows: Vec<Row>,
}

/// What becomes of a hit.
#[derive(Default)]
pub(super) struct Row {
    /// Its score, capped where that is needed to keep a filler in its place.
    pub rank_score: f64,
    /// Whether it is within `--top`.
    pub is_listed: bool,
    /// Whether another hit says the same in a better way. It then only sets the standard for the others.
    pub is_superseded: bool,
}

impl Ranked {
    /// The hits and then the fillers, of which the first `top` are listed.
    pub fn in_order(mut self, top: usize) -> List {
        let mut scores: Vec<f64> = self.hits.iter().map(|hit| hit.score).collect();
        for filler in &self.fillers {
            let above = scores.last().copied().unwrap_or(f64::INFINITY);
            scores.push(filler.score.min(above.next_down()));
        }
        self.hits.append(&mut self.fillers);
        let row = |(at, rank_score)| Row { rank_score, is_listed: at < top, ..Row::default() };
        List { hits: self.hits, rows: scores.into_iter().enumerate().map(row).collect() }
    }
}

impl<S> From<Lane<'_, S>> for Ranked {
    fn from(lane: Lane<S>) -> Self {
        Self { hits: lane.top.hits, fillers: Vec::new(), candidates: lane.candidates }
    }
}

struct Batch<'a, 'i> {
    engine: &'a mut Engine<'i>,
    windows: &'a [Window],
    queries: &'a [Query<'a>],
    trellis: bool,
    keep: usize,
    has_shortlist: bool,
}

/// The best peptidoforms of each query. All have the same resolution and ion series.
pub(super) fn rank(
    context: &SearchContext,
    engine: &mut Engine,
    windows: &[Window],
    queries: &[Query],
) -> Result<Vec<Ranked>, IndexError> {
    let fragmentation = queries[0].fragmentation;
    let (keep, has_shortlist) = (context.keep(), context.has_shortlist());
    let trellis = context.uses_trellis();
    let mut batch = Batch { engine, windows, queries, trellis, keep, has_shortlist };
    let model = context.models.of(fragmentation.resolution);
    match context.settings.score {
        Score::Xcorr => batch.bounded(keep, Xcorr::new).map(finish),
        Score::Drip => batch.bounded(keep, |query| context.drip(query)).map(finish),
        Score::Morpheus => batch.bounded(keep, PeakCount::morpheus).map(finish),
        Score::MatchedPeaks => batch.bounded(keep, PeakCount::matched_peaks).map(finish),
        Score::Hyperscore => batch.unbounded(Hyperscore::new),
        Score::Didea => batch.unbounded(|query| Didea::new(&model.didea, query)),
        Score::Sgm => batch.sgm(&model.sgm),
        Score::Tailor => batch.tailor(),
        Score::XcorrPValue => batch.p_value(context),
    }
}

fn finish<S>(lanes: Vec<Lane<S>>) -> Vec<Ranked> {
    lanes.into_iter().map(Ranked::from).collect()
}

impl<'a> Batch<'a, '_> {
    fn lanes<S: Scorer>(&self, keep: usize, new: impl Fn(&Query<'a>) -> S) -> Vec<Lane<'a, S>> {
        let top = || Top::new(keep).with_shortlist(self.has_shortlist);
        let lane = |(window, query)| Lane { top: top(), ..Lane::new(new(query), window, keep) };
        self.windows.iter().zip(self.queries).map(lane).collect()
    }

    fn search<S: Bounded>(&mut self, lanes: &mut [Lane<S>]) -> Result<(), IndexError> {
        self.engine.search(self.trellis, Query::widest(self.queries), lanes)
    }

    fn bounded<S: Bounded>(
        &mut self,
        keep: usize,
        new: impl Fn(&Query<'a>) -> S,
    ) -> Result<Vec<Lane<'a, S>>, IndexError> {
        let mut lanes = self.lanes(keep, new);
        self.search(&mut lanes)?;
        Ok(lanes)
    }

    fn unbounded<S: Scorer>(
        &mut self,
        new: impl Fn(&Query<'a>) -> S,
    ) -> Result<Vec<Ranked>, IndexError> {
        self.score_unbounded(&mut self.lanes(self.keep, new))
    }

    /// Takes the hits out of `lanes`, and leaves their scorers for further use.
    fn score_unbounded<S: Scorer>(
        &mut self,
        lanes: &mut [Lane<S>],
    ) -> Result<Vec<Ranked>, IndexError> {
        let mut fillers = vec![Vec::new(); lanes.len()];
        if self.trellis {
            let keep = self.keep.max(SHORTLIST);
            let mut by_xcorr = self.lanes(keep, Xcorr::new);
            by_xcorr.iter_mut().for_each(|lane| lane.top = Top::new(keep));
            self.search(&mut by_xcorr)?;
            for ((lane, fillers), by_xcorr) in lanes.iter_mut().zip(&mut fillers).zip(by_xcorr) {
                lane.candidates = by_xcorr.candidates;
                for (place, mut hit) in by_xcorr.top.hits.into_iter().enumerate() {
                    hit.score = lane.scorer.score(&mut self.engine.fragmenter, hit.peptidoform());
                    if place < SHORTLIST { lane.top.insert(hit) } else { fillers.push(hit) }
                }
            }
        } else {
            self.engine.direct(lanes)?;
        }
        let ranked = |(lane, fillers): (&mut Lane<S>, _)| Ranked {
            hits: std::mem::take(&mut lane.top.hits),
            fillers,
            candidates: lane.candidates,
        };
        Ok(lanes.iter_mut().zip(fillers).map(ranked).collect())
    }

    /// SGM, less its baseline.
    fn sgm(&mut self, model: &SgmModel) -> Result<Vec<Ranked>, IndexError> {
        let mut lanes = self.lanes(self.keep.max(SHORTLIST), |query| Sgm::new(model, query));
        let mut all = self.score_unbounded(&mut lanes)?;
        for (lane, ranked) in lanes.iter_mut().zip(&mut all).filter(|it| it.0.candidates > 0) {
            let mean = if self.trellis {
                let stride = lane.candidates.div_ceil(MEAN_SAMPLE) as usize;
                let scores = self.engine.sample(&mut lane.scorer, lane.window, stride)?;
                scores.iter().sum::<f64>() / scores.len() as f64
            } else {
                lane.top.total / lane.candidates as f64
            };
            let best = ranked.hits.iter().take(SHORTLIST).map(|hit| (hit.peptidoform(), hit.score));
            let alphabet = self.engine.fragmenter.alphabet();
            let baseline = sgm::baseline(model.runner_up_share, mean, best, alphabet);
            ranked.hits.iter_mut().chain(&mut ranked.fillers).for_each(|hit| hit.score -= baseline);
        }
        Ok(all)
    }

    /// XCorr over its value at the top percentile of the candidates, both raised by 5.
    fn tailor(&mut self) -> Result<Vec<Ranked>, IndexError> {
        let quantile_rank = |candidates: u64| ((candidates + 50) / 100).max(3) as usize;
        let mut lanes = self.lanes(self.keep, Xcorr::new);
        for lane in &mut lanes {
            let keep = quantile_rank(self.engine.survey(lane.window)?.candidates).max(self.keep);
            lane.top = Top::new(keep).with_shortlist(self.has_shortlist);
        }
        self.search(&mut lanes)?;
        for lane in lanes.iter_mut().filter(|lane| lane.candidates > 0) {
            let padding = TAILOR_LEAST.saturating_sub(lane.candidates) as usize;
            let mut scores = self.engine.heavier(&mut lane.scorer, lane.window, padding)?;
            scores.extend(lane.top.hits.iter().map(|hit| hit.score));
            scores.sort_by(|a, b| b.total_cmp(a));
            let quantile = scores[quantile_rank(lane.candidates).min(scores.len()) - 1];
            lane.top
                .hits
                .iter_mut()
                .for_each(|hit| hit.score = (hit.score + 5.0) / (quantile + 5.0).max(0.1));
        }
        Ok(finish(lanes))
    }

    /// One query at a time: a null distribution is large, and costs more than all its candidates.
    fn p_value(&mut self, context: &SearchContext) -> Result<Vec<Ranked>, IndexError> {
        let search = |(window, query): (&Window, &Query)| {
            let bins = self.engine.survey(window)?.mass_bins;
            let scorer =
                XcorrPValue::new(query, context.index.alphabet(), &context.frequencies, &bins);
            let mut lane = Lane::new(scorer, window, self.keep);
            lane.top = lane.top.with_shortlist(self.has_shortlist);
            self.engine.direct(std::slice::from_mut(&mut lane))?;
            Ok(lane.into())
        };
        self.windows.iter().zip(self.queries).map(search).collect()
    }
}
