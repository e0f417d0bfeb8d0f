//! Learns a [`Model`] from spectra whose peptides are known: DRIP by EM and then MMI, Didea and SGM.
//!
//! The same inputs give the same model at any thread count and in any order of spectrum files.

mod contests;
mod denominator;
mod didea;
mod em;
mod error;
mod label;
mod labelled;
mod merit;
mod mmi;
mod pairs;
mod parameters;
mod sgm;
mod table;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use rayon::prelude::*;
use tracing::info;
use trellis_core::chemistry::{Fragmenter, Peptidoform, Resolution};
use trellis_core::index::Index;

use self::contests::Contests;
use self::denominator::Denominator;
pub use self::error::TrainError;
use self::labelled::Labelled;
use self::pairs::Pairs;
use crate::model::{DideaModel, DripModel, MAX_SHIFT, Model, SgmModel};
use crate::scores::Didea;
use crate::scores::drip::{Frame, describe_frames};
use search_settings::{Fragments, Tolerance};
use spectra::apparent_resolution;

/// The fewest labelled spectra to train on.
const MIN_LABELLED: usize = 100;
/// The least share of spectra by which labels that beat their reversals outnumber those that lose.
const MIN_LEAD: f64 = 0.25;
const MAX_EM_STEPS: usize = 30;
/// EM stops when a step gains less than this per frame.
const EM_TOLERANCE: f64 = 1e-5;
/// The rate of each round of MMI. Rivals are renewed between rounds.
const MMI_RATES: [f64; 5] = [0.03, 0.03, 0.02, 0.01, 0.003];
const MMI_STEPS_PER_ROUND: usize = 400;

/// How far training goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// No training.
    HandSet,
    /// DRIP by EM, Didea and SGM.
    Em,
    /// DRIP by MMI as well.
    Mmi,
}

/// What to train on, and how.
#[derive(Clone, Debug)]
pub struct TrainRequest {
    /// The spectrum files.
    pub spectra: Vec<PathBuf>,
    /// Tables of PSMs. A file that none mentions is labelled by its `SEQ=` lines.
    pub psms: Vec<PathBuf>,
    /// The highest q-value of a PSM to use.
    pub max_q: f64,
    /// The most labelled spectra to take from one file.
    pub max_per_file: usize,
    /// The resolution of the model.
    pub fragments: Fragments,
    /// The window that rivals come from.
    pub tolerance: Tolerance,
    /// How many peptidoforms of each window make MMI's denominator.
    pub rivals: usize,
    /// For how many spectra to compute the unpruned denominator too.
    pub check_pruning: usize,
    /// The last stage.
    pub stop_after: Stage,
    /// Seeds the order of the examples.
    pub seed: u64,
}

/// A labelled spectrum as DRIP sees it.
struct TrainingSpectrum {
    frames: Vec<Frame>,
    label: Pairs,
    rivals: Vec<Pairs>,
}

/// Trains a model, and logs the objectives as it goes.
pub fn train(indexes: &[Index], request: &TrainRequest) -> Result<Model, TrainError> {
    let labelled = labelled::collect(indexes, request)?;
    if labelled.len() < MIN_LABELLED {
        return Err(TrainError::TooFew { found: labelled.len(), needed: MIN_LABELLED });
    }
    let resolution = request.fragments.resolution().unwrap_or_else(|| judge_resolution(&labelled));
    info!("Training a {} model on {} spectra", resolution.name(), labelled.len());
    let mut model = Model::hand_set(resolution);
    check_labels(&model, &labelled, indexes)?;
    if request.stop_after == Stage::HandSet {
        return Ok(model);
    }
    let prepare = |one: &Labelled| {
        let (query, peptidoform) = (one.query(resolution), Peptidoform(&one.codes));
        let mut fragmenter = Fragmenter::new(indexes[one.index].alphabet());
        let (frames, fragmentation) = (describe_frames(&query), query.fragmentation);
        let label = Pairs::new(
            &model.drip,
            &frames,
            fragmenter.spectrum(peptidoform, fragmentation),
            fragmentation,
        );
        TrainingSpectrum { frames, label, rivals: Vec::new() }
    };
    let mut examples: Vec<_> = labelled.par_iter().map(prepare).collect();
    run_em(&mut model.drip, &examples);
    if request.stop_after == Stage::Mmi {
        let (tolerance, keep) = (request.tolerance, request.rivals);
        let denominator = Denominator { indexes, labelled: &labelled, resolution, tolerance, keep };
        run_mmi(&mut model.drip, &mut examples, &denominator, request.seed)?;
        report_pruning(&model.drip, &examples, &denominator, request.check_pruning)?;
    }
    let contests = Contests::new(indexes, &labelled, resolution, request.tolerance)?;
    model.didea = run_didea(&contests);
    model.sgm = run_sgm(&contests);
    Ok(model)
}

fn judge_resolution(labelled: &[Labelled]) -> Resolution {
    let sample = labelled.iter().step_by(labelled.len().div_ceil(400));
    apparent_resolution(&sample.map(|one| one.spectrum.clone()).collect::<Vec<_>>()).0
}

/// Refuses labels that are not those of the spectra.
fn check_labels(model: &Model, labelled: &[Labelled], indexes: &[Index]) -> Result<(), TrainError> {
    let mut lead = 0.0;
    for one in labelled {
        let didea = Didea::new(&model.didea, &one.query(model.resolution()));
        let mut fragmenter = Fragmenter::new(indexes[one.index].alphabet());
        let mut codes = one.codes.clone();
        let forward = didea.shift_sums(&mut fragmenter, Peptidoform(&codes))[MAX_SHIFT];
        // The last residue stays: most peptides share its ions.
        codes[1..one.codes.len() - 2].reverse();
        let reversed = didea.shift_sums(&mut fragmenter, Peptidoform(&codes))[MAX_SHIFT];
        lead += f64::from(forward > reversed) - f64::from(forward < reversed);
    }
    if lead > MIN_LEAD * labelled.len() as f64 { Ok(()) } else { Err(TrainError::Unexplained) }
}

fn run_em(model: &mut DripModel, examples: &[TrainingSpectrum]) {
    // The hand-set terms are not normalised, so the first objective is not a likelihood.
    em::step(model, examples);
    let mut last = f64::NEG_INFINITY;
    for step in 1..=MAX_EM_STEPS {
        let objective = em::step(model, examples);
        info!("EM step {step}: penalised log-likelihood {objective:.6} per frame");
        if objective - std::mem::replace(&mut last, objective) < EM_TOLERANCE {
            break;
        }
    }
}

fn run_mmi(
    model: &mut DripModel,
    examples: &mut [TrainingSpectrum],
    denominator: &Denominator,
    seed: u64,
) -> Result<(), TrainError> {
    let renew = |model: &DripModel, examples: &mut [TrainingSpectrum], round: usize| {
        denominator.renew(model, examples)?;
        let objective =
            mean(examples.par_iter().map(|one| mmi::log_posterior(model, one)).collect());
        info!("MMI round {round}: log posterior {objective:.6} per spectrum");
        Ok::<_, TrainError>(())
    };
    let mut ascent = mmi::Ascent::new(model, seed);
    renew(model, examples, 0)?;
    for (rate, round) in MMI_RATES.into_iter().zip(1..) {
        let steps = MMI_STEPS_PER_ROUND.max(examples.len() / mmi::BATCH);
        (0..steps).for_each(|_| ascent.step(model, examples, rate));
        renew(model, examples, round)?;
    }
    Ok(())
}

/// Logs the objective of an even sample with the pruned denominator, and with the whole one.
fn report_pruning(
    model: &DripModel,
    examples: &[TrainingSpectrum],
    denominator: &Denominator,
    wanted: usize,
) -> Result<(), TrainError> {
    let count = wanted.min(examples.len());
    let sample = || (0..count).into_par_iter().map(|at| at * examples.len() / count);
    if count > 0 {
        let pruned = mean(sample().map(|at| mmi::log_posterior(model, &examples[at])).collect());
        let whole = sample().map(|at| denominator.unpruned(model, at, &examples[at]));
        let whole = mean(whole.collect::<Result<_, _>>()?);
        info!("Pruning, on {count} spectra: log posterior {pruned:.6} pruned, {whole:.6} unpruned");
    }
    Ok(())
}

fn run_didea(contests: &Contests) -> DideaModel {
    let (model, [before, after], merit) = didea::train(contests);
    info!(
        "Didea: penalised log posterior {before:.6} per spectrum at first, {after:.6} at the end; merit {merit:.4}"
    );
    model
}

fn run_sgm(contests: &Contests) -> SgmModel {
    let (model, [before, published, after]) = sgm::train(contests);
    info!("SGM: merit {before:.4} at first, {published:.4} fitted, {after:.4} with runners-up");
    model
}

/// Sums in order, so that the thread count does not matter.
fn mean(values: Vec<f64>) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
