//! Submodular generalized matching (Bai, Bilmes and Noble 2019).
//!
//! Edges join each ion to the observed bins that it can explain: itself, its isotopes and its
//! losses. The score is the value of a greedy matching, less a background term. It is not yet
//! calibrated: the caller subtracts the mean over the query's candidates.

mod matching;

use trellis_core::chemistry::mass::{AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, PROTON, WATER};
use trellis_core::chemistry::{Fragmentation, Fragmenter, Ion, IonKind, Peptidoform, Resolution};

use self::matching::{Edge, Graph};
use super::regions::region_scaled;
use super::{Query, Scorer};

/// `(mass from the ion, weight)`: the paper's table 1. High-resolution spectra take only the
/// entries that have a known formula, which come first, and c and z ions only the isotopes.
const PREFIX_WEIGHTS: [(f64, f64); 12] = [
    (0.0, 0.6122),
    (ISOTOPE_STEP, 0.2514),
    (2.0 * ISOTOPE_STEP, 0.0511),
    (-WATER, 0.3128),
    (-AMMONIA, 0.2364),
    (ISOTOPE_STEP - AMMONIA, 0.0784),
    (-CARBON_MONOXIDE, 0.1101),
    (ISOTOPE_STEP - CARBON_MONOXIDE, 0.0225),
    (-19.0, 0.0121),
    (-15.0, 0.0112),
    (-12.0, 0.0107),
    (-1.0, 0.0481),
];
const SUFFIX_WEIGHTS: [(f64, f64); 6] = [
    (0.0, 1.0),
    (ISOTOPE_STEP, 0.4253),
    (2.0 * ISOTOPE_STEP, 0.0741),
    (-WATER, 0.1364),
    (-AMMONIA, 0.1179),
    (ISOTOPE_STEP - AMMONIA, 0.0345),
];
const BACKGROUND_REACH: u32 = 75;
/// The paper's alpha, which it computes anew for each data set.
const BACKGROUND_WEIGHT: f64 = 1.0;

/// The SGM score of one query.
pub(crate) struct Sgm {
    /// The occupied bins, ascending, with heights up to 1.
    bins: Vec<(u32, f64)>,
    /// The sum of the heights before each of them, and the total.
    heights_before: Vec<f64>,
    fragmentation: Fragmentation,
    graph: Graph,
}

impl Sgm {
    pub fn new(query: &Query) -> Self {
        let fragmentation = query.fragmentation;
        let limit_mz = query.mass + PROTON + 50.0;
        let mut bins = region_scaled(query.peaks, fragmentation.resolution, limit_mz);
        let mut heights_before = vec![0.0];
        for (at, bin) in bins.iter_mut().enumerate() {
            bin.1 /= 50.0;
            heights_before.push(heights_before[at] + bin.1);
        }
        Self { bins, heights_before, fragmentation, graph: Graph::default() }
    }

    /// The mean height of the bins around an ion.
    fn background(&self, ion: &Ion) -> f64 {
        let below = |bin| self.heights_before[self.bins.partition_point(|other| other.0 < bin)];
        let sum =
            below(ion.bin + BACKGROUND_REACH + 1) - below(ion.bin.saturating_sub(BACKGROUND_REACH));
        sum / f64::from(2 * BACKGROUND_REACH + 1)
    }
}

fn weights(kind: IonKind, resolution: Resolution) -> &'static [(f64, f64)] {
    match (kind, resolution) {
        (IonKind::B, Resolution::Low) => &PREFIX_WEIGHTS,
        (IonKind::B, Resolution::High) => &PREFIX_WEIGHTS[..8],
        (IonKind::Y, _) => &SUFFIX_WEIGHTS,
        (IonKind::C, _) => &PREFIX_WEIGHTS[..3],
        (IonKind::Z, _) => &SUFFIX_WEIGHTS[..3],
    }
}

impl Scorer for Sgm {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        let (residues, resolution) = (peptidoform.residues().len(), self.fragmentation.resolution);
        let ions = fragmenter.ions(peptidoform, self.fragmentation);
        self.graph.reset(self.bins.len(), ions.len(), residues.saturating_sub(1));
        let mut background = 0.0;
        for (at, ion) in ions.iter().enumerate() {
            background += self.background(ion);
            let (is_prefix, ordinal) = (ion.kind.is_prefix(), usize::from(ion.ordinal));
            let cleavage = if is_prefix { ordinal } else { residues - ordinal } - 1;
            for &(shift, weight) in weights(ion.kind, resolution) {
                let bin = resolution.bin(ion.mz + shift / f64::from(ion.charge));
                if let Ok(peak) = self.bins.binary_search_by_key(&bin, |other| other.0) {
                    let weight = weight * self.bins[peak].1;
                    self.graph.edges.push(Edge { peak, ion: at, cleavage, is_prefix, weight });
                }
            }
        }
        self.graph.greedy_value() - BACKGROUND_WEIGHT * background
    }
}

#[cfg(test)]
mod tests {
    use trellis_core::chemistry::Alphabet;

    use super::matching::{CALIBRATION_MIX, EDGES_PER_ION, MATCHING_MIX, SATURATION};
    use super::*;
    use crate::scores::simulated::SimulatedQuery;

    /// The paper's equations 9 and 10, the latter without its scale.
    fn f1_and_f2(edges: &[Edge], cleavages: usize) -> (f64, f64) {
        let weight = |keep: &dyn Fn(&Edge) -> bool| -> f64 {
            edges.iter().filter(|edge| keep(edge)).map(|edge| edge.weight).sum()
        };
        let peaks: std::collections::BTreeSet<usize> = edges.iter().map(|e| e.peak).collect();
        let per_peak = |&peak| SATURATION * (weight(&|e| e.peak == peak) / SATURATION).ln_1p();
        let per_site = |cleavage| {
            weight(&|e| e.is_prefix == (e.cleavage == cleavage)).sqrt()
                + weight(&|e| !e.is_prefix && e.cleavage == cleavage).sqrt()
        };
        (peaks.iter().map(per_peak).sum(), (0..cleavages).map(per_site).sum())
    }

    /// The paper's algorithm 1.
    fn plain_greedy(mut left: Vec<Edge>, cleavages: usize) -> f64 {
        let gamma = left.iter().map(|edge| edge.weight).sum::<f64>().sqrt() / cleavages as f64;
        let (all1, all2) = f1_and_f2(&left, cleavages);
        let scale = CALIBRATION_MIX * all1 + (1.0 - CALIBRATION_MIX) * gamma * all2;
        let (mut chosen, mut value) = (Vec::<Edge>::new(), 0.0);
        while !left.is_empty() {
            let with = |edge: &Edge| {
                let (f1, f2) = f1_and_f2(&[&chosen[..], &[*edge]].concat(), cleavages);
                scale * (MATCHING_MIX * f1 / all1 + (1.0 - MATCHING_MIX) * f2 / all2)
            };
            let values = left.iter().map(with).enumerate();
            let best = values.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            value = best.1;
            chosen.push(left.remove(best.0));
            left.retain(|edge| chosen.iter().filter(|c| c.ion == edge.ion).count() < EDGES_PER_ION);
        }
        value
    }

    #[test]
    fn lazy_greedy_agrees_with_the_definition() {
        let alphabet = Alphabet::unmodified();
        let mut fragmenter = Fragmenter::new(&alphabet);
        for seed in 0..20 {
            let example = SimulatedQuery::new(seed, &alphabet);
            let (fragmentation, mut scorer) = (example.fragmentation, Sgm::new(&example.query()));
            let mut scores = Vec::new();
            for peptidoform in
                example.peptidoforms[..3].iter().map(|peptidoform| Peptidoform(peptidoform))
            {
                let cleavages = peptidoform.residues().len() - 1;
                let (mut edges, mut background) = (Vec::new(), 0.0);
                for (at, ion) in fragmenter.ions(peptidoform, fragmentation).iter().enumerate() {
                    let is_prefix = ion.kind.is_prefix();
                    let cleavage =
                        if is_prefix { at % cleavages } else { cleavages - 1 - at % cleavages };
                    for (peak, &(bin, height)) in scorer.bins.iter().enumerate() {
                        background +=
                            if bin.abs_diff(ion.bin) <= 75 { height / 151.0 } else { 0.0 };
                        for (shift, weight) in weights(ion.kind, fragmentation.resolution) {
                            if fragmentation.resolution.bin(ion.mz + shift / f64::from(ion.charge))
                                == bin
                            {
                                let weight = weight * height;
                                edges.push(Edge { peak, ion: at, cleavage, is_prefix, weight });
                            }
                        }
                    }
                }
                let plain = plain_greedy(edges, cleavages) - BACKGROUND_WEIGHT * background;
                let found = scorer.score(&mut fragmenter, peptidoform);
                assert!((found - plain).abs() < 1e-6, "seed {seed}: {found} is not {plain}");
                scores.push(found);
            }
            assert!(scores[0] > scores[1].max(scores[2]), "seed {seed}: {scores:?}");
        }
    }
}
