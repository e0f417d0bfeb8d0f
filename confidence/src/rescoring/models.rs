//! The models that are learned from confident matches, and the row of features that they give.
//!
//! A match is described only by models that were trained on other folds. Folds go by composition,
//! so no model has seen the peptide that it describes, however modified, nor that peptide's decoy.

use rayon::prelude::*;
use trellis_core::chemistry::Alphabet;
use trellis_core::vectors;

use super::calibration::Calibration;
use super::elution::ElutionModel;
use super::fragments::{self, FragmentModel};
use super::precursor_errors::PrecursorErrorModel;
use super::row::{Feature, Row};
use super::{Candidate, Folds, fetch};
use scoring::features::ln;

/// The most matches of each kind that a model learns from.
const MOST_EXAMPLES: usize = 4000;
/// A file with fewer takes the calibration of all files together, and has no elution model.
const LEAST_PER_FILE: usize = 20;

pub(super) struct FeatureModels<'a> {
    folds: Folds<'a>,
    by_fold: Vec<FoldModels>,
    by_file: Vec<FileModels>,
}

struct FoldModels {
    fragments: FragmentModel,
    precursor_errors: PrecursorErrorModel,
    /// By file.
    calibrations: Vec<Calibration>,
}

#[derive(Default)]
pub(crate) struct Scratch {
    fragments: fragments::Scratch,
    columns: Vec<f64>,
}

/// For each fold, what the other folds of one file have taught, where they had matches enough.
pub(crate) struct FileModels(Vec<(Option<Calibration>, Option<ElutionModel>)>);

impl FileModels {
    /// Both lists are of one file, and in a seeded random order.
    pub(super) fn train(folds: Folds, correct: &[&Candidate], wrong: &[&Candidate]) -> Self {
        let train = |held_out: usize| {
            let [correct, wrong] = [correct, wrong].map(|candidates| -> Vec<&Candidate> {
                let others = candidates.iter().filter(|it| folds.of(it) != held_out);
                others.take(MOST_EXAMPLES).copied().collect()
            });
            fetch(correct.iter().chain(&wrong).copied());
            let enough = |candidates: &[&Candidate]| candidates.len() >= LEAST_PER_FILE;
            let calibration =
                enough(&correct).then(|| Calibration::train(folds.alphabet, &correct));
            let elution = (enough(&correct) && enough(&wrong))
                .then(|| ElutionModel::train(folds.alphabet, folds.simd, &correct, &wrong));
            (calibration, elution)
        };
        Self((0..folds.count).into_par_iter().with_max_len(1).map(train).collect())
    }
}

impl FoldModels {
    /// `files` has the calibration of each file that has its own.
    fn train<'a>(
        Folds { alphabet, simd, .. }: Folds,
        files: impl Iterator<Item = Option<&'a Calibration>>,
        correct: &[&Candidate],
        wrong: &[&Candidate],
    ) -> Self {
        let pooled = Calibration::train(alphabet, &correct[..correct.len().min(500)]);
        let calibrations: Vec<_> = files.map(|own| own.unwrap_or(&pooled).clone()).collect();

        let [some_correct, some_wrong] = [correct, wrong].map(|candidates| -> Vec<_> {
            let drift = |candidate: &Candidate| calibrations[candidate.file].fragment_drift;
            candidates
                .iter()
                .take(MOST_EXAMPLES)
                .map(|&candidate| (candidate, drift(candidate)))
                .collect()
        });
        let (fragments, precursor_errors) = rayon::join(
            || FragmentModel::train(alphabet, simd, &some_correct, &some_wrong),
            || PrecursorErrorModel::train(correct, wrong, &calibrations),
        );
        Self { fragments, precursor_errors, calibrations }
    }
}

impl<'a> FeatureModels<'a> {
    /// Both lists are in a seeded random order, and have matches in at least two folds.
    pub fn train(
        folds: Folds<'a>,
        by_file: Vec<FileModels>,
        correct: &[&Candidate],
        wrong: &[&Candidate],
    ) -> Self {
        let train = |held_out: usize| {
            let [correct, wrong] = [correct, wrong].map(|candidates| -> Vec<&Candidate> {
                candidates.iter().filter(|it| folds.of(it) != held_out).copied().collect()
            });
            let files = by_file.iter().map(|file| file.0[held_out].0.as_ref());
            FoldModels::train(folds, files, &correct, &wrong)
        };
        let by_fold = (0..folds.count).into_par_iter().with_max_len(1).map(train).collect();
        Self { folds, by_fold, by_file }
    }

    /// `top_candidate` is the best of the same spectrum by the fixed score.
    pub fn row(
        &self,
        candidate: &Candidate,
        top_candidate: &Candidate,
        scratch: &mut Scratch,
    ) -> Row {
        let (alphabet, features) = (self.folds.alphabet, candidate.features);
        let mut row = Row::new();
        row.set(Feature::Xcorr, features.xcorr);
        row.set(Feature::XcorrLead, features.xcorr_lead);
        row.set(Feature::IonOdds, features.ion_odds);
        row.set(Feature::IonOddsLead, features.ion_odds_lead.max(0.0).sqrt());
        row.set(Feature::FixedScoreDeficit, candidate.fixed_score - top_candidate.fixed_score);
        row.set(Feature::LnCandidates, ln(candidate.candidates.max(1) as f32));
        row.set(Feature::LnPeaks, features.ln_peaks);
        row.set(Feature::ExplainedIntensity, features.explained);
        row.set(Feature::InternalFragments, features.internal_gain.sqrt());
        row.set(Feature::ImmoniumOwn, features.immonium_own);
        row.set(Feature::ImmoniumForeign, features.immonium_foreign);
        row.set(Feature::NeutralLosses, features.loss_gain.sqrt());
        row.set(Feature::PrecursorLossOwn, features.precursor_loss_own);
        row.set(Feature::PrecursorLossForeign, features.precursor_loss_foreign);
        row.flag(Feature::ShiftedIons, candidate.shift.is_some());
        row.set(Feature::HighlyChargedIons, features.high_charge_gain.sqrt());
        candidate.precursor.describe(&mut row);
        describe_peptide(alphabet, candidate, &mut row);

        let fold = self.folds.of(candidate);
        let models = &self.by_fold[fold];
        let (calibration, elution) =
            (&models.calibrations[candidate.file], &self.by_file[candidate.file].0[fold].1);
        let example = (candidate, calibration.fragment_drift);
        vectors!(self.folds.simd, |cpu| {
            models.fragments.describe(cpu, alphabet, example, &mut scratch.fragments, &mut row);
            let columns = &mut scratch.columns;
            ElutionModel::describe(cpu, elution.as_ref(), alphabet, candidate, columns, &mut row);
        });
        models.precursor_errors.describe(candidate, calibration, &mut row);
        row.set(Feature::Drip, candidate.drip);
        row
    }
}

/// Counts basic residues and not missed cleavages, because shuffling a peptide changes the latter.
fn describe_peptide(alphabet: &Alphabet, candidate: &Candidate, row: &mut Row) {
    let residues = candidate.peptidoform.residues();
    let count = |codes: &[u8], letter: u8| {
        codes.iter().filter(|&&code| alphabet.letter(code) == letter).count() as f32
    };
    let (inner, last) = residues.split_at(residues.len().saturating_sub(1));
    let [lysines, arginines] = b"KR".map(|letter| (count(inner, letter), count(last, letter)));
    let bases = lysines.0 + lysines.1 + arginines.0 + arginines.1 + count(residues, b'H');
    let spare_protons = f32::from(candidate.charge) - 1.0 - bases;
    let modifications =
        candidate.peptidoform.0.iter().flat_map(|&code| &alphabet.symbol(code).modifications);

    row.set(Feature::LnLength, ln(residues.len().max(1) as f32));
    row.set(Feature::LnMass, ln(candidate.observed_mass.max(1.0) as f32 / 1000.0));
    row.flag(Feature::Charge1, candidate.charge == 1);
    row.flag(Feature::Charge3, candidate.charge == 3);
    row.flag(Feature::Charge4Up, candidate.charge > 3);
    row.set(Feature::InnerLysines, lysines.0.min(3.0));
    row.set(Feature::InnerArginines, arginines.0.min(3.0));
    row.set(Feature::EndsInLysine, lysines.1);
    row.set(Feature::EndsInArginine, arginines.1);
    row.set(Feature::SpareProtons, spare_protons.clamp(0.0, 3.0));
    row.set(Feature::MissingProtons, spare_protons.clamp(-3.0, 0.0));
    row.set(
        Feature::VariableModifications,
        modifications.filter(|modification| !modification.fixed).count() as f32,
    );
}
