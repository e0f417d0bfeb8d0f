//! Turns the hits of a query into PSMs, while its peaks are still at hand.

use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::chemistry::{Form, Fragmenter};

use super::Context;
use super::chunk::Task;
use super::rank::Ranked;
use crate::features;
use crate::results::{DripSummary, Origin, Psm};
use crate::scoring::{Alignment, Didea, Drip, Query, Scorer, Xcorr};
use crate::settings::Score;

/// Appends a PSM for each hit that may be reported. Its `spectrum` is the task's entry, and its origins lack flanks.
pub(super) fn describe(
    context: &Context,
    fragmenter: &mut Fragmenter,
    task: &Task,
    query: &Query,
    ranked: Ranked,
    psms: &mut Vec<Psm>,
) {
    if ranked.hits.is_empty() {
        return;
    }
    let settings = context.settings;
    let mut xcorr = (settings.score != Score::Xcorr).then(|| Xcorr::new(query));
    let hits: Vec<(Form, f64)> = (ranked.hits.iter())
        .map(|hit| {
            let form = hit.form();
            (form, xcorr.as_mut().map_or(hit.score, |xcorr| xcorr.score(fragmenter, form)))
        })
        .collect();
    let evidence = match context.features {
        true => features::describe(query, fragmenter.alphabet(), &hits, settings.top as usize),
        false => vec![None; hits.len()],
    };
    let xcorrs: Vec<f64> = hits.into_iter().map(|hit| hit.1).collect();
    let model = context.models.of(task.how.resolution);
    let mut drip = Drip::new(&model.drip, query);
    let didea = (context.features && settings.score == Score::Didea)
        .then(|| Didea::new(&model.didea, query));
    let mut text = String::with_capacity(512);
    for ((hit, xcorr), evidence) in ranked.hits.into_iter().zip(xcorrs).zip(evidence) {
        if context.features && evidence.is_none() {
            continue;
        }
        let alignment = drip.align(fragmenter, hit.form());
        let error =
            |isotope: &i8| (query.mass - hit.mass - f64::from(*isotope) * ISOTOPE_STEP).abs();
        let isotope_error =
            settings.isotope_errors.iter().copied().min_by(|a, b| error(a).total_cmp(&error(b)));
        let didea_slopes = didea.as_ref().map(|didea| didea.gradient(fragmenter, hit.form()));
        let slopes = alignment.gradient.iter().chain(didea_slopes.iter().flatten());
        let origins = hit.occurrences.iter();
        psms.push(Psm {
            spectrum: task.entry,
            charge: query.charge,
            precursor_mz: task.precursor.mz,
            candidates: ranked.candidates,
            isotope_error: isotope_error.unwrap_or(0),
            mass: hit.mass,
            is_decoy: hit.is_decoy,
            origins: origins
                .map(|at| Origin {
                    protein: at.protein,
                    start: at.start,
                    before: b'-',
                    after: b'-',
                })
                .collect(),
            other_spellings: Box::default(),
            search_score: hit.score,
            xcorr,
            drip: summarise(&alignment, &mut text),
            gradients: slopes.filter(|_| context.features).map(|&slope| slope as f32).collect(),
            evidence: evidence.map(Box::new),
            score: hit.score,
            rank: 0,
            q_value: None,
            error_probability: None,
            codes: hit.codes,
        });
    }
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
