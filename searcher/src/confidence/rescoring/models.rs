//! The models that are learned from confident matches, and the row of features that they give.
//!
//! A match is described only by models that were trained on other folds. Folds go by composition,
//! so no model has seen the peptide that it describes, in any form, nor that peptide's decoy.

use rayon::prelude::*;
use trellis_core::chemistry::Alphabet;

use super::calibration::Calibration;
use super::elution::ElutionModel;
use super::fragments::{self, FragmentModel};
use super::row::Row;
use super::shifts::ShiftModel;
use super::{Folds, Psm};
use crate::features::ln;

/// The most matches of each kind that a model learns from.
const MOST_EXAMPLES: usize = 4000;
/// A file with fewer takes the calibration of all files together, and has no elution model.
const LEAST_PER_FILE: usize = 20;

pub(super) struct Models<'a> {
    folds: Folds<'a>,
    by_fold: Vec<FoldModels>,
}

struct FoldModels {
    fragments: FragmentModel,
    shifts: ShiftModel,
    /// Both by file.
    calibrations: Vec<Calibration>,
    elution: Vec<Option<ElutionModel>>,
}

#[derive(Default)]
pub(super) struct Scratch {
    fragments: fragments::Scratch,
    columns: Vec<f64>,
}

impl FoldModels {
    fn train(alphabet: &Alphabet, files: usize, correct: &[&Psm], wrong: &[&Psm]) -> Self {
        let [correct_by_file, wrong_by_file] = [correct, wrong].map(|psms| {
            let mut lists = vec![Vec::new(); files];
            psms.iter().for_each(|&psm| lists[psm.file].push(psm));
            lists.iter_mut().for_each(|list| list.truncate(MOST_EXAMPLES));
            lists
        });
        let pooled = Calibration::train(alphabet, &correct[..correct.len().min(500)]);
        let train = |(correct, wrong): (&Vec<&Psm>, &Vec<&Psm>)| {
            let enough = |psms: &[&Psm]| psms.len() >= LEAST_PER_FILE;
            let calibration = enough(correct).then(|| Calibration::train(alphabet, correct));
            let elution = (enough(correct) && enough(wrong))
                .then(|| ElutionModel::train(alphabet, correct, wrong));
            (calibration.unwrap_or_else(|| pooled.clone()), elution)
        };
        let (calibrations, elution): (Vec<_>, _) =
            correct_by_file.par_iter().zip(&wrong_by_file).map(train).unzip();

        let [some_correct, some_wrong] = [correct, wrong].map(|psms| -> Vec<_> {
            let drift = |psm: &Psm| calibrations[psm.file].fragment_drift;
            psms.iter().take(MOST_EXAMPLES).map(|&psm| (psm, drift(psm))).collect()
        });
        let (fragments, shifts) = rayon::join(
            || FragmentModel::train(alphabet, &some_correct, &some_wrong),
            || ShiftModel::train(alphabet, correct, wrong, &calibrations),
        );
        Self { fragments, shifts, calibrations, elution }
    }
}

impl<'a> Models<'a> {
    /// Both lists are in a seeded random order, and have matches in at least two folds.
    pub fn train(folds: Folds<'a>, files: usize, correct: &[&Psm], wrong: &[&Psm]) -> Self {
        let lists = [correct, wrong].map(|psms| -> Vec<_> {
            psms.par_iter().map(|&psm| (folds.of(psm.form), psm)).collect()
        });
        let train = |held_out: usize| {
            let [correct, wrong] = lists.each_ref().map(|psms| -> Vec<&Psm> {
                psms.iter().filter(|(fold, _)| *fold != held_out).map(|&(_, psm)| psm).collect()
            });
            FoldModels::train(folds.alphabet, files, &correct, &wrong)
        };
        Self { folds, by_fold: (0..folds.count).into_par_iter().map(train).collect() }
    }

    /// `leader` is the best match of the same spectrum by the fixed score.
    pub fn row(&self, psm: &Psm, leader: &Psm, scratch: &mut Scratch) -> Row {
        let (alphabet, evidence) = (self.folds.alphabet, psm.evidence);
        let mut row = Row::new(-6.0);
        row.push(evidence.xcorr, 0.0);
        row.push(evidence.xcorr_lead, 1.53);
        row.push(evidence.ion_odds, 0.0);
        row.push(evidence.ion_odds_lead.max(0.0).sqrt(), 0.64);
        row.push(evidence.fixed_score() - leader.evidence.fixed_score(), 0.2);
        row.push(ln(psm.candidates.max(1) as f32), 0.2);
        row.push(evidence.ln_peaks, -1.15);
        row.push(evidence.explained, 2.3);
        row.push(evidence.internal_gain.sqrt(), 0.13);
        row.push(evidence.immonium_own, 0.53);
        row.push(evidence.immonium_foreign, -0.24);
        describe_peptide(alphabet, psm, &mut row);

        let models = &self.by_fold[self.folds.of(psm.form)];
        let (calibration, elution) = (&models.calibrations[psm.file], &models.elution[psm.file]);
        let example = (psm, calibration.fragment_drift);
        models.fragments.describe(alphabet, example, &mut scratch.fragments, &mut row);
        models.shifts.describe(alphabet, psm, calibration, &mut row);
        ElutionModel::describe(elution.as_ref(), alphabet, psm, &mut scratch.columns, &mut row);
        row.push(psm.drip, 0.0);
        row
    }
}

/// Counts basic residues and not missed cleavages, because shuffling a peptide changes the latter.
fn describe_peptide(alphabet: &Alphabet, psm: &Psm, row: &mut Row) {
    let residues = psm.form.residues();
    let count = |codes: &[u8], letter: u8| {
        codes.iter().filter(|&&code| alphabet.symbol(code).letter == letter).count() as f32
    };
    let (inner, last) = residues.split_at(residues.len().saturating_sub(1));
    let [lysines, arginines] = b"KR".map(|letter| (count(inner, letter), count(last, letter)));
    let bases = lysines.0 + lysines.1 + arginines.0 + arginines.1 + count(residues, b'H');
    let spare_protons = f32::from(psm.charge) - 1.0 - bases;
    let modifications = psm.form.0.iter().flat_map(|&code| &alphabet.symbol(code).modifications);

    row.push(ln(residues.len().max(1) as f32), 1.95);
    row.push(ln(psm.observed_mass.max(1.0) as f32 / 1000.0), 0.82);
    row.flag(psm.charge == 1, 0.0);
    row.flag(psm.charge == 3, 0.0);
    row.flag(psm.charge > 3, 0.0);
    row.push(lysines.0.min(3.0), 0.0);
    row.push(arginines.0.min(3.0), -0.6);
    row.push(lysines.1, -0.05);
    row.push(arginines.1, 0.0);
    row.push(spare_protons.clamp(0.0, 3.0), -1.08);
    row.push(spare_protons.clamp(-3.0, 0.0), 0.24);
    row.push(modifications.filter(|modification| !modification.fixed).count() as f32, 0.0);
}
