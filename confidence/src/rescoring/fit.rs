//! Fits the built-in weights to several searches, from their features and decoy labels alone.

use std::error::Error;

use psms::Results;
use scoring::{FixedScore, RescorerModel};
use trellis_core::viterbi::Simd;

use super::models::Scratch;
use super::ranker::{LabelledRows, Ranker};
use super::row::{Feature, NAMES, Row, WIDTH};
use super::{Candidate, Criterion};
use crate::training_sample::{Survey, Training, Viewer};

/// The built-in weights learn from every spectrum.
const WHOLE: Training =
    Training { most_spectra: usize::MAX, most_candidates: usize::MAX, reuses: true };

/// The labelled rows of each spectrum of one search.
type Examples = Vec<Vec<(Row, bool)>>;

/// Where the fit of the fixed score begins: XCorr's lead alone, with even odds at a lead of 1.
const FIRST_GUESS: FixedScore = FixedScore([-4.0, 4.0, 0.0, 0.0]);

/// The text of a [`RescorerModel`], or why one of `searches` cannot be learned from.
pub fn fit_rescorer(searches: &[Results]) -> Result<String, String> {
    if searches.is_empty() {
        return Err("there is no search to fit to".into());
    }
    let mut start = Ranker { weights: padded(FIRST_GUESS.0) };
    let fitted = fit(start.clone(), searches, fixed_score_examples)?;
    let fixed_score = FixedScore(std::array::from_fn(|at| fitted.weights[at]));

    // The ranker begins as the fixed score, whose terms are nearly these features.
    let features =
        [Feature::Intercept, Feature::XcorrLead, Feature::IonOddsLead, Feature::ExplainedIntensity];
    start.weights = [0.0; WIDTH];
    for (feature, weight) in features.into_iter().zip(fixed_score.0) {
        start.weights[feature as usize] = weight;
    }
    let ranker = fit(start, searches, |results| ranker_examples(results, fixed_score))?;
    // A feature that none of the searches has stays at 0, and out of the file.
    let named = NAMES.iter().map(|name| name.to_string()).zip(ranker.weights);
    let ranker = named.filter(|(_, weight)| weight.abs() > 5e-4).collect();
    Ok(RescorerModel { fixed_score, ranker }.to_string())
}

fn fit(
    start: Ranker,
    searches: &[Results],
    examples: impl Fn(&Results) -> Result<Examples, Box<dyn Error>>,
) -> Result<Ranker, String> {
    if searches.iter().any(|results| !results.search.has_features) {
        return Err("a search has no features".into());
    }
    let of_search = |(at, results)| examples(results).map_err(|why| format!("search {at}: {why}"));
    let all: Vec<Examples> = (1..).zip(searches).map(of_search).collect::<Result<_, _>>()?;
    let all: Vec<Vec<&LabelledRows>> =
        all.iter().map(|examples| examples.iter().map(Vec::as_slice).collect()).collect();
    Ok(Ranker::common_start(start, &all))
}

fn fixed_score_examples(results: &Results) -> Result<Examples, Box<dyn Error>> {
    let sample = Survey::of(results, WHOLE)?.of_search(&results.matches)?;
    let (_, all) = sample.candidates(Viewer::new(&results.search, FIRST_GUESS));
    let row = |_, it: &Candidate| Row { values: padded(FixedScore::terms(it.features)) };
    Ok(eligible_rows(&Vec::from_iter(all.iter().map(Vec::as_slice)), row))
}

/// The rows that a search with this fixed score would train its ranker on.
fn ranker_examples(results: &Results, fixed_score: FixedScore) -> Result<Examples, Box<dyn Error>> {
    let survey = Survey::of(results, WHOLE)?;
    let sample = survey.of_search(&results.matches)?;
    let viewer = Viewer::new(&results.search, fixed_score);
    let (_, all) = sample.candidates(viewer);
    let spectra = Vec::from_iter(all.iter().map(Vec::as_slice));
    let (criterion, examples) =
        Criterion::learn(&results.search.index.alphabet, Simd::best(), &spectra)?;
    let files = survey.file_models(
        results.search.files.len(),
        &results.matches,
        viewer,
        criterion,
        &spectra,
    )?;
    let models = examples.train_models(files);
    let tops = &examples.top_candidates;
    let mut scratch = Scratch::default();
    Ok(eligible_rows(&spectra, |at, it| models.row(it, tops[at], &mut scratch)))
}

/// `row` is given the position of a spectrum and one of its candidates.
fn eligible_rows(
    spectra: &[&[Candidate]],
    mut row: impl FnMut(usize, &Candidate) -> Row,
) -> Examples {
    let rows = |(at, candidates): (usize, &&[Candidate])| {
        let eligible = candidates.iter().filter(|it| it.is_eligible);
        eligible.map(|it| (row(at, it), it.is_decoy)).collect()
    };
    spectra.iter().enumerate().map(rows).collect()
}

fn padded(values: [f32; 4]) -> [f32; WIDTH] {
    std::array::from_fn(|at| values.get(at).copied().unwrap_or(0.0))
}
