//! Holds SGM to the paper's definitions, and its greedy matching to the best one.

use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use trellis_core::chemistry::{Alphabet, IonKind, Resolution};

use super::*;
use crate::scores::ranks::ranked_peaks;
use crate::scores::simulated::SimulatedQuery;

fn random_model(rng: &mut ChaCha8Rng) -> SgmModel {
    SgmModel {
        half_rank: rng.random_range(10.0..100.0),
        edges_per_ion: rng.random_range(1..4),
        saturation: rng.random_range(0.05..3.0),
        background: rng.random_range(0.0..1.5),
        calibration_mix: rng.random(),
        matching_mix: rng.random_range(0.0..1.3_f64).min(1.0),
        side_peaks: rng.random_range(0.2..1.0),
        doubly_charged: rng.random_range(0.2..1.0),
        ..SgmModel::hand_set()
    }
}

/// The paper's objective f(A) on a graph, from its equations 9 and 10.
fn objective(model: &SgmModel, all: &[Edge], cleavages: usize) -> impl Fn(&[Edge]) -> f64 + use<> {
    let SgmModel { saturation, calibration_mix, matching_mix, .. } = *model;
    let f1_and_f2 = move |edges: &[Edge]| -> (f64, f64) {
        let weight = |keep: &dyn Fn(&Edge) -> bool| -> f64 {
            edges.iter().filter(|edge| keep(edge)).map(|edge| edge.weight).sum()
        };
        let peaks: BTreeSet<usize> = edges.iter().map(|e| e.peak).collect();
        let per_peak = |&peak| saturation * (weight(&|e| e.peak == peak) / saturation).ln_1p();
        let per_site = |cleavage| {
            weight(&|e| e.is_prefix == (e.cleavage == cleavage)).sqrt()
                + weight(&|e| !e.is_prefix && e.cleavage == cleavage).sqrt()
        };
        (peaks.iter().map(per_peak).sum(), (0..cleavages).map(per_site).sum())
    };
    let gamma = all.iter().map(|edge| edge.weight).sum::<f64>().sqrt() / cleavages as f64;
    let (all1, all2) = f1_and_f2(all);
    let scale = calibration_mix * all1 + (1.0 - calibration_mix) * gamma * all2;
    move |edges| {
        let (f1, f2) = f1_and_f2(edges);
        scale * (matching_mix * f1 / all1 + (1.0 - matching_mix) * f2 / all2)
    }
}

fn degree(edges: &[Edge], ion: usize) -> u8 {
    edges.iter().filter(|edge| edge.ion == ion).count() as u8
}

/// The paper's algorithm 1.
fn plain_greedy(model: &SgmModel, mut left: Vec<Edge>, cleavages: usize) -> f64 {
    let objective = objective(model, &left, cleavages);
    let (mut chosen, mut value) = (Vec::<Edge>::new(), 0.0);
    while !left.is_empty() {
        let values = left.iter().map(|&edge| objective(&[&chosen[..], &[edge]].concat()));
        let best = values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        value = best.1;
        chosen.push(left.remove(best.0));
        left.retain(|edge| degree(&chosen, edge.ion) < model.edges_per_ion);
    }
    value
}

fn plain_score(
    model: &SgmModel,
    query: &Query,
    alphabet: &Alphabet,
    peptidoform: Peptidoform,
) -> f64 {
    let width = if query.fragmentation.resolution == Resolution::Low { 1.000_507_9 } else { 0.04 };
    let (peaks, cleavages) =
        (ranked_peaks(query, model.half_rank), peptidoform.residues().len() - 1);
    let (mut edges, mut background) = (Vec::new(), 0.0);
    for (at, ion) in
        Fragmenter::new(alphabet).ions(peptidoform, query.fragmentation).iter().enumerate()
    {
        let (is_prefix, charge) = (ion.kind.is_prefix(), f64::from(ion.charge));
        let cleavage = if is_prefix { at % cleavages } else { cleavages - 1 - at % cleavages };
        let table = if is_prefix { &model.prefix_weights } else { &model.suffix_weights };
        let has_losses = matches!(ion.kind, IonKind::B | IonKind::Y);
        for &(mass, weight) in table.iter().filter(|entry| has_losses || entry.0 >= 0.0) {
            let weight = weight
                * if mass == 0.0 { 1.0 } else { model.side_peaks }
                * if charge == 1.0 { 1.0 } else { model.doubly_charged };
            for (peak, observed) in peaks.iter().enumerate() {
                let weight = weight * observed.height;
                if (observed.mz.floor() - ion.mz.floor()).abs() <= 75.0 {
                    background += weight * width / charge / 151.0;
                }
                if ((observed.mz - ion.mz) * charge / width).round() == (mass / width).round() {
                    edges.push(Edge { peak, ion: at, cleavage, is_prefix, weight });
                }
            }
        }
    }
    plain_greedy(model, edges, cleavages) - model.background * background
}

#[test]
fn lazy_greedy_agrees_with_the_definition() {
    let (mut rng, alphabet) = (ChaCha8Rng::seed_from_u64(1), Alphabet::unmodified());
    let mut fragmenter = Fragmenter::new(&alphabet);
    for seed in 0..20 {
        let (example, model) = (SimulatedQuery::new(seed, &alphabet), random_model(&mut rng));
        let mut scorer = Sgm::new(&model, &example.query());
        let scores = [0, 1, 2].map(|at| {
            let peptidoform = Peptidoform(&example.peptidoforms[at]);
            let plain = plain_score(&model, &example.query(), &alphabet, peptidoform);
            let found = scorer.score(&mut fragmenter, peptidoform);
            assert!((found - plain).abs() < 1e-6, "seed {seed}: {found} is not {plain}");
            found
        });
        assert!(scores[0] > scores[1].max(scores[2]), "seed {seed}: {scores:?}");
    }
}

/// Peaks take any number of edges, so there is one matroid, and the guarantee is a half.
#[test]
fn the_greedy_matching_is_within_its_guarantee_of_the_best() {
    const PEAKS: usize = 3;
    let (mut rng, mut graph, mut beaten) = (ChaCha8Rng::seed_from_u64(2), Graph::default(), 0);
    for _ in 0..400 {
        let (model, cleavages) = (random_model(&mut rng), rng.random_range(1..3));
        graph.reset(PEAKS, 2 * cleavages, cleavages);
        for (ion, peak) in
            (0..2 * cleavages).flat_map(|ion| (0..PEAKS).map(move |peak| (ion, peak)))
        {
            if graph.edges.is_empty() || rng.random_bool(0.7) {
                let (cleavage, is_prefix, weight) =
                    (ion / 2, ion % 2 == 0, rng.random_range(0.01..1.0));
                graph.edges.push(Edge { peak, ion, cleavage, is_prefix, weight });
            }
        }
        let subset = |bits: u32| -> Vec<Edge> {
            (0..).zip(&graph.edges).filter(|(at, _)| bits >> at & 1 == 1).map(|(_, &e)| e).collect()
        };
        let objective = objective(&model, &graph.edges, cleavages);
        let best = (0..1 << graph.edges.len())
            .map(subset)
            .filter(|edges| edges.iter().all(|e| degree(edges, e.ion) <= model.edges_per_ion))
            .fold(0.0, |best, edges| objective(&edges).max(best));
        let greedy = graph.greedy_value(&model);
        assert!(0.5 * best <= greedy && greedy <= best + 1e-9, "{greedy} against {best}");
        beaten += usize::from(greedy < best - 1e-6);
    }
    assert!(beaten > 10, "only {beaten} cases were hard for the greedy rule");
}

#[test]
fn a_spectrum_without_peaks_scores_zero() {
    let (alphabet, model) = (Alphabet::unmodified(), SgmModel::hand_set());
    let example = SimulatedQuery::new(0, &alphabet);
    let mut scorer = Sgm::new(&model, &Query { peaks: &[], ..example.query() });
    let peptidoform = Peptidoform(&example.peptidoforms[0]);
    assert_eq!(scorer.score(&mut Fragmenter::new(&alphabet), peptidoform), 0.0);
}

#[test]
fn the_baseline_moves_from_the_mean_to_the_distinct_runners_up() {
    let alphabet = Alphabet::unmodified();
    let example = SimulatedQuery::new(0, &alphabet);
    let baseline = |share, listed: &[usize]| {
        let scored = |&at: &usize| (Peptidoform(&example.peptidoforms[at]), 20.0 - at as f64);
        baseline(share, 2.0, listed.iter().map(scored), &alphabet)
    };
    let all: Vec<usize> = (0..12).collect();
    assert_eq!([0.0, 0.5, 1.0].map(|share| baseline(share, &all)), [2.0, 8.0, 14.0]);
    assert_eq!(baseline(1.0, &[0, 0, 0, 0, 1, 2, 3]), 17.0);
    assert_eq!(baseline(1.0, &[0, 1, 2]), 2.0);
}
