//! Trains the rescorer on a sample of a search, and gives every PSM its final score and rank.

use std::io;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::rescoring::{Candidate, Criterion, Rescorer, Scratch, TooLittleData, Weights};
use crate::training_sample::{
    Contest, MOST_CANDIDATES, MOST_SPECTRA, Survey, Training, Viewer, contest,
};
use psms::{Block, Psm, Results, SearchInfo, Store};
use scoring::RescorerModel;
use trellis_core::viterbi::Simd;

/// Results whose PSMs have their final scores and ranks, and no features.
#[derive(Debug)]
pub struct Rescored {
    /// The PSMs up to `--top`, with their spectra and proteins.
    pub results: Results,
    /// What the rescorer learned, if anything.
    pub weights: Option<Weights>,
    /// Why it learned nothing, if it was meant to.
    pub notes: Vec<String>,
}

/// Replaces the search score of every PSM with the rescorer's, unless the settings say not to or
/// there is no FDR to estimate. Then it ranks them, and drops those below `--top`.
pub fn rescore(results: Results, simd: Simd) -> io::Result<Rescored> {
    let training =
        Training { most_spectra: MOST_SPECTRA, most_candidates: MOST_CANDIDATES, reuses: true };
    rescore_from(training, results, simd)
}

/// As [`rescore`], with any way of training.
#[doc(hidden)]
pub fn rescore_from(training: Training, mut results: Results, simd: Simd) -> io::Result<Rescored> {
    let search = &results.search;
    let wanted = search.settings.rescore && search.estimates_fdr() && results.matches.spectra() > 0;
    let survey = wanted.then(|| Survey::of(&results, training)).transpose()?;
    let viewer = Viewer::new(search, RescorerModel::built_in().fixed_score);
    let train = |survey| train(search, &results.matches, survey, viewer, simd);
    let trained = survey.as_ref().map(train).transpose()?;
    let note = |cause| {
        format!("too little data to train the rescorer ({cause}), so it used fixed weights")
    };
    let notes = trained.iter().filter_map(|it| it.as_ref().err()).map(note).collect();
    let trained = trained.and_then(Result::ok);

    results.matches.update(|at, block| {
        if let Some(survey) = &survey {
            set_scores(block, survey.elution(at), viewer, trained.as_ref());
        }
        block.rank(search.settings.top);
        block.psms.iter_mut().for_each(|psm| (psm.features, psm.gradients) = Default::default());
    })?;
    let weights = trained.map(|it| it.rescorer.weights());
    Ok(Rescored { results, weights, notes })
}

struct Trained<'a> {
    rescorer: Rescorer<'a>,
    /// The scores of the eligible candidates that it trained on, which need not be described again.
    known: FxHashMap<Contest, Vec<f32>>,
}

fn train<'a>(
    search: &'a SearchInfo,
    matches: &Store,
    survey: &Survey,
    viewer: Viewer,
    simd: Simd,
) -> io::Result<Result<Trained<'a>, TooLittleData>> {
    let sample = survey.of_search(matches)?;
    let (contests, spectra): (Vec<Contest>, Vec<Vec<Candidate>>) = sample.candidates(viewer);
    let spectra: Vec<&[Candidate]> = spectra.iter().map(Vec::as_slice).collect();
    let (criterion, examples) = match Criterion::learn(&search.index.alphabet, simd, &spectra) {
        Ok(learned) => learned,
        Err(cause) => return Ok(Err(cause)),
    };
    let files = survey.file_models(search.files.len(), matches, viewer, criterion, &spectra)?;
    let (rescorer, scores) = Rescorer::train(survey.training.most_spectra, examples, files);
    let known = contests.into_par_iter().zip(scores).filter_map(|(it, own)| Some((it, own?)));
    let known = known.filter(|_| survey.training.reuses);
    Ok(Ok(Trained { rescorer, known: known.collect() }))
}

/// Without a trained rescorer, the scores are the fixed ones.
fn set_scores(block: &mut Block, elution: &[f32], viewer: Viewer, trained: Option<&Trained>) {
    let mut scratch = Scratch::default();
    let Block { spectra, psms } = block;
    for psms in psms.chunk_by_mut(Psm::compete) {
        let at = psms[0].spectrum as usize;
        let known = trained.and_then(|it| it.known.get(&contest(&spectra[at], psms)));
        // Mostly all are eligible, and then nothing is left to score.
        if let Some(known) = known.filter(|it| it.len() == psms.len()) {
            psms.iter_mut().zip(known).for_each(|(psm, &score)| psm.score = score.into());
            continue;
        }
        let candidates = viewer.candidates(&spectra[at], elution[at], psms);
        let scores = match trained {
            Some(it) => it.rescorer.scores(&candidates, known, &mut scratch),
            None => candidates.iter().map(|candidate| candidate.fixed_score).collect(),
        };
        rank_eligible_first(psms, scores);
    }
}

/// Gives the PSMs of a spectrum their new scores. Those that only fill `--top` stay below the
/// eligible ones, and in the order of the search within each charge. A longer list then only adds
/// rows at its end.
fn rank_eligible_first(psms: &mut [Psm], scores: Vec<f32>) {
    let (mut least_eligible, mut others) = (f32::INFINITY, Vec::new());
    for (psm, score) in psms.iter_mut().zip(scores) {
        if psm.is_eligible() {
            psm.score = f64::from(score);
            least_eligible = least_eligible.min(score);
        } else {
            others.push((psm, score));
        }
    }
    for same_charge in others.chunk_by_mut(|a, b| a.0.charge == b.0.charge) {
        same_charge.sort_by(|a, b| b.0.score.total_cmp(&a.0.score));
        let mut ceiling = least_eligible;
        for (psm, score) in same_charge {
            ceiling = score.min(ceiling.next_down());
            psm.score = f64::from(ceiling);
        }
    }
}
