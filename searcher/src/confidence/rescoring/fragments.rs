//! Features of a match's backbone ions, from two models that are learned from the search itself.
//!
//! One predicts each ion's height. The other judges each matched peak: given that prediction, the
//! peak's rank, its m/z error and its neighbours, how likely is it to belong to a correct peptide?

use trellis_core::chemistry::{Alphabet, Resolution};

use super::Psm;
use super::intensities::{IntensityModel, Site, Sites};
use super::network::{Network, Plan, categories, chance};
use super::regression::Line;
use super::row::Row;
use crate::features::{IonMatch, flag, ln};

/// The most pairs of a correct and a wrong match that the judge learns from.
const JUDGE_PAIRS: usize = 2500;
const INPUTS_PER_MATCH: usize = 12;
/// How many values each of the judge's inputs has.
const JUDGE_VALUES: [usize; INPUTS_PER_MATCH] = [40, 10, 25, 16, 11, 16, 12, 12, 32, 16, 9, 7];

pub(super) struct FragmentModel {
    intensities: IntensityModel,
    judge: Network<8, 1>,
}

/// Buffers for one match at a time.
#[derive(Default)]
pub(super) struct Scratch {
    sites: Sites,
    predicted: Vec<Site>,
    /// For each cleavage, the belief that a prefix ion and that a suffix ion shows it.
    seen: Vec<[f32; 2]>,
}

/// A match, and the drift of its file's fragment m/z.
pub(super) type Example<'a> = (&'a Psm<'a>, Line);

impl FragmentModel {
    pub fn train(alphabet: &Alphabet, correct: &[Example], wrong: &[Example]) -> Self {
        let sites = |(psm, _): &Example| {
            let mut sites = Sites::default();
            sites.fill(alphabet, psm);
            sites
        };
        let sites: Vec<Sites> = correct.iter().map(sites).collect();
        let examples: Vec<_> = correct.iter().map(|example| example.0).zip(&sites).collect();
        let intensities = IntensityModel::train(alphabet, &examples);

        let mut scratch = Scratch::default();
        let mut inputs = |&(psm, drift): &Example| -> Vec<[u16; INPUTS_PER_MATCH]> {
            scratch.sites.fill(alphabet, psm);
            intensities.predict(psm, &scratch.sites, &mut scratch.predicted);
            psm.evidence
                .matches
                .iter()
                .map(|found| judge_input(psm, found, drift, &scratch))
                .collect()
        };
        let pairs: Vec<_> = correct
            .iter()
            .zip(wrong.iter().cycle())
            .take(JUDGE_PAIRS)
            .map(|(a, b)| [inputs(a), inputs(b)])
            .collect();
        let plan = Plan {
            most_epochs: 4,
            most_examples: 2 * JUDGE_PAIRS,
            batch: 8,
            rate: 0.02,
            prior_precision: 3.0,
        };
        let mut judge = Network::new(JUDGE_VALUES.iter().sum(), 0.2, 2);
        judge.train(&pairs, plan, |judge, pair| {
            for (matches, truth) in pair.iter().zip([1.0, 0.0]) {
                for input in matches {
                    let hidden = judge.hidden(input);
                    let slope = chance(judge.output(&hidden, 0)) - truth;
                    judge.learn(input, &hidden, [(0, slope)]);
                }
            }
        });
        Self { intensities, judge }
    }

    /// Each ion counts as far as the judge believes in its peak.
    pub fn describe(
        &self,
        alphabet: &Alphabet,
        (psm, drift): Example,
        scratch: &mut Scratch,
        row: &mut Row,
    ) {
        scratch.sites.fill(alphabet, psm);
        self.intensities.predict(psm, &scratch.sites, &mut scratch.predicted);
        scratch.seen.clear();
        scratch.seen.resize(scratch.predicted.len(), [0.0; 2]);

        let (mut support, mut doubt, mut believed_ions) = (0.0, 0.0, [0.0; 3]);
        let (mut believed, mut all) = (Products::default(), Products::default());
        for found in &psm.evidence.matches {
            let input = judge_input(psm, found, drift, scratch);
            let log_odds = self.judge.output(&self.judge.hidden(&input), 0);
            support += log_odds.max(0.0);
            doubt += log_odds.min(0.0);

            let (belief, site, channel) =
                (chance(log_odds + 1.0), usize::from(found.site), found.channel);
            let side = usize::from(!channel.kind().is_prefix());
            believed_ions[if channel.is_doubly_charged() { 2 } else { side }] += belief;
            scratch.seen[site][side] = scratch.seen[site][side].max(belief);
            let heights = [&scratch.sites.observed, &scratch.predicted]
                .map(|sites| sites[site][channel.index()]);
            believed.add(belief, heights);
            all.add(1.0, heights);
        }
        row.push(support.sqrt(), 0.0);
        row.push(support + doubt, 0.02);
        row.push(believed_ions[0].sqrt(), 0.0);
        row.push(believed_ions[1].sqrt(), 0.0);
        row.push(believed_ions[2].sqrt(), 0.44);

        let expected =
            scratch.predicted.as_flattened().iter().fold(1e-3, |sum, height| sum + height * height);
        row.push(believed.ln_distance(expected), 0.0);
        row.push(all.ln_distance(expected), -1.05);
        // How much of the predicted spectrum is there, and how much is missing.
        row.push(believed.predicted / expected, 1.46);
        row.push((expected - believed.predicted).max(0.0).sqrt(), -0.82);
        describe_coverage(&scratch.seen, row);
    }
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
    row.push(covered / seen.len().max(1) as f32, 1.04);
    row.push(paired.sqrt(), -0.81);
    row.push(chained.sqrt(), 0.39);
    row.push(ln(1.0 + widest_gap), -0.54);
}

#[inline]
fn judge_input(
    psm: &Psm,
    found: &IonMatch,
    drift: Line,
    scratch: &Scratch,
) -> [u16; INPUTS_PER_MATCH] {
    let (site, channel) = (usize::from(found.site), found.channel);
    let sites = &scratch.sites;
    let mz = channel.mz(sites.prefixes[site], sites.total);
    let predicted = scratch.predicted[site][channel.index()];
    let ordinal = if channel.kind().is_prefix() { site } else { sites.prefixes.len() - 1 - site };
    let high = usize::from(psm.fragmentation.resolution == Resolution::High);
    let error = half_octaves((found.error_th() - drift.at(mz)).abs() / 5e-4).min(19);
    let shown = |site: usize| {
        usize::from(sites.observed.get(site).is_some_and(|ions| ions[channel.index()] > 0.0))
    };
    let others =
        sites.observed[site].iter().filter(|&&height| height > 0.0).count().saturating_sub(1);
    let isotope_flags = flag::HAS_ISOTOPE | flag::IS_ISOTOPE | flag::OTHER_CHARGE;
    let doubly = usize::from(channel.is_doubly_charged());
    let expected = ((predicted.sqrt() * 10.0) as usize).min(9);
    let observed = ((sites.observed[site][channel.index()].sqrt() * 6.0) as usize).clamp(1, 5) - 1;
    categories(
        JUDGE_VALUES,
        [
            20 * high + error,
            expected,
            5 * (expected / 2) + observed,
            half_octaves(f32::from(found.rank)),
            half_octaves(f32::from(found.depth)),
            2 * channel.index() + usize::from(psm.charge > 2),
            6 * usize::from(channel.kind().is_prefix()) + ordinal.min(5),
            (mz / 125.0) as usize,
            8 * (2 * high + doubly) + usize::from(found.flags & isotope_flags),
            8 * usize::from(channel.kind().is_prefix()) + usize::from(found.flags >> 3),
            3 * others.min(2) + shown(site.wrapping_sub(1)) + shown(site + 1),
            psm.peaks_class(),
        ],
    )
}

/// About `2 log2(1 + value)`, read off the bits of the float.
#[inline]
fn half_octaves(value: f32) -> usize {
    ((1.0 + value).to_bits() >> 22) as usize - 254
}
