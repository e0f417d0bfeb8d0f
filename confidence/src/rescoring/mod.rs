//! Rescores matches with models that are learned from the search itself, under cross-validation.
//!
//! The fixed score picks confident matches. From those, [`models`] learns fragment heights, m/z
//! errors and elution, and [`ranker`] then learns to weigh all the evidence. No score depends on
//! the thread count, or on the order of the spectra. Training takes bounded time for each file.

mod calibration;
mod elution;
mod fit;
mod fragments;
mod intensities;
mod models;
mod network;
mod precursor_errors;
mod precursor_evidence;
mod ranker;
mod regression;
mod row;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use trellis_core::chemistry::{Alphabet, Fragmentation, IonType, Peptidoform, Shift};
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub use self::fit::fit_rescorer;
use self::models::{FeatureModels, Scratch};
pub(super) use self::precursor_evidence::PrecursorEvidence;
use self::ranker::{LabelledRows, Ranker};
pub(crate) use self::regression::median;
use self::row::{NAMES, Row};
use super::q_values;
use scoring::features::Features;

/// The most spectra that the ranker learns from.
const MOST_SPECTRA: usize = 60_000;
/// The fewest confident matches from which anything is learned.
const LEAST_CONFIDENT: usize = 40;
/// With fewer at 1% FDR, matches up to 5% count as confident, and there are more folds.
const PLENTY_CONFIDENT: usize = 2000;

/// A PSM as the rescorer sees it: without its proteins.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub peptidoform: Peptidoform<'a>,
    pub shift: Option<Shift>,
    pub mass_offset: f64,
    pub precursor: PrecursorEvidence<'a>,
    /// Read only to choose and to label training examples.
    pub is_decoy: bool,
    pub features: &'a Features,
    pub fixed_score: f32,
    pub drip: f32,
    pub candidates: u64,
    /// The length of the shortest peptides in the index.
    pub min_length: u8,
    pub charge: u8,
    pub observed_mass: f64,
    pub fragmentation: Fragmentation,
    /// The position of its file.
    pub file: usize,
    /// The share of the file's spectra that came earlier, or 0 if that is unknown.
    pub elution: f32,
}

impl Candidate<'_> {
    fn ion_types(&self) -> impl Iterator<Item = IonType> + Clone {
        IonType::all(self.fragmentation.series, self.charge)
    }

    /// From 0, for about 30 peaks or fewer, to 6.
    fn peaks_class(&self) -> usize {
        ((2.0 * self.features.ln_peaks) as usize).saturating_sub(6)
    }
}

/// The name and learned weight of each feature: log-odds per unit, averaged over the folds.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights(pub Vec<(&'static str, f32)>);

impl Weights {
    fn mean(rankers: &[Ranker]) -> Self {
        let sum = |at: usize| rankers.iter().map(|ranker| ranker.weights[at]).sum::<f32>();
        let weight = |(at, &name)| (name, sum(at) / rankers.len() as f32);
        Self(NAMES.iter().enumerate().map(weight).collect())
    }
}

/// Why nothing was learned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum TooLittleData {
    #[error("too few matches are decoys")]
    Decoys,
    #[error("{0} matches are confident, and it takes {LEAST_CONFIDENT} of varied sequence")]
    Confident(usize),
}

/// Divides peptides, blind to the order of their residues, to modifications and to I for L.
#[derive(Clone, Copy)]
struct Folds<'a> {
    alphabet: &'a Alphabet,
    count: usize,
}

impl Folds<'_> {
    fn of(self, peptidoform: Peptidoform) -> usize {
        let letter = |&code: &u8| match self.alphabet.symbol(code).letter {
            b'I' => u64::from(b'L'),
            letter => u64::from(letter),
        };
        let sum: u64 = peptidoform.residues().iter().map(letter).map(|letter| letter.pow(4)).sum();
        (sum.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % self.count
    }

    /// Whether some of `candidates` are left whichever fold is held out.
    fn split(self, candidates: &[&Candidate]) -> bool {
        candidates
            .iter()
            .any(|candidate| self.of(candidate.peptidoform) != self.of(candidates[0].peptidoform))
    }
}

/// The log-odds that each match of each spectrum is correct. Only eligible candidates are
/// learned from, and every spectrum has one.
pub(super) fn learned_scores(
    alphabet: &Alphabet,
    spectra: &[&[Candidate]],
) -> Result<(Vec<Vec<f32>>, Weights), TooLittleData> {
    learn_from(MOST_SPECTRA, alphabet, spectra)
}

fn learn_from(
    most_spectra: usize,
    alphabet: &Alphabet,
    spectra: &[&[Candidate]],
) -> Result<(Vec<Vec<f32>>, Weights), TooLittleData> {
    let (top_candidates, order) = tops_and_order(spectra);
    let (folds, models) = train_models(alphabet, spectra, &top_candidates, &order)?;

    let example = |scratch: &mut Scratch, at: usize, eligible: bool| -> Vec<(Row, bool)> {
        let chosen =
            spectra[at].iter().filter(|candidate| candidate.features.is_eligible == eligible);
        chosen
            .map(|candidate| {
                (models.row(candidate, top_candidates[at], scratch), candidate.is_decoy)
            })
            .collect()
    };
    let sample = &order[..order.len().min(most_spectra)];
    let mut in_sample = vec![false; spectra.len()];
    sample.iter().for_each(|&at| in_sample[at] = true);
    let examples: Vec<Option<Vec<(Row, bool)>>> = (in_sample.par_iter().enumerate())
        .map_init(Scratch::default, |scratch, (at, wanted)| {
            wanted.then(|| example(scratch, at, true))
        })
        .collect();

    // A spectrum is in the fold of its top candidate, so the spectra of one peptide stay together.
    let spectrum_folds: Vec<usize> =
        top_candidates.iter().map(|candidate| folds.of(candidate.peptidoform)).collect();
    let start = Ranker::built_in();
    let train = |held_out: usize| {
        let others = sample.iter().filter(|&&at| spectrum_folds[at] != held_out);
        Ranker::train(
            &start,
            &others.filter_map(|&at| examples[at].as_deref()).collect::<Vec<&LabelledRows>>(),
        )
    };
    let rankers: Vec<Ranker> = (0..folds.count).into_par_iter().map(train).collect();

    let score = |scratch: &mut Scratch, (at, known): (usize, Option<Vec<(Row, bool)>>)| {
        let eligible = known.unwrap_or_else(|| example(scratch, at, true));
        let mut rows = [example(scratch, at, false), eligible].map(Vec::into_iter);
        let row = |candidate: &Candidate| rows[usize::from(candidate.features.is_eligible)].next();
        spectra[at]
            .iter()
            .filter_map(row)
            .map(|(row, _)| rankers[spectrum_folds[at]].score(&row))
            .collect()
    };
    let scores = examples.into_par_iter().enumerate().map_init(Scratch::default, score).collect();
    Ok((scores, Weights::mean(&rankers)))
}

/// The top candidate of each spectrum, and the positions of the spectra in a random order.
fn tops_and_order<'p, 'a>(spectra: &[&'p [Candidate<'a>]]) -> (Vec<&'p Candidate<'a>>, Vec<usize>) {
    let top_candidates: Vec<&Candidate> =
        spectra.iter().map(|candidates| top_candidate(candidates)).collect();
    let mut order: Vec<usize> = (0..spectra.len()).collect();
    order.sort_by_cached_key(|&at| shuffle_key(top_candidates[at]));
    (top_candidates, order)
}

/// Learns from the confident top candidates and the eligible decoys, taking the spectra in `order`.
fn train_models<'a>(
    alphabet: &'a Alphabet,
    spectra: &[&[Candidate]],
    top_candidates: &[&Candidate],
    order: &[usize],
) -> Result<(Folds<'a>, FeatureModels<'a>), TooLittleData> {
    let fixed = |candidate: &&Candidate| (f64::from(candidate.fixed_score), candidate.is_decoy);
    let q = q_values(&top_candidates.iter().map(fixed).collect::<Vec<_>>());
    let confident = |most_q: f64| -> Vec<&Candidate> {
        let chosen = order.iter().filter(|&&at| q[at] <= most_q && !top_candidates[at].is_decoy);
        chosen.map(|&at| top_candidates[at]).collect()
    };
    let (correct, count) = match confident(0.01) {
        plenty if plenty.len() >= PLENTY_CONFIDENT => (plenty, 3),
        _ => (confident(0.05), 8),
    };
    let folds = Folds { alphabet, count };
    let all = order.iter().flat_map(|&at| spectra[at]);
    let wrong: Vec<&Candidate> =
        all.filter(|candidate| candidate.is_decoy && candidate.features.is_eligible).collect();
    if correct.len() < LEAST_CONFIDENT || !folds.split(&correct) {
        return Err(TooLittleData::Confident(correct.len()));
    } else if !folds.split(&wrong) {
        return Err(TooLittleData::Decoys);
    }
    let files = top_candidates.iter().map(|candidate| candidate.file + 1).max().unwrap_or(0);
    Ok((folds, FeatureModels::train(folds, files, &correct, &wrong)))
}

/// The best eligible candidate by the fixed score. It picks examples to learn from, and no winner.
/// Of equals it is the first, in the search's order, whose ties go by hash.
fn top_candidate<'p, 'a>(candidates: &'p [Candidate<'a>]) -> &'p Candidate<'a> {
    let merit = |candidate: &Candidate| (candidate.features.is_eligible, candidate.fixed_score);
    candidates.iter().fold(&candidates[0], |best, candidate| {
        if merit(candidate) > merit(best) { candidate } else { best }
    })
}

/// A number that orders spectra at random, and depends only on their contents.
fn shuffle_key(candidate: &Candidate) -> u64 {
    let bits = u64::from(candidate.features.ion_odds.to_bits()) << 32
        | u64::from(candidate.elution.to_bits());
    xxh3_64_with_seed(candidate.peptidoform.0, candidate.observed_mass.to_bits() ^ bits)
}
