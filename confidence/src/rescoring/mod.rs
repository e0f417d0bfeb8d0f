//! Rescores matches with models that are learned from the search itself, under cross-validation.
//!
//! The fixed score picks confident matches. From those, [`models`] learns fragment heights, m/z
//! errors and elution, and [`ranker`] then learns to weigh all the evidence. No score depends on
//! the thread count, or on the order of the spectra. Training takes bounded time and memory for
//! each file.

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
use trellis_core::viterbi::Simd;
use xxhash_rust::xxh3::xxh3_64_with_seed;

pub use self::fit::fit_rescorer;
use self::models::FeatureModels;
pub(super) use self::models::{FileModels, Scratch};
pub(super) use self::precursor_evidence::PrecursorEvidence;
use self::ranker::{LabelledRows, Ranker};
pub(crate) use self::regression::median;
use self::row::NAMES;
use super::q_values;
use scoring::features::Features;

/// The fewest confident matches from which anything is learned.
const LEAST_CONFIDENT: usize = 40;
/// With fewer at 1% FDR, matches up to 5% count as confident, and there are more folds.
const PLENTY_CONFIDENT: usize = 2000;
/// The rows of this many spectra are made together.
const SPECTRA_PER_TASK: usize = 128;

/// A PSM as the rescorer sees it: without its proteins.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub peptidoform: Peptidoform<'a>,
    /// Its neutral mass, and its [`composition_hash`].
    pub mass: f64,
    pub composition: u32,
    pub shift: Option<Shift>,
    pub mass_offset: f64,
    pub precursor: PrecursorEvidence<'a>,
    /// Read only to choose and to label training examples.
    pub is_decoy: bool,
    pub features: &'a Features,
    /// That of `features`, which lie elsewhere in memory.
    pub is_eligible: bool,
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
    /// The [`IonType::index`] of each type of ion that it can have, and how many those are.
    fn ion_indices(&self) -> ([usize; IonType::COUNT], usize) {
        let (mut indices, mut count) = ([0; IonType::COUNT], 0);
        IonType::all(self.fragmentation.series, self.charge).for_each(|ion_type| {
            indices[count] = ion_type.index();
            count += 1;
        });
        (indices, count)
    }

    /// From 0, for about 30 peaks or fewer, to 6.
    #[inline]
    fn peaks_class(&self) -> usize {
        ((2.0 * self.features.ln_peaks) as usize).saturating_sub(6)
    }
}

/// Blind to the order of the residues, to modifications and to I for L.
pub(super) fn composition_hash(alphabet: &Alphabet, peptidoform: Peptidoform) -> u32 {
    let letter = |&code: &u8| match alphabet.letter(code) {
        b'I' => u64::from(b'L'),
        letter => u64::from(letter),
    };
    let sum: u64 = peptidoform.residues().iter().map(letter).map(|letter| letter.pow(4)).sum();
    (sum.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

/// Candidates lie all over the memory. A loop that does nothing but read them waits for many at once,
/// and leaves them in the cache for the work that follows.
fn fetch<'a>(candidates: impl Iterator<Item = &'a Candidate<'a>> + Clone) {
    let near = candidates.clone().fold(0, |sum, it| {
        sum + it.peptidoform.0.first().map_or(0, |&code| usize::from(code))
            + it.features.matches.len()
            + it.features.xcorr.to_bits() as usize
    });
    let ends = candidates.flat_map(|it| [it.features.matches.first(), it.features.matches.last()]);
    std::hint::black_box(ends.fold(near, |sum, it| sum + it.map_or(0, |it| usize::from(it.rank))));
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

/// Divides peptides by their composition. It also carries what all training needs.
#[derive(Clone, Copy)]
struct Folds<'a> {
    alphabet: &'a Alphabet,
    simd: Simd,
    count: usize,
}

impl Folds<'_> {
    #[inline]
    fn of(self, candidate: &Candidate) -> usize {
        (candidate.composition % self.count as u32) as usize
    }

    /// Whether some of `candidates` are left whichever fold is held out.
    fn split(self, candidates: &[&Candidate]) -> bool {
        candidates.iter().any(|candidate| self.of(candidate) != self.of(candidates[0]))
    }
}

/// Which top candidates count as correct, and how the peptides are divided.
#[derive(Clone, Copy)]
pub(super) struct Criterion<'a> {
    folds: Folds<'a>,
    least_fixed_score: f32,
}

/// The spectra of a training sample. Only eligible candidates are learned from, and every spectrum
/// has one.
pub(super) struct Examples<'a, 'p> {
    criterion: Criterion<'a>,
    spectra: &'p [&'p [Candidate<'p>]],
    top_candidates: Vec<&'p Candidate<'p>>,
    /// Their positions, in a random order.
    order: Vec<usize>,
}

impl<'a> Criterion<'a> {
    /// From a sample of the whole search.
    pub fn learn<'p>(
        alphabet: &'a Alphabet,
        simd: Simd,
        spectra: &'p [&'p [Candidate<'p>]],
    ) -> Result<(Self, Examples<'a, 'p>), TooLittleData> {
        let (top_candidates, order) = tops_and_order(spectra);
        let fixed = |it: &&Candidate| (f64::from(it.fixed_score), it.is_decoy);
        let q = q_values(&top_candidates.iter().map(fixed).collect::<Vec<_>>());
        let confident = |most_q: f64| {
            let chosen = top_candidates.iter().zip(&q);
            chosen.filter(move |(it, q)| **q <= most_q && !it.is_decoy).map(|it| it.0.fixed_score)
        };
        let (most_q, count) =
            if confident(0.01).count() >= PLENTY_CONFIDENT { (0.01, 3) } else { (0.05, 8) };
        let (folds, least_fixed_score) =
            (Folds { alphabet, simd, count }, confident(most_q).fold(f32::INFINITY, f32::min));
        let criterion = Self { folds, least_fixed_score };
        let examples = Examples { criterion, spectra, top_candidates, order };
        let [correct, wrong] = examples.correct_and_wrong();
        if correct.len() < LEAST_CONFIDENT || !folds.split(&correct) {
            Err(TooLittleData::Confident(correct.len()))
        } else if !folds.split(&wrong) {
            Err(TooLittleData::Decoys)
        } else {
            Ok((criterion, examples))
        }
    }

    /// Learns the calibration and the elution of one file, from a sample of its spectra.
    pub fn file_models(self, spectra: &[&[Candidate]]) -> FileModels {
        let (top_candidates, order) = tops_and_order(spectra);
        let examples = Examples { criterion: self, spectra, top_candidates, order };
        let [correct, wrong] = examples.correct_and_wrong();
        FileModels::train(self.folds, &correct, &wrong)
    }
}

impl<'a, 'p> Examples<'a, 'p> {
    /// The confident top candidates, and the eligible decoys.
    fn correct_and_wrong(&self) -> [Vec<&'p Candidate<'p>>; 2] {
        let least = self.criterion.least_fixed_score;
        let tops = self.order.iter().map(|&at| self.top_candidates[at]);
        let all = self.order.par_iter().flat_map_iter(|&at| self.spectra[at]);
        [
            tops.filter(|it| !it.is_decoy && it.fixed_score >= least).collect(),
            all.filter(|it| it.is_decoy && it.is_eligible).collect(),
        ]
    }

    fn train_models(&self, files: Vec<FileModels>) -> FeatureModels<'a> {
        let [correct, wrong] = self.correct_and_wrong();
        FeatureModels::train(self.criterion.folds, files, &correct, &wrong)
    }
}

/// All that has been learned from a search.
pub(super) struct Rescorer<'a> {
    folds: Folds<'a>,
    models: FeatureModels<'a>,
    /// By the fold that each has not seen.
    rankers: Vec<Ranker>,
}

impl<'a> Rescorer<'a> {
    /// The rankers learn from `most_spectra` of the examples. For each of those, it also gives the
    /// scores of the eligible candidates.
    pub fn train(
        most_spectra: usize,
        examples: Examples<'a, '_>,
        files: Vec<FileModels>,
    ) -> (Self, Vec<Option<Vec<f32>>>) {
        let (folds, models) = (examples.criterion.folds, examples.train_models(files));
        let Examples { spectra, top_candidates, order, .. } = examples;
        let sample = &order[..order.len().min(most_spectra)];
        let eligible = |at: usize| spectra[at].iter().filter(|it| it.is_eligible);
        // Training reads the rows many times in the order of the sample, so they are laid out in it.
        let labelled = |scratch: &mut Scratch, some: &[usize]| {
            let all = Vec::from_iter(some.iter().flat_map(|&at| spectra[at]));
            fetch(all.iter().copied());
            let (mut rows, mut ends) = (Vec::with_capacity(all.len()), vec![0]);
            for &at in some {
                let top = top_candidates[at];
                rows.extend(eligible(at).map(|it| (models.row(it, top, scratch), it.is_decoy)));
                ends.push(rows.len());
            }
            (rows, ends)
        };
        let parts: Vec<_> =
            sample.par_chunks(SPECTRA_PER_TASK).map_init(Scratch::default, labelled).collect();
        let rows =
            parts.iter().flat_map(|(rows, ends)| ends.windows(2).map(|it| &rows[it[0]..it[1]]));
        // A spectrum is in the fold of its top candidate, so the spectra of one peptide stay together.
        let rows: Vec<(&LabelledRows, usize)> =
            rows.zip(sample.iter().map(|&at| folds.of(top_candidates[at]))).collect();
        let start = Ranker::built_in();
        let train = |held_out: usize| {
            let others = rows.iter().filter(|(_, fold)| *fold != held_out);
            Ranker::train(folds.simd, &start, &Vec::from_iter(others.map(|it| it.0)))
        };
        let rankers: Vec<Ranker> =
            (0..folds.count).into_par_iter().with_max_len(1).map(train).collect();

        let score = |(rows, fold): (&LabelledRows, usize)| {
            rows.iter().map(|(row, _)| rankers[fold].score(row)).collect()
        };
        let known: Vec<Vec<f32>> = rows.into_par_iter().map(score).collect();
        let mut scores = vec![None; spectra.len()];
        sample.iter().zip(known).for_each(|(&at, own)| scores[at] = Some(own));
        (Self { folds, models, rankers }, scores)
    }

    /// The log-odds that each candidate of a spectrum is correct. Those of the eligible ones are
    /// `known` if it trained on that spectrum.
    pub fn scores(
        &self,
        candidates: &[Candidate],
        known: Option<&Vec<f32>>,
        scratch: &mut Scratch,
    ) -> Vec<f32> {
        let top = top_candidate(candidates);
        let ranker = &self.rankers[self.folds.of(top)];
        let mut known = known.into_iter().flatten().copied();
        let score = |candidate: &Candidate| {
            let known = candidate.is_eligible.then(|| known.next()).flatten();
            known.unwrap_or_else(|| ranker.score(&self.models.row(candidate, top, scratch)))
        };
        candidates.iter().map(score).collect()
    }

    pub fn weights(&self) -> Weights {
        Weights::mean(&self.rankers)
    }
}

/// The top candidate of each spectrum, and the positions of the spectra in a random order.
fn tops_and_order<'p, 'a>(spectra: &[&'p [Candidate<'a>]]) -> (Vec<&'p Candidate<'a>>, Vec<usize>) {
    let top_candidates: Vec<&Candidate> =
        spectra.par_iter().map(|candidates| top_candidate(candidates)).collect();
    let mut order: Vec<usize> = (0..spectra.len()).collect();
    order.par_sort_by_cached_key(|&at| shuffle_key(top_candidates[at]));
    (top_candidates, order)
}

/// The best eligible candidate by the fixed score. It picks examples to learn from, and no winner.
/// Of equals it is the first, in the search's order, whose ties go by hash.
fn top_candidate<'p, 'a>(candidates: &'p [Candidate<'a>]) -> &'p Candidate<'a> {
    let merit = |candidate: &Candidate| (candidate.is_eligible, candidate.fixed_score);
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
