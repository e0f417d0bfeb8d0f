//! Holds the sparse alignment and the bound to DRIP's definition.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use trellis_core::chemistry::{Alphabet, Series};

use super::frames::select_frames;
use super::plain::Case;
use super::*;
use crate::scores::{Bounded, LinearBound};
use spectra::Peak;

fn cases(count: usize, max_length: usize, max_peaks: usize) -> impl Iterator<Item = Case> {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    (0..count).map(move |_| Case::random(&mut rng, max_length, max_peaks))
}

fn align(case: &Case) -> Alignment {
    let alphabet = Alphabet::unmodified();
    Drip::new(&case.model, &case.query())
        .align(&mut Fragmenter::new(&alphabet), Peptidoform(&case.codes))
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-7, "{found} is not {expected}");
}

#[test]
fn viterbi_is_the_best_of_all_alignments() {
    let mut matched = 0;
    for case in cases(2000, 4, 8) {
        let found = align(&case);
        assert_close(found.log_odds, case.enumerate().into_iter().fold(0.0, f64::max));
        matched += usize::from(found.matches.len() > 1);
    }
    assert!(matched > 400, "{matched}");
}

#[test]
fn sparse_viterbi_agrees_with_dense_and_decodes_its_own_score() {
    let alphabet = Alphabet::unmodified();
    let mut fragmenter = Fragmenter::new(&alphabet);
    for case in cases(600, 10, 70) {
        let (mut drip, peptidoform) =
            (Drip::new(&case.model, &case.query()), Peptidoform(&case.codes));
        let found = drip.align(&mut fragmenter, peptidoform);
        assert_close(found.log_odds, case.dense_viterbi());
        assert_eq!(found.score, drip.score(&mut fragmenter, peptidoform));

        let (mut sum, mut previous) = (0.0, None);
        for matched in &found.matches {
            let frame = drip.frame_peaks().position(|peak| peak == matched.peak).unwrap();
            let ion = case.ions.iter().position(|ion| *ion == matched.ion).unwrap();
            sum += case.step(&drip.frames[frame], previous.replace(ion), ion).unwrap();
        }
        assert_close(sum, found.log_odds);
        assert!(found.matches.is_sorted_by(|a, b| a.peak < b.peak));
        let deleted = drip.deleted_ions(&mut fragmenter, peptidoform, &found);
        assert_eq!(deleted.len(), found.deletions as usize);
    }
}

#[test]
fn the_bound_holds_and_is_mostly_exact_at_low_resolution() {
    let (mut bound, mut low, mut exact) = (LinearBound::default(), 0, 0);
    for case in cases(4000, 14, 12).chain(cases(1000, 14, 400)) {
        Drip::new(&case.model, &case.query()).bound(&mut bound);
        assert!(bound.terms.iter().all(|term| term.2 > 0.0));
        let high = case.fragmentation.resolution == Resolution::High;
        let (mut sum, mut most) = (bound.offset, bound.offset);
        for ion in &case.ions {
            let terms = bound.terms.iter().filter(|t| (t.0, t.1) == (ion.bin, ion.charge));
            sum += terms.fold(bound.deletion, |best, term| best.max(term.2));
            most = most.max(sum);
        }
        let score = align(&case).score;
        assert!(score.is_finite() && most >= score, "{most} is below {score}");
        if !high && case.peaks.len() <= 12 {
            low += 1;
            exact += usize::from(most - score < 1e-6);
        }
    }
    assert!(exact * 10 > low * 8, "{exact} of {low}");
}

#[test]
fn gradient_features_match_finite_differences() {
    const STEP: f64 = 1e-6;
    for mut case in cases(100, 10, 40) {
        let (start, found) = (case.model.clone(), align(&case));
        for direction in 1..found.gradient.len() {
            case.model = start.clone();
            let model = &mut case.model;
            match direction {
                1 => model.ions.iter_mut().flat_map(|c| &mut c.sigmas_th).for_each(|sigma| {
                    *sigma *= 1.0 - STEP;
                }),
                2 => model.intensity_mean -= STEP,
                3 => model.deletion = model.deletion.map(|term| term - STEP),
                _ => model.insertion[direction - 3] -= STEP,
            }
            let derivative = (found.log_odds - align(&case).log_odds) / STEP;
            assert!(
                (derivative - found.gradient[direction]).abs() < 1e-3,
                "{direction}: {derivative}"
            );
        }
    }
}

#[test]
fn a_worked_example_has_the_published_terms() {
    // y1 and b2 of PEK, and a stray peak. b1 is a paid deletion; y2 trails and is free.
    let peaks = [147.1128, 227.1026, 300.0].map(|mz| Peak { mz, intensity: 9.0 });
    let fragmentation = Fragmentation::new(Resolution::High, Series::By, 2);
    let query = Query {
        peaks: &peaks,
        charge: 2,
        mass: 372.2,
        fragmentation,
        limits: Default::default(),
        simd: trellis_core::viterbi::Simd::best(),
    };
    let (model, alphabet) = (DripModel::hand_set(Resolution::High), Alphabet::unmodified());
    let codes = alphabet.encode("PEK").unwrap();
    let found =
        Drip::new(&model, &query).align(&mut Fragmenter::new(&alphabet), Peptidoform(&codes));
    let matched = 4.156_235 - 1.132_234 + f64::ln(0.99 * 0.5 * 0.9);
    let inserted = -3.843_765 - 2.525_473 + f64::ln(0.01 * 0.5);
    assert!((found.per_frame - (2.0 * matched + inserted + f64::ln(0.1)) / 3.0).abs() < 1e-3);
    let counts = (found.insertions, found.deletions, found.scored_peaks, found.used_ions);
    assert_eq!(counts, (1, 2, 2, 2));
    assert!((found.scored_intensity - 2.0).abs() < 1e-6 && found.scored_error_th < 1e-3);
    assert_eq!(super::MatchedIons::of(&found).text(), "y1@147.113,b2@227.103");
}

#[test]
fn frames_are_the_strongest_peaks_below_the_precursor_mass() {
    let mut peaks: Vec<Peak> =
        (0..400).map(|at| Peak { mz: 100.0 + at as f32, intensity: 1.0 + at as f32 }).collect();
    peaks.extend([700.0, 3e38].map(|mz| Peak { mz, intensity: 3e38 }));
    let fragmentation = Fragmentation::new(Resolution::Low, Series::By, 2);
    let frames = select_frames(&Query {
        peaks: &peaks,
        charge: 2,
        mass: 600.0,
        fragmentation,
        limits: Default::default(),
        simd: trellis_core::viterbi::Simd::best(),
    });
    assert!(frames.iter().map(|frame| frame.peak).eq(100..400));
    assert!((frames[0].intensity - (101.0_f32 / 300.0).sqrt()).abs() < 1e-6);
}

#[test]
fn the_score_is_the_log_odds_less_the_best_frames_and_half_of_chance() {
    for case in cases(200, 10, 40) {
        let (found, model) = (align(&case), &case.model);
        let frames = describe_frames(&case.query());
        let Some(last) = frames.last() else {
            assert_eq!(found.score, -100.0);
            continue;
        };
        let deletion = model.deletion[usize::from(case.charge >= 3)];
        let height = |frame: &Frame, class: usize, error_th: f64| {
            (model.ions[class].advance + model.emission(frame, class, error_th) - deletion).max(0.0)
        };
        let mut best: Vec<f64> = frames.iter().map(|frame| height(frame, 0, 0.0)).collect();
        best.sort_by(|a, b| b.total_cmp(a));
        best.truncate(10);
        let mut expected = found.log_odds - 10.0 * best.iter().sum::<f64>() / best.len() as f64;
        for charge in 1..=usize::from(case.fragmentation.max_charge) {
            let (class, top_mz) = (charge.min(model.ions.len()) - 1, case.mass / charge as f64);
            let mut total = deletion * top_mz.min(last.mz);
            for frame in frames.iter().filter(|frame| frame.mz < top_mz) {
                let step_th = model.ions[class].sigmas_th[usize::from(frame.band)] / 20.0;
                let at = |step| height(frame, class, f64::from(step) * step_th) * step_th;
                total += (-400..=400).map(at).sum::<f64>();
            }
            expected -=
                0.5 * total * (charge * case.fragmentation.series.kinds().len()) as f64 / 112.0;
        }
        assert!((found.score - expected).abs() < 0.01, "{} is not {expected}", found.score);
    }
}
