//! Predicts the height of each backbone ion from the sequence, learned from the search itself.

use trellis_core::chemistry::Alphabet;

use super::Psm;
use super::network::{Network, Plan, categories};
use crate::features::{Channel, prefix_masses};

const INPUTS_PER_SITE: usize = 15;

/// A value for each ion of one cleavage, by [`Channel::index`].
pub(super) type Site = [f32; Channel::COUNT];

/// Heights are roots of intensities, as shares of the tallest matched ion's.
pub(super) struct IntensityModel(Network<16, { Channel::COUNT }>);

/// A peptide as the network sees it.
#[derive(Default)]
pub(super) struct Sites {
    inputs: Vec<[u16; INPUTS_PER_SITE]>,
    pub observed: Vec<Site>,
    pub prefixes: Vec<f32>,
    pub total: f32,
}

/// How many values each input has.
fn value_counts(alphabet: &Alphabet) -> [usize; INPUTS_PER_SITE] {
    let codes = alphabet.symbols().len();
    [codes, codes, codes, codes, codes, 8, 8, 8, 14, 14, 36, 36, 7, 7, 6]
}

impl Sites {
    pub fn fill(&mut self, alphabet: &Alphabet, psm: &Psm) {
        self.total = prefix_masses(alphabet, psm.form, &mut self.prefixes);
        let (codes, length) = (psm.form.0, psm.form.residues().len());
        // Arginines, and then lysines and histidines: where protons sit.
        let bases = |code: u8| match alphabet.symbol(code).letter {
            b'R' => [1, 0],
            b'K' | b'H' => [0, 1],
            _ => [0, 0],
        };
        let all =
            codes.iter().map(|&code| bases(code)).fold([0, 0], |a, b| [a[0] + b[0], a[1] + b[1]]);
        let charge = usize::from(psm.charge).clamp(1, 4) - 1;
        let mobile = (2 * charge + 3usize).saturating_sub(2 * all[0] + all[1]);
        let class = |[arginines, others]: [usize; 2]| 3 * arginines.min(2) + others.min(2);
        let instrument =
            3 * psm.fragmentation.resolution as usize + psm.fragmentation.series as usize;

        let mut before = [0, 0];
        self.inputs.clear();
        for (site, &prefix) in self.prefixes.iter().enumerate() {
            let code = |offset: usize| usize::from(codes[site + offset]);
            let gained = bases(codes[site + 1]);
            before = [before[0] + gained[0], before[1] + gained[1]];
            let values = [
                code(0),
                code(1),
                code(2),
                code(3),
                usize::from(codes[length]),
                site,
                length - site - 2,
                8 * site / (length - 1),
                (prefix / 150.0) as usize,
                ((self.total - prefix) / 150.0) as usize,
                9 * charge + class(before),
                9 * charge + class([all[0] - before[0], all[1] - before[1]]),
                mobile,
                psm.peaks_class(),
                instrument,
            ];
            self.inputs.push(categories(value_counts(alphabet), values));
        }

        self.observed.clear();
        self.observed.resize(self.prefixes.len(), Site::default());
        let matches = &psm.evidence.matches;
        let tallest = f32::from(matches.iter().map(|found| found.height).max().unwrap_or(1));
        for found in matches {
            self.observed[usize::from(found.site)][found.channel.index()] =
                f32::from(found.height) / tallest;
        }
    }
}

impl IntensityModel {
    /// `correct` must not be empty.
    pub fn train(alphabet: &Alphabet, correct: &[(&Psm, &Sites)]) -> Self {
        let plan = Plan {
            most_epochs: 20,
            most_examples: 8000,
            batch: 16,
            rate: 0.01,
            prior_precision: 0.5,
        };
        let mut network = Network::new(value_counts(alphabet).iter().sum(), 0.1, 1);
        network.train(correct, plan, |network, (psm, sites)| {
            for (input, observed) in sites.inputs.iter().zip(&sites.observed) {
                let hidden = network.hidden(input);
                let mut slopes = [(0, 0.0); Channel::COUNT];
                let mut count = 0;
                for at in psm.channels().map(Channel::index) {
                    let predicted = network.output(&hidden, at);
                    // Predictions are cut at 0, so one below 0 is right for an absent ion.
                    if predicted > 0.0 || observed[at] > 0.0 {
                        slopes[count] = (at, predicted - observed[at]);
                        count += 1;
                    }
                }
                network.learn(input, &hidden, slopes[..count].iter().copied());
            }
        });
        Self(network)
    }

    pub fn predict(&self, psm: &Psm, sites: &Sites, predicted: &mut Vec<Site>) {
        predicted.clear();
        predicted.resize(sites.inputs.len(), Site::default());
        for (input, site) in sites.inputs.iter().zip(predicted) {
            let hidden = self.0.hidden(input);
            for at in psm.channels().map(Channel::index) {
                site[at] = self.0.output(&hidden, at).max(0.0);
            }
        }
    }
}
