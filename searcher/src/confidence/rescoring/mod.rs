//! Rescores matches with models that are learned from the search itself, under cross-validation.
//!
//! The fixed score picks confident matches. From those, [`models`] learns fragment heights, m/z
//! errors and elution, and [`ranker`] then learns to weigh all the evidence. No score depends on the
//! thread count, or on the order of the spectra. Training takes bounded time for each file.

mod calibration;
mod elution;
mod fragments;
mod intensities;
mod models;
mod network;
mod ranker;
mod regression;
mod row;
mod shifts;
#[cfg(test)]
mod tests;

use rayon::prelude::*;
use trellis_core::chemistry::{Alphabet, Form, Fragmentation};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use self::models::{Models, Scratch};
use self::ranker::{Example, Ranker};
use self::row::Row;
use super::q_values;
use crate::features::{Channel, Evidence};

/// The most spectra that the ranker learns from.
const MOST_SPECTRA: usize = 60_000;
/// The fewest confident matches from which anything is learned.
const LEAST_CONFIDENT: usize = 40;
/// With fewer at 1% FDR, matches up to 5% count as confident, and there are more folds.
const PLENTY_CONFIDENT: usize = 2000;

/// A match as the rescorer sees it: without its proteins.
#[derive(Clone, Copy)]
pub(super) struct Psm<'a> {
    pub form: Form<'a>,
    /// Read only to choose and to label training examples.
    pub is_decoy: bool,
    pub evidence: &'a Evidence,
    pub drip: f32,
    pub candidates: u64,
    pub charge: u8,
    pub observed_mass: f64,
    pub fragmentation: Fragmentation,
    /// The position of its file.
    pub file: usize,
    /// The share of the file's spectra that came earlier, or 0 if that is unknown.
    pub elution: f32,
}

impl Psm<'_> {
    fn channels(&self) -> impl Iterator<Item = Channel> + Clone {
        Channel::all(self.fragmentation.series, self.charge)
    }

    /// From 0, for about 30 peaks or fewer, to 6.
    fn peaks_class(&self) -> usize {
        ((2.0 * self.evidence.ln_peaks) as usize).saturating_sub(6)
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
    fn of(self, form: Form) -> usize {
        let letter = |&code: &u8| match self.alphabet.symbol(code).letter {
            b'I' => u64::from(b'L'),
            letter => u64::from(letter),
        };
        let sum: u64 = form.residues().iter().map(letter).map(|letter| letter.pow(4)).sum();
        (sum.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % self.count
    }

    /// Whether some of `psms` are left whichever fold is held out.
    fn split(self, psms: &[&Psm]) -> bool {
        psms.iter().any(|psm| self.of(psm.form) != self.of(psms[0].form))
    }
}

/// The log-odds that each match of each spectrum is correct. Every spectrum has a contender, and
/// only contenders are learned from.
pub(super) fn learned_scores(
    alphabet: &Alphabet,
    spectra: &[&[Psm]],
) -> Result<Vec<Vec<f32>>, TooLittleData> {
    learn_from(MOST_SPECTRA, alphabet, spectra)
}

fn learn_from(
    most_spectra: usize,
    alphabet: &Alphabet,
    spectra: &[&[Psm]],
) -> Result<Vec<Vec<f32>>, TooLittleData> {
    let leaders: Vec<&Psm> = spectra.iter().map(|psms| leader(psms)).collect();
    let mut order: Vec<usize> = (0..spectra.len()).collect();
    order.sort_by_cached_key(|&at| shuffle_key(leaders[at]));
    let (folds, models) = train_models(alphabet, spectra, &leaders, &order)?;

    let example = |scratch: &mut Scratch, at: usize, contenders: bool| -> Vec<(Row, bool)> {
        let chosen = spectra[at].iter().filter(|psm| psm.evidence.is_contender == contenders);
        chosen.map(|psm| (models.row(psm, leaders[at], scratch), psm.is_decoy)).collect()
    };
    let sample = &order[..order.len().min(most_spectra)];
    let mut in_sample = vec![false; spectra.len()];
    sample.iter().for_each(|&at| in_sample[at] = true);
    let examples: Vec<Option<Vec<(Row, bool)>>> = (in_sample.par_iter().enumerate())
        .map_init(Scratch::default, |scratch, (at, wanted)| {
            wanted.then(|| example(scratch, at, true))
        })
        .collect();

    // A spectrum is in the fold of its leader, so the spectra of one peptide stay together.
    let spectrum_folds: Vec<usize> = leaders.iter().map(|psm| folds.of(psm.form)).collect();
    let train = |held_out: usize| {
        let others = sample.iter().filter(|&&at| spectrum_folds[at] != held_out);
        Ranker::train(&others.filter_map(|&at| examples[at].as_deref()).collect::<Vec<&Example>>())
    };
    let rankers: Vec<Ranker> = (0..folds.count).into_par_iter().map(train).collect();

    let score = |scratch: &mut Scratch, (at, known): (usize, Option<Vec<(Row, bool)>>)| {
        let contenders = known.unwrap_or_else(|| example(scratch, at, true));
        let mut rows = [example(scratch, at, false), contenders].map(Vec::into_iter);
        let row = |psm: &Psm| rows[usize::from(psm.evidence.is_contender)].next();
        spectra[at]
            .iter()
            .filter_map(row)
            .map(|(row, _)| rankers[spectrum_folds[at]].score(&row))
            .collect()
    };
    Ok(examples.into_par_iter().enumerate().map_init(Scratch::default, score).collect())
}

/// Learns from the confident leaders and the decoy contenders, taking the spectra in `order`.
fn train_models<'a>(
    alphabet: &'a Alphabet,
    spectra: &[&[Psm]],
    leaders: &[&Psm],
    order: &[usize],
) -> Result<(Folds<'a>, Models<'a>), TooLittleData> {
    let fixed = |psm: &&Psm| (f64::from(psm.evidence.fixed_score()), psm.is_decoy);
    let q = q_values(&leaders.iter().map(fixed).collect::<Vec<_>>());
    let confident = |most_q: f64| -> Vec<&Psm> {
        let chosen = order.iter().filter(|&&at| q[at] <= most_q && !leaders[at].is_decoy);
        chosen.map(|&at| leaders[at]).collect()
    };
    let (correct, count) = match confident(0.01) {
        plenty if plenty.len() >= PLENTY_CONFIDENT => (plenty, 3),
        _ => (confident(0.05), 8),
    };
    let folds = Folds { alphabet, count };
    let all = order.iter().flat_map(|&at| spectra[at]);
    let wrong: Vec<&Psm> = all.filter(|psm| psm.is_decoy && psm.evidence.is_contender).collect();
    if correct.len() < LEAST_CONFIDENT || !folds.split(&correct) {
        return Err(TooLittleData::Confident(correct.len()));
    } else if !folds.split(&wrong) {
        return Err(TooLittleData::Decoys);
    }
    let files = leaders.iter().map(|psm| psm.file + 1).max().unwrap_or(0);
    Ok((folds, Models::train(folds, files, &correct, &wrong)))
}

/// The best contender by the fixed score. Of equals it is the first.
fn leader<'p, 'a>(psms: &'p [Psm<'a>]) -> &'p Psm<'a> {
    let merit = |psm: &Psm| (psm.evidence.is_contender, psm.evidence.fixed_score());
    psms.iter().fold(&psms[0], |best, psm| if merit(psm) > merit(best) { psm } else { best })
}

/// A number that orders spectra at random, and depends only on their contents.
fn shuffle_key(psm: &Psm) -> u64 {
    let bits = u64::from(psm.evidence.ion_odds.to_bits()) << 32 | u64::from(psm.elution.to_bits());
    xxh3_64_with_seed(psm.form.0, psm.observed_mass.to_bits() ^ bits)
}
