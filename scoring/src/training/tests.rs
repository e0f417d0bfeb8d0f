//! Holds the sums, gradients and fits to their definitions, on simulated spectra.

use std::array::from_fn;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use trellis_core::chemistry::{
    Alphabet, Fragmentation, Fragmenter, Peptidoform, Resolution, Series,
};

use super::pairs::Pairs;
use super::parameters::parameters;
use super::{TrainingSpectrum, didea, em, mmi};
use crate::model::{DripModel, MAX_SHIFT};
use crate::scores::Query;
use crate::scores::drip::plain::Case;
use crate::scores::drip::{anchor, describe_frames};
use spectra::Peak;

/// An example whose rivals are shuffles of its label's inner residues.
fn with_rivals(
    model: &DripModel,
    query: &Query,
    codes: &[u8],
    rng: &mut ChaCha8Rng,
) -> TrainingSpectrum {
    let (alphabet, frames, fragmentation) =
        (Alphabet::unmodified(), describe_frames(query), query.fragmentation);
    let mut fragmenter = Fragmenter::new(&alphabet);
    let mut pairs = |codes: &[u8]| {
        Pairs::new(
            model,
            &frames,
            fragmenter.spectrum(Peptidoform(codes), fragmentation),
            fragmentation,
        )
    };
    let (label, mut codes) = (pairs(codes), codes.to_vec());
    let mut rival = |_| {
        let [a, b] = [0; 2].map(|_| rng.random_range(1..codes.len() - 1));
        codes.swap(a, b);
        pairs(&codes)
    };
    let rivals = (0..4).map(&mut rival).collect();
    TrainingSpectrum { frames, label, rivals }
}

/// Spectra in which 60% of the ions have a strong peak, `shift_th` from their anchor with a
/// deviation of `sigma_th`, among weak noise.
fn simulate(
    count: usize,
    resolution: Resolution,
    shift_th: f64,
    sigma_th: f64,
) -> Vec<TrainingSpectrum> {
    let (mut rng, alphabet) = (ChaCha8Rng::seed_from_u64(7), Alphabet::unmodified());
    let model = DripModel::hand_set(resolution);
    let example = |_| {
        let sequence: String =
            (0..9).map(|_| b"GANQKLDEFM"[rng.random_range(0..10)] as char).collect();
        let (codes, charge) = (alphabet.encode(&sequence).unwrap(), rng.random_range(2..4));
        let fragmentation = Fragmentation::new(resolution, Series::By, charge);
        let mut peaks = Vec::new();
        for ion in Fragmenter::new(&alphabet).spectrum(Peptidoform(&codes), fragmentation) {
            let normal = (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0;
            let mz = (anchor(ion, resolution) + shift_th + sigma_th * normal) as f32;
            if rng.random_bool(0.6) {
                peaks.push(Peak { mz, intensity: rng.random_range(20.0..100.0) });
            }
            peaks.push(Peak {
                mz: rng.random_range(50.0..900.0),
                intensity: rng.random_range(1.0..30.0),
            });
        }
        peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        let query = Query {
            peaks: &peaks,
            charge,
            mass: alphabet.mass(Peptidoform(&codes)),
            fragmentation,
            limits: Default::default(),
            simd: trellis_core::viterbi::Simd::best(),
        };
        with_rivals(&model, &query, &codes, &mut rng)
    };
    (0..count).map(example).collect()
}

#[test]
fn the_forward_sum_is_the_sum_over_all_alignments() {
    let (mut rng, mut most) = (ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..2000 {
        let case = Case::random(&mut rng, 4, 8);
        let (frames, all) = (describe_frames(&case.query()), case.enumerate());
        let pairs = Pairs::new(&case.model, &frames, &case.ions, case.fragmentation);
        let expected = all.iter().map(|log_odds| log_odds.exp()).sum::<f64>().ln();
        assert!((pairs.forward(&case.model, &frames).log_sum - expected).abs() < 1e-9);
        most = most.max(all.len());
    }
    assert!(most > 200, "{most}");
}

#[test]
fn the_mmi_gradient_matches_finite_differences() {
    const STEP: f64 = 1e-4;
    let (mut rng, mut nonzero) = (ChaCha8Rng::seed_from_u64(2), 0);
    for _ in 0..120 {
        let mut case = Case::random(&mut rng, 7, 12);
        case.model.deletion = case.model.deletion.map(|term| term - 0.1);
        let example = with_rivals(&case.model, &case.query(), &case.codes, &mut rng);
        let mut gradient = mmi::gradient(&case.model, &[&example]);
        for (at, (&mut derivative, rule)) in parameters(&mut gradient).enumerate() {
            // Most bins are far from every ion: a sample of those is enough.
            if derivative == 0.0 && at > 24 && at % 97 != 0 {
                continue;
            }
            let [below, above] = [-STEP, STEP].map(|steps| {
                let mut model = case.model.clone();
                let value = parameters(&mut model).nth(at).unwrap().0;
                *value = rule.moved(*value, steps);
                mmi::log_posterior(&model, &example)
            });
            let (derivative, expected) = (derivative * rule.spread, (above - below) / (2.0 * STEP));
            assert!((derivative - expected).abs() < 1e-6, "{at}: {derivative} is not {expected}");
            nonzero += usize::from(derivative.abs() > 1e-3);
        }
    }
    assert!(nonzero > 400, "{nonzero}");
}

#[test]
fn em_never_lowers_its_objective_and_finds_the_simulated_errors() {
    for (resolution, shift_th, sigma_th) in
        [(Resolution::Low, 0.2, 0.07), (Resolution::High, 0.0, 0.003)]
    {
        let examples = simulate(1500, resolution, shift_th, sigma_th);
        let mut model = DripModel::hand_set(resolution);
        em::step(&mut model, &examples);
        let objectives: Vec<f64> = (0..15).map(|_| em::step(&mut model, &examples)).collect();
        assert!(objectives.is_sorted_by(|a, b| *a <= b + 1e-12), "{objectives:?}");
        assert!(objectives[14] > objectives[0], "{objectives:?}");
        // Bin 1500 and the last band were never seen: they follow the trend.
        let class = &model.ions[0];
        for bin in [147, 500, 1500] {
            assert!((class.offset_th(bin) - shift_th).abs() < 0.04, "{}", class.offset_th(bin));
        }
        assert!(
            class.sigmas_th.iter().all(|s| (s / sigma_th - 1.0).abs() < 0.15),
            "{:?}",
            class.sigmas_th
        );
        assert!((model.deletion[0].exp() - 0.4).abs() < 0.05, "{:?}", model.deletion);
    }
}

#[test]
fn mmi_raises_the_posterior_of_unseen_examples_alike_on_any_thread_count() {
    // The errors are far larger than the hand-set model expects.
    let examples = simulate(200, Resolution::High, 0.0, 0.04);
    let (seen, unseen) = examples.split_at(120);
    let start = DripModel::hand_set(Resolution::High);
    let [one, three] = [1, 3].map(|threads| {
        let mut model = start.clone();
        let mut ascent = mmi::Ascent::new(&mut model, 1);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| (0..60).for_each(|_| ascent.step(&mut model, seen, 0.05)));
        model
    });
    assert_eq!(one, three);
    let total = |model| unseen.iter().map(|e| mmi::log_posterior(model, e)).sum::<f64>();
    assert!(total(&one) > total(&start), "{} {}", total(&one), total(&start));
}

#[test]
fn didea_climbs_to_where_its_gradient_vanishes() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    // The loss of water echoes the unshifted peaks.
    let echo = |at| if at == MAX_SHIFT { 3.0 } else { 2.0 * f64::from(at == MAX_SHIFT - 18) };
    let psms: Vec<_> =
        (0..100).map(|_| from_fn(|at| echo(at) + rng.random_range(0.0..2.0))).collect();
    let free = from_fn(|_| rng.random_range(0.5..2.0));
    let (value, gradient) = didea::objective(&free, &psms);
    for (at, derivative) in gradient.into_iter().enumerate() {
        let mut moved = free;
        moved[at] += 1e-6;
        assert!((derivative - (didea::objective(&moved, &psms).0 - value) / 1e-6).abs() < 1e-5);
    }
    let (weights, [before, after]) = didea::climb(&psms);
    assert!(after > before && weights[MAX_SHIFT - 18] < weights[MAX_SHIFT - 19]);
    let gradient = didea::objective(&weights, &psms).1;
    assert!(gradient.iter().all(|derivative| derivative.abs() < 1e-3), "{gradient:?}");
}
