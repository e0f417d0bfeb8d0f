//! Features of a match's backbone ions, from two models that are learned from the search itself.
//!
//! One predicts each ion's height. The other classifies each matched peak: given that prediction,
//! the peak's rank, its m/z error and its neighbours, how likely is it to belong to a correct
//! peptide?

use rayon::prelude::*;
use trellis_core::chemistry::{Alphabet, Resolution};
use trellis_core::vectors;
use trellis_core::vectors::Cpu;
use trellis_core::viterbi::Simd;

use super::intensities::{Cleavages, IntensityModel, IonHeights};
use super::network::{Network, Plan, categories, logistic};
use super::regression::Line;
use super::row::{Feature, Row};
use super::{Candidate, fetch};
use scoring::features::{IonMatch, flag, ln};

/// The most pairs of a correct and a wrong match that the peak classifier learns from.
const CLASSIFIER_PAIRS: usize = 2500;
const PER_TASK: usize = 256;
const INPUTS_PER_MATCH: usize = 12;
/// How many values each of the classifier's inputs has.
const CLASSIFIER_VALUES: [usize; INPUTS_PER_MATCH] = [40, 10, 25, 16, 11, 16, 12, 12, 32, 16, 9, 7];
/// The pairs that weigh as much as N, Q, R and W, to within 0.03 Da, each in alphabetical order.
const SPLIT_RESIDUES: [&[u8; 2]; 6] = [b"GG", b"AG", b"GV", b"AD", b"EG", b"SV"];

pub(super) struct FragmentModel {
    intensities: IntensityModel,
    classifier: Network<8, 1>,
}

/// Buffers for one match at a time.
#[derive(Default)]
pub(super) struct Scratch {
    cleavages: Cleavages,
    predicted: Vec<IonHeights>,
    /// For each cleavage, the probability that a prefix ion and that a suffix ion shows it.
    seen: Vec<[f32; 2]>,
}

/// A match, and the drift of its file's fragment m/z.
pub(super) type Calibrated<'a> = (&'a Candidate<'a>, Line);

impl FragmentModel {
    pub fn train(
        alphabet: &Alphabet,
        simd: Simd,
        correct: &[Calibrated],
        wrong: &[Calibrated],
    ) -> Self {
        let cleavages = |(candidate, _): &Calibrated| {
            let mut cleavages = Cleavages::default();
            cleavages.fill(alphabet, candidate);
            cleavages
        };
        let of_some = |some| fetched(some).map(cleavages);
        let cleavages: Vec<Cleavages> =
            correct.par_chunks(PER_TASK).flat_map_iter(of_some).collect();
        let examples: Vec<_> = correct.iter().map(|example| example.0).zip(&cleavages).collect();
        let intensities = IntensityModel::train(alphabet, simd, &examples);

        let inputs = |some| {
            let (mut scratch, intensities) = (Scratch::default(), &intensities);
            fetched(some).map(move |&(candidate, drift)| {
                vectors!(simd, |cpu| {
                    scratch.cleavages.fill(alphabet, candidate);
                    intensities.predict(cpu, candidate, &scratch.cleavages, &mut scratch.predicted);
                });
                let input = |found| classifier_input(candidate, found, drift, &scratch);
                Vec::from_iter(candidate.features.matches.iter().map(input))
            })
        };
        let count = correct.len().min(CLASSIFIER_PAIRS);
        let [right, others]: [Vec<_>; 2] = [correct, wrong].map(|all| {
            all[..count.min(all.len())].par_chunks(PER_TASK).flat_map_iter(inputs).collect()
        });
        let pairs = Vec::from_iter(right.iter().zip(others.iter().cycle()).map(<[_; 2]>::from));
        let plan = Plan {
            most_epochs: 4,
            most_examples: 2 * CLASSIFIER_PAIRS,
            batch: 8,
            rate: 0.02,
            prior_precision: 3.0,
        };
        let mut classifier = Network::new(CLASSIFIER_VALUES.iter().sum(), 0.2, 2);
        vectors!(simd, |cpu| classifier.train(
            &pairs,
            plan,
            #[inline(always)]
            |classifier, pair| {
                for (matches, truth) in pair.iter().zip([1.0, 0.0]) {
                    for input in *matches {
                        let hidden = classifier.hidden(cpu, input);
                        let derivative = logistic(classifier.output(&hidden, 0)) - truth;
                        classifier.learn(cpu, input, &hidden, [(0, derivative)]);
                    }
                }
            },
        ));
        Self { intensities, classifier }
    }

    /// Weights each ion by the probability that its peak is real.
    #[inline(always)]
    pub fn describe(
        &self,
        cpu: impl Cpu,
        alphabet: &Alphabet,
        (candidate, drift): Calibrated,
        scratch: &mut Scratch,
        row: &mut Row,
    ) {
        scratch.cleavages.fill(alphabet, candidate);
        self.intensities.predict(cpu, candidate, &scratch.cleavages, &mut scratch.predicted);
        scratch.seen.clear();
        scratch.seen.resize(scratch.predicted.len(), [0.0; 2]);

        let (mut support, mut against, mut expected_ions) = (0.0, 0.0, [0.0; 3]);
        let (mut weighted, mut all) = (Products::default(), Products::default());
        for found in &candidate.features.matches {
            let input = classifier_input(candidate, found, drift, scratch);
            let log_odds = self.classifier.output(&self.classifier.hidden(cpu, &input), 0);
            support += log_odds.max(0.0);
            against += log_odds.min(0.0);

            let (probability, cleavage, ion_type) =
                (logistic(log_odds + 1.0), usize::from(found.cleavage), found.ion_type);
            let side = usize::from(!ion_type.kind().is_prefix());
            expected_ions[if ion_type.is_doubly_charged() { 2 } else { side }] += probability;
            scratch.seen[cleavage][side] = scratch.seen[cleavage][side].max(probability);
            let heights = [&scratch.cleavages.observed, &scratch.predicted]
                .map(|cleavages| cleavages[cleavage][ion_type.index()]);
            weighted.add(probability, heights);
            all.add(1.0, heights);
        }
        row.set(Feature::PeakSupport, support.sqrt());
        row.set(Feature::PeakLogOdds, support + against);
        row.set(Feature::PrefixIons, expected_ions[0].sqrt());
        row.set(Feature::SuffixIons, expected_ions[1].sqrt());
        row.set(Feature::DoublyChargedIons, expected_ions[2].sqrt());

        let expected =
            scratch.predicted.as_flattened().iter().fold(1e-3, |sum, height| sum + height * height);
        row.set(Feature::LnWeightedCosineDistance, weighted.ln_distance(expected));
        row.set(Feature::LnCosineDistance, all.ln_distance(expected));
        // How much of the predicted spectrum is there, and how much is missing.
        row.set(Feature::PredictedShareFound, weighted.predicted / expected);
        row.set(Feature::PredictedMissing, (expected - weighted.predicted).max(0.0).sqrt());
        describe_coverage(&scratch.seen, row);
        describe_length(alphabet, candidate, &scratch.seen, row);
    }
}

/// The examples in turn, once all are in the cache.
fn fetched<'a>(examples: &'a [Calibrated<'a>]) -> impl Iterator<Item = &'a Calibrated<'a>> {
    fetch(examples.iter().map(|example| example.0));
    examples.iter()
}

/// Weighted sums of the products of observed and predicted heights.
#[derive(Default)]
struct Products {
    observed: f32,
    predicted: f32,
    mixed: f32,
}

impl Products {
    fn add(&mut self, weight: f32, [observed, predicted]: [f32; 2]) {
        self.observed += weight * observed * observed;
        self.predicted += weight * predicted * predicted;
        self.mixed += weight * observed * predicted;
    }

    /// The logarithm of the cosine distance from a prediction with this sum of squares.
    fn ln_distance(&self, expected: f32) -> f32 {
        ln(1.02 - self.mixed / ((self.observed + 1e-3) * expected).sqrt())
    }
}

/// The cleavages that are seen at all, from both sides, and in a series; and the widest gap.
fn describe_coverage(seen: &[[f32; 2]], row: &mut Row) {
    let (mut covered, mut paired, mut chained, mut before) = (0.0, 0.0, 0.0, [0.0; 2]);
    let (mut gap, mut widest_gap) = (0.0f32, 0.0f32);
    for &[prefix, suffix] in seen {
        covered += prefix.max(suffix);
        paired += prefix * suffix;
        chained += prefix * before[0] + suffix * before[1];
        before = [prefix, suffix];
        gap = (gap + 1.0) * (1.0 - prefix.max(suffix));
        widest_gap = widest_gap.max(gap);
    }
    row.set(Feature::CleavageCoverage, covered / seen.len().max(1) as f32);
    row.set(Feature::ComplementaryPairs, paired.sqrt());
    row.set(Feature::ConsecutiveIons, chained.sqrt());
    row.set(Feature::LnLongestGap, ln(1.0 + widest_gap));
}

/// Without an ion between them, GG reads as N and GA as Q. So the spectrum of a peptide that is too
/// short for the index fits an unrelated one that spells such a residue as two, and has no rival.
fn describe_length(alphabet: &Alphabet, candidate: &Candidate, seen: &[[f32; 2]], row: &mut Row) {
    let letters = candidate.peptidoform.residues().iter().map(|&code| alphabet.letter(code));
    let spare = letters.len().saturating_sub(candidate.min_length.into()) as f32;
    row.set(Feature::MayBeTooShort, chance_too_short(letters, seen, spare));
    row.set(Feature::Shortness, 1.0 / (1.0 + spare));
}

/// The expected number of pairs of [`SPLIT_RESIDUES`] that have no ion between them, beyond the
/// residues that the peptide has to spare, and at most 1.
fn chance_too_short(
    letters: impl Iterator<Item = u8> + Clone,
    seen: &[[f32; 2]],
    spare: f32,
) -> f32 {
    let pairs = letters.clone().zip(letters.skip(1)).map(|(a, b)| [a.min(b), a.max(b)]);
    let splits = pairs.zip(seen).filter(|(pair, _)| SPLIT_RESIDUES.contains(&pair));
    let unproven =
        splits.fold(0.0, |sum, (_, [prefix, suffix])| sum + (1.0 - prefix) * (1.0 - suffix));
    (unproven - spare).clamp(0.0, 1.0)
}

#[inline(always)]
fn classifier_input(
    candidate: &Candidate,
    found: &IonMatch,
    drift: Line,
    scratch: &Scratch,
) -> [u16; INPUTS_PER_MATCH] {
    let (cleavage, ion_type) = (usize::from(found.cleavage), found.ion_type);
    let cleavages = &scratch.cleavages;
    let mz = ion_type.mz_at(cleavages.prefixes[cleavage], cleavages.total);
    let predicted = scratch.predicted[cleavage][ion_type.index()];
    let ordinal = if ion_type.kind().is_prefix() {
        cleavage
    } else {
        cleavages.prefixes.len() - 1 - cleavage
    };
    let high = usize::from(candidate.fragmentation.resolution == Resolution::High);
    let error = half_octaves((found.error_th() - drift.at(mz)).abs() / 5e-4).min(19);
    let shown = |cleavage: usize| {
        usize::from(
            cleavages.observed.get(cleavage).is_some_and(|ions| ions[ion_type.index()] > 0.0),
        )
    };
    let others = cleavages.observed[cleavage]
        .iter()
        .filter(|&&height| height > 0.0)
        .count()
        .saturating_sub(1);
    let isotope_flags = flag::HAS_ISOTOPE | flag::IS_ISOTOPE | flag::OTHER_CHARGE;
    let doubly = usize::from(ion_type.is_doubly_charged());
    let expected = ((predicted.sqrt() * 10.0) as usize).min(9);
    let observed =
        ((cleavages.observed[cleavage][ion_type.index()].sqrt() * 6.0) as usize).clamp(1, 5) - 1;
    categories(
        CLASSIFIER_VALUES,
        [
            20 * high + error,
            expected,
            5 * (expected / 2) + observed,
            half_octaves(f32::from(found.rank)),
            half_octaves(f32::from(found.depth)),
            2 * ion_type.index() + usize::from(candidate.charge > 2),
            6 * usize::from(ion_type.kind().is_prefix()) + ordinal.min(5),
            (mz / 125.0) as usize,
            8 * (2 * high + doubly) + usize::from(found.flags & isotope_flags),
            8 * usize::from(ion_type.kind().is_prefix()) + usize::from(found.flags >> 3),
            3 * others.min(2) + shown(cleavage.wrapping_sub(1)) + shown(cleavage + 1),
            candidate.peaks_class(),
        ],
    )
}

/// About `2 log2(1 + value)`, read off the bits of the float.
#[inline]
fn half_octaves(value: f32) -> usize {
    ((1.0 + value).to_bits() >> 22) as usize - 254
}

#[cfg(test)]
mod tests {
    use trellis_core::chemistry::mass::residue;

    use super::*;

    #[test]
    fn a_split_is_a_pair_as_heavy_as_one_residue_with_no_ion_between() {
        for pair in SPLIT_RESIDUES {
            let mass: f64 = pair.iter().filter_map(|&letter| residue(letter)).sum();
            let is_alike = |letter| residue(letter).is_some_and(|it| (it - mass).abs() < 0.03);
            assert!(pair.is_sorted() && b"NQRW".iter().copied().any(is_alike));
        }
        let splits = |text: &str, first: [f32; 2]| {
            let mut seen = [[0.0, 1.0]; 6];
            seen[0] = first;
            chance_too_short(text.bytes(), &seen, 0.0)
        };
        assert_eq!([splits("GAEELER", [0.0; 2]), splits("AGEELER", [0.5; 2])], [1.0, 0.25]);
        assert_eq!([splits("GAEELER", [1.0, 0.0]), splits("GLEEAGR", [0.0; 2])], [0.0; 2]);
        let unseen = |spare| chance_too_short("GALSVEER".bytes(), &[[0.0; 2]; 7], spare);
        assert_eq!([0.0, 1.0, 2.0].map(unseen), [1.0, 1.0, 0.0]);
    }
}
