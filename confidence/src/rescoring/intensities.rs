//! Predicts the height of each backbone ion from the sequence, learned from the search itself.

use trellis_core::chemistry::{Alphabet, IonType};
use trellis_core::vectors;
use trellis_core::vectors::Cpu;
use trellis_core::viterbi::Simd;

use super::Candidate;
use super::network::{Network, Plan, categories};

const INPUTS_PER_CLEAVAGE: usize = 15;

/// A value for each ion of one cleavage, by [`IonType::index`].
pub(super) type IonHeights = [f32; IonType::COUNT];

/// Heights are roots of intensities, as shares of the tallest matched ion's.
pub(super) struct IntensityModel(Heights);

type Heights = Network<16, { IonType::COUNT }>;

/// A peptide as the network sees it.
#[derive(Default)]
pub(super) struct Cleavages {
    inputs: Vec<[u16; INPUTS_PER_CLEAVAGE]>,
    pub observed: Vec<IonHeights>,
    pub prefixes: Vec<f32>,
    pub total: f32,
}

/// How many values each input has.
fn value_counts(alphabet: &Alphabet) -> [usize; INPUTS_PER_CLEAVAGE] {
    let codes = alphabet.symbols().len();
    [codes, codes, codes, codes, codes, 8, 8, 8, 14, 14, 36, 36, 7, 7, 6]
}

impl Cleavages {
    #[inline(always)]
    pub fn fill(&mut self, alphabet: &Alphabet, candidate: &Candidate) {
        self.total = alphabet.cleavages(candidate.peptidoform, candidate.shift, &mut self.prefixes);
        let (codes, length) = (candidate.peptidoform.0, candidate.peptidoform.residues().len());
        // Arginines, and then lysines and histidines: where protons sit.
        let bases = |code: u8| {
            let letter = alphabet.letter(code);
            [usize::from(letter == b'R'), usize::from((letter == b'K') | (letter == b'H'))]
        };
        let all =
            codes.iter().map(|&code| bases(code)).fold([0, 0], |a, b| [a[0] + b[0], a[1] + b[1]]);
        let charge = usize::from(candidate.charge).clamp(1, 4) - 1;
        let mobile = (2 * charge + 3usize).saturating_sub(2 * all[0] + all[1]);
        let class = |[arginines, others]: [usize; 2]| 3 * arginines.min(2) + others.min(2);
        let instrument = 3 * candidate.fragmentation.resolution as usize
            + candidate.fragmentation.series as usize;

        let mut before = [0, 0];
        let (counts, peaks_class) = (value_counts(alphabet), candidate.peaks_class());
        self.inputs.clear();
        for (cleavage, &prefix) in self.prefixes.iter().enumerate() {
            let code = |offset: usize| usize::from(codes[cleavage + offset]);
            let gained = bases(codes[cleavage + 1]);
            before = [before[0] + gained[0], before[1] + gained[1]];
            let values = [
                code(0),
                code(1),
                code(2),
                code(3),
                usize::from(codes[length]),
                cleavage,
                length - cleavage - 2,
                (8 * cleavage as u32 / (length as u32 - 1)) as usize,
                usize::from((prefix / 150.0) as u8),
                usize::from(((self.total - prefix) / 150.0) as u8),
                9 * charge + class(before),
                9 * charge + class([all[0] - before[0], all[1] - before[1]]),
                mobile,
                peaks_class,
                instrument,
            ];
            self.inputs.push(categories(counts, values));
        }

        self.observed.clear();
        self.observed.resize(self.prefixes.len(), IonHeights::default());
        let matches = &candidate.features.matches;
        let tallest = f32::from(matches.iter().map(|found| found.height).max().unwrap_or(1));
        for found in matches {
            self.observed[usize::from(found.cleavage)][found.ion_type.index()] =
                f32::from(found.height) / tallest;
        }
    }
}

impl IntensityModel {
    /// `correct` must not be empty.
    pub fn train(alphabet: &Alphabet, simd: Simd, correct: &[(&Candidate, &Cleavages)]) -> Self {
        let plan = Plan {
            most_epochs: 20,
            most_examples: 8000,
            batch: 16,
            rate: 0.01,
            prior_precision: 0.5,
        };
        let mut network = Network::new(value_counts(alphabet).iter().sum(), 0.1, 1);
        vectors!(simd, |cpu| network.train(
            correct,
            plan,
            #[inline(always)]
            |network, &(candidate, cleavages)| Self::learn(cpu, network, candidate, cleavages)
        ));
        Self(network)
    }

    #[inline(always)]
    fn learn(cpu: impl Cpu, network: &mut Heights, candidate: &Candidate, cleavages: &Cleavages) {
        let (ions, kinds) = candidate.ion_indices();
        for (input, observed) in cleavages.inputs.iter().zip(&cleavages.observed) {
            let hidden = network.hidden(cpu, input);
            let mut derivatives = [(0, 0.0); IonType::COUNT];
            for (derivative, &at) in derivatives.iter_mut().zip(&ions[..kinds]) {
                let predicted = network.output(&hidden, at);
                // Predictions are cut at 0, so one below 0 is right for an absent ion.
                let counts = (predicted > 0.0) | (observed[at] > 0.0);
                *derivative = (at, f32::from(u8::from(counts)) * (predicted - observed[at]));
            }
            network.learn(cpu, input, &hidden, derivatives[..kinds].iter().copied());
        }
    }

    #[inline(always)]
    pub fn predict(
        &self,
        cpu: impl Cpu,
        candidate: &Candidate,
        cleavages: &Cleavages,
        predicted: &mut Vec<IonHeights>,
    ) {
        predicted.clear();
        predicted.resize(cleavages.inputs.len(), IonHeights::default());
        let (ions, kinds) = candidate.ion_indices();
        for (input, cleavage) in cleavages.inputs.iter().zip(predicted) {
            let hidden = self.0.hidden(cpu, input);
            for &at in &ions[..kinds] {
                cleavage[at] = self.0.output(&hidden, at).max(0.0);
            }
        }
    }
}
