//! Sets each label against wrong peptides, to choose the constants of a score by its merit.

use rayon::prelude::*;
use search_settings::Tolerance;
use trellis_core::chemistry::{Alphabet, Fragmenter, Peptidoform, Resolution};
use trellis_core::index::{Index, IndexError};
use trellis_core::viterbi::{Simd, Width};

use super::labelled::Labelled;
use super::merit::{Outcome, merit};
use crate::engine::{Engine, Lane, Window};
use crate::scores::{Query, Scorer, Xcorr};

/// More labelled spectra than this are sampled evenly.
const MAX_CONTESTS: usize = 3000;
/// How many of XCorr's best peptidoforms a label competes with.
const RIVALS: usize = 14;
/// About how many candidates stand for the whole window.
const SAMPLE: u64 = 12;
/// A change that gains less merit than this, summed over the labels, is taken for chance.
const LEAST_GAIN: f64 = 3.0;

/// A label and the peptidoforms of its precursor window.
pub(super) struct Contest<'a> {
    pub query: Query<'a>,
    pub alphabet: &'a Alphabet,
    pub label: Peptidoform<'a>,
    /// XCorr's best, without those that have the label's own theoretical spectrum.
    rivals: Vec<Rival>,
    /// Candidates spread evenly by mass.
    pub sample: Vec<Box<[u8]>>,
}

struct Rival {
    codes: Box<[u8]>,
    /// Whether it has half of the label's ions or more. Such a match is hardly wrong.
    is_relative: bool,
}

impl Contest<'_> {
    /// The label, then its rivals.
    pub fn peptidoforms(&self) -> impl Iterator<Item = Peptidoform<'_>> {
        [self.label].into_iter().chain(self.rivals.iter().map(|rival| Peptidoform(&rival.codes)))
    }
}

/// The contests of a training set.
pub(super) struct Contests<'a> {
    pub all: Vec<Contest<'a>>,
    pub resolution: Resolution,
}

impl<'a> Contests<'a> {
    pub fn new(
        indexes: &'a [Index],
        labelled: &'a [Labelled],
        resolution: Resolution,
        tolerance: Tolerance,
    ) -> Result<Self, IndexError> {
        let contest = |engines: &mut Vec<Engine>, one: &'a Labelled| {
            let (index, query, label) =
                (&indexes[one.index], one.query(resolution), Peptidoform(&one.codes));
            let engine = &mut engines[one.index];
            let window = Window::new(query.mass, query.charge, tolerance, &[0]);
            let mut lanes = [Lane::new(Xcorr::new(&query), &window, RIVALS)];
            engine.trellis(query.fragmentation, &mut lanes)?;
            let [Lane { top, candidates, .. }] = lanes;
            let mut sample = Collector(Vec::new());
            engine.sample(&mut sample, &window, candidates.div_ceil(SAMPLE).max(1) as usize)?;

            let mut bins = |peptidoform: Peptidoform| -> Vec<u32> {
                let ions = engine.fragmenter.spectrum(peptidoform, query.fragmentation);
                ions.iter().map(|ion| ion.bin).collect()
            };
            let own = bins(label);
            let rival = |codes: Box<[u8]>| {
                let bins = bins(Peptidoform(&codes));
                let shared = own.iter().filter(|bin| bins.contains(bin)).count();
                (bins != own).then(|| Rival { codes, is_relative: 2 * shared >= own.len() })
            };
            let rivals = top.hits.into_iter().map(|hit| hit.codes).filter_map(rival).collect();
            Ok(Contest { query, alphabet: index.alphabet(), label, rivals, sample: sample.0 })
        };
        let count = labelled.len().min(MAX_CONTESTS);
        let sample = (0..count).into_par_iter().map(|at| &labelled[at * labelled.len() / count]);
        let engine = |index| Engine::new(index, Simd::best(), Width::Exact);
        let all = sample.map_init(|| indexes.iter().map(engine).collect(), contest);
        Ok(Self { all: all.collect::<Result<_, IndexError>>()?, resolution })
    }

    /// The [`merit`] of a score. `scores` gives the calibrated score of each of
    /// [`Contest::peptidoforms`].
    pub fn merit(&self, scores: impl Fn(&Contest) -> Vec<f64> + Sync) -> f64 {
        let outcome = |contest: &Contest| {
            let scores = scores(contest);
            let rivals = contest.rivals.iter().zip(&scores[1..]);
            let wrong = rivals.filter(|(rival, _)| !rival.is_relative);
            Outcome {
                label: scores[0],
                leads: scores[1..].iter().map(|rival| scores[0] - rival).collect(),
                best_wrong: wrong.fold(f64::NEG_INFINITY, |best, (_, &score)| score.max(best)),
            }
        };
        merit(&self.all.par_iter().map(outcome).collect::<Vec<_>>())
    }

    /// Replaces `best` with `other`, each a merit and its model, if that is clearly better.
    pub fn keep_better<M>(&self, best: &mut (f64, M), other: (f64, M)) {
        if (other.0 - best.0) * self.all.len() as f64 > LEAST_GAIN {
            *best = other;
        }
    }
}

/// Keeps the peptidoforms that it is asked to score.
struct Collector(Vec<Box<[u8]>>);

impl Scorer for Collector {
    fn score(&mut self, _: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.0.push(peptidoform.0.into());
        0.0
    }
}
