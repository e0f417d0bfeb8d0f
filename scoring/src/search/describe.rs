//! Gives the best candidates of a query their other scores and features, while its peaks are at
//! hand.

use search_settings::Score;
use serde::{Deserialize, Serialize};
use trellis_core::chemistry::{Fragmenter, Peptidoform};

use super::context::SearchContext;
use super::rank::Ranked;
use crate::engine::Hit;
use crate::features::{self, Features};
use crate::scores::{Alignment, Didea, Drip, Query, Scorer, Xcorr};

/// A candidate with all that its spectrum says about it.
pub struct Scored {
    /// The peptidoform and its search score.
    pub hit: Hit,
    /// The search score, capped where that is needed to keep a filler in its place.
    pub rank_score: f64,
    /// Computed whichever score was searched with.
    pub xcorr: f64,
    /// DRIP's alignment, whichever score was searched with.
    pub drip: DripSummary,
    /// What the rescorer and the pin file need, if either was asked for.
    pub features: Option<Box<Features>>,
    /// With `features`: a value for each of [`gradient_names`].
    pub gradients: Box<[f32]>,
}

/// DRIP's view of a PSM. docs/outputs.md defines the fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DripSummary {
    /// The calibrated log-odds.
    pub score: f64,
    /// The published score: the log probability over the number of frames.
    pub per_frame: f32,
    /// Peaks that match no ion.
    pub insertions: u16,
    /// Ions that no peak matches.
    pub deletions: u16,
    /// Peaks that match an ion.
    pub scored_peaks: u16,
    /// Ions that a peak matches.
    pub used_ions: u16,
    /// The summed normalised intensity of the matched peaks.
    pub scored_intensity: f32,
    /// Their summed distance from their ions' means.
    pub scored_error_th: f32,
    /// The matches as text: `b2@227.103,y7^2@402.215`.
    pub alignment: Box<str>,
}

/// The columns of DRIP's gradient, then of Didea's if that is the score searched with.
pub fn gradient_names(score: Score) -> Vec<String> {
    let drip = Alignment::GRADIENTS.iter().map(|name| format!("drip_slope_{name}"));
    let didea = Didea::GRADIENTS.iter().filter(|_| score == Score::Didea);
    drip.chain(didea.map(|name| format!("didea_slope_{name}"))).collect()
}

/// Describes each candidate that may be reported.
pub(super) fn describe(
    context: &SearchContext,
    fragmenter: &mut Fragmenter,
    query: &Query,
    ranked: Ranked,
) -> Vec<Scored> {
    let (hits, rank_scores) = ranked.in_order();
    if hits.is_empty() {
        return Vec::new();
    }
    let settings = context.settings;
    let mut xcorr = (settings.score != Score::Xcorr).then(|| Xcorr::new(query));
    let with_xcorr: Vec<(Peptidoform, f64)> = (hits.iter())
        .map(|hit| {
            let peptidoform = hit.peptidoform();
            (
                peptidoform,
                xcorr.as_mut().map_or(hit.score, |xcorr| xcorr.score(fragmenter, peptidoform)),
            )
        })
        .collect();
    let features = match context.features {
        true => {
            features::describe(query, fragmenter.alphabet(), &with_xcorr, settings.top as usize)
        }
        false => vec![None; hits.len()],
    };
    let xcorrs: Vec<f64> = with_xcorr.into_iter().map(|hit| hit.1).collect();
    let model = context.models.of(query.fragmentation.resolution);
    let mut drip = Drip::new(&model.drip, query);
    let didea = (context.features && settings.score == Score::Didea)
        .then(|| Didea::new(&model.didea, query));
    let mut text = String::with_capacity(512);
    let score = |(((hit, rank_score), xcorr), features): (((Hit, f64), f64), Option<Features>)| {
        let alignment = drip.align(fragmenter, hit.peptidoform());
        let didea = didea.as_ref().map(|didea| didea.gradient(fragmenter, hit.peptidoform()));
        let gradients = alignment.gradient.iter().chain(didea.iter().flatten());
        Scored {
            hit,
            rank_score,
            xcorr,
            drip: summarise(&alignment, &mut text),
            features: features.map(Box::new),
            gradients: gradients.filter(|_| context.features).map(|&value| value as f32).collect(),
        }
    };
    let all = hits.into_iter().zip(rank_scores).zip(xcorrs).zip(features);
    all.filter(|(_, features)| !context.features || features.is_some()).map(score).collect()
}

fn summarise(alignment: &Alignment, text: &mut String) -> DripSummary {
    text.clear();
    alignment.write_text(text);
    DripSummary {
        score: alignment.score,
        per_frame: alignment.per_frame as f32,
        insertions: alignment.insertions as u16,
        deletions: alignment.deletions as u16,
        scored_peaks: alignment.scored_peaks as u16,
        used_ions: alignment.used_ions as u16,
        scored_intensity: alignment.scored_intensity as f32,
        scored_error_th: alignment.scored_error_th as f32,
        alignment: text.as_str().into(),
    }
}
