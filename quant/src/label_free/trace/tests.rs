//! Simulated peaks of known area, alone and on backgrounds.

use rand::{Rng, SeedableRng};
use spectra::Peak;

use super::*;

const MASS: f64 = 1500.0;

fn probe() -> Probe {
    // The peaks of `run` have a half width of 4.7 seconds.
    let run = Calibration { offset_ppm: 0.0, tolerance_ppm: 10.0, half_width_seconds: 4.7 };
    Probe::new(MASS, 2, run)
}

/// Unevenly spaced scans of Gaussian peaks, each a time and an area, 3 ppm too heavy.
fn run(elutions: &[(f64, f64)]) -> Vec<Survey> {
    run_of(200, |seconds| elutions.iter().map(|it| it.1 * gaussian(seconds - it.0, 4.0)).sum())
}

/// Its area is 1.
fn gaussian(seconds: f64, deviation: f64) -> f64 {
    (-(seconds / deviation).powi(2) / 2.0).exp() / (deviation * 2.506_628)
}

/// The same for so many scans of any trace.
fn run_of(scans: i32, trace: impl Fn(f64) -> f64) -> Vec<Survey> {
    let scan = |at: i32| {
        let seconds = f64::from(at) + 0.3 * f64::from(at % 3);
        let height = trace(seconds) / probe().shares.iter().sum::<f64>();
        let peak = |(isotope, share): (u8, f64)| Peak {
            mz: (mass::mz(MASS + f64::from(isotope) * ISOTOPE_STEP, 2) * 1.000_003) as f32,
            intensity: (height * share) as f32,
        };
        let peaks = (0..).zip(probe().shares).map(peak).filter(|peak| peak.intensity > 10.0);
        Survey { seconds, peaks: peaks.collect() }
    };
    (0..scans).map(scan).collect()
}

#[test]
fn a_peak_is_found_whole_from_its_tail_and_apart_from_its_neighbour() {
    let scans = run(&[(60.0, 1e6), (85.0, 3e6)]);
    for (sought, apex, area) in [(52..53, 60.0, 1e6), (95..97, 85.0, 3e6)] {
        let [found] = &probe().elutions(&scans, sought)[..] else { panic!() };
        assert!((found.area / area - 1.0).abs() < 0.02, "{found:?}");
        assert!((found.apex_seconds - apex).abs() < 0.2 && (found.error_ppm - 3.0).abs() < 0.1);
        assert!(found.misfit < 0.01);
    }
    assert!(probe().elutions(&scans, 150..160).is_empty());
}

/// The background has this `share` of the height of a peak of area 1e6.
fn on_background(share: f64, elutions: &[(f64, f64)]) -> Vec<Survey> {
    // Such a peak is as high as a row of them 10 seconds apart.
    let background = (-10..60).map(|at| (4.0 * f64::from(at), 0.4e6 * share));
    run(&Vec::from_iter(background.chain(elutions.iter().copied())))
}

#[test]
fn a_steady_background_adds_nothing_to_a_peak() {
    for share in [0.1, 0.6, 1.0, 3.0] {
        let scans = on_background(share, &[(100.0, 1e6)]);
        let [found] = &probe().elutions(&scans, 100..101)[..] else { panic!() };
        assert!((found.area / 1e6 - 1.0).abs() < 0.03, "{share}: {found:?}");
    }
}

#[test]
fn a_lapse_of_the_spray_does_not_lower_the_background() {
    for (missed, first) in [(1, 20), (2, 20), (3, 160), (5, 20), (8, 130)] {
        let areas = |peaks: &[(f64, f64)]| {
            let mut scans = on_background(1.0, peaks);
            scans[first..first + missed].iter_mut().for_each(|scan| scan.peaks.clear());
            Vec::from_iter(probe().elutions(&scans, 100..101).iter().map(|it| it.area))
        };
        let found = areas(&[(100.0, 1e6)]);
        assert!(
            matches!(found[..], [area] if (area / 1e6 - 1.0).abs() < 0.03),
            "{missed} {found:?}"
        );
        assert_eq!(areas(&[]), [0.0; 0], "{missed}");
    }
}

/// Each background is as high as the peak at its apex, which is at 0. On a slope the peak is measured
/// from its higher foot, and loses some.
#[test]
fn a_background_may_slope_end_or_lapse_for_long() {
    let backgrounds: [fn(f64) -> f64; 5] = [
        |seconds| 1.0 + seconds / 400.0,
        |seconds| libm::exp(-seconds / 300.0),
        |seconds| f64::from(seconds < 100.0),
        |seconds| f64::from(seconds > -100.0),
        |seconds| f64::from(!(50.0..70.0).contains(&seconds)),
    ];
    for (nth, background) in backgrounds.into_iter().enumerate() {
        let areas = |area: f64| {
            let trace = |seconds| area * gaussian(seconds, 4.0) + 1e5 * background(seconds);
            let found = probe().elutions(&run_of(600, |it| trace(it - 300.0)), 300..301);
            Vec::from_iter(found.iter().map(|it| it.area / 1e6))
        };
        assert!(matches!(areas(1e6)[..], [0.85..1.03]), "{nth}: {:?}", areas(1e6));
        assert_eq!(areas(0.0), [0.0; 0], "{nth}");
    }
}

/// The area of a peak at 0 with a deviation of 4 seconds, on `other` signal in units of its height.
fn share_on(other: impl Fn(f64) -> f64) -> f64 {
    let trace = |seconds| 1e7 * (gaussian(seconds, 4.0) + gaussian(0.0, 4.0) * other(seconds));
    probe().elutions(&run_of(600, |it| trace(it - 300.0)), 300..301)[0].area / 1e7
}

#[test]
fn a_peak_is_measured_above_the_tail_of_an_earlier_one_and_above_a_hump() {
    for (earlier, decay) in [(40.0, 60.0), (70.0, 100.0), (100.0, 150.0)] {
        let tail = |at: f64| if at > -earlier { 0.5 * libm::exp(-at / decay) } else { 0.0 };
        let found = share_on(|at| 100.0 * gaussian(at + earlier, 4.0) + tail(at));
        assert!((found - 1.0).abs() < 0.07, "{earlier}: {found}");
    }
    for (height, deviation) in [(0.7, 60.0), (0.7, 120.0), (1.5, 120.0)] {
        let found = share_on(|at| height * libm::exp(-(at / deviation).powi(2) / 2.0));
        assert!((found - 1.0).abs() < 0.12, "{deviation}: {found}");
    }
}

#[test]
fn shoulders_are_no_feet() {
    for height in [0.2, 0.3] {
        let found = share_on(|at| 10.0 * height * gaussian(at.abs() - 17.0, 4.0));
        assert!((1.0..1.2).contains(&found), "{height}: {found}");
    }
}

#[test]
fn a_step_is_taken_off_wherever_a_neighbour_stands_on_it() {
    for neighbour in (44..84).step_by(4).map(f64::from) {
        let step = |at: f64| if at > -30.0 { 1.0 } else { 0.1 };
        let found = share_on(|at| step(at) + 40.0 * gaussian(at - neighbour, 8.0));
        assert!((found - 1.0).abs() < 0.05, "{neighbour}: {found}");
    }
}

/// The shares of its area that a peak gives, ascending, with up to this much noise in the logarithm of each scan.
fn noisy_shares(deviation: f64, background: f64, step: usize, most: f64) -> Vec<f64> {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let level = background * gaussian(0.0, deviation);
    let draw = |_| {
        let all = run_of(600, |at| 1e7 * (gaussian(at - 300.0, deviation) + level));
        let mut scans = Vec::from_iter(all.into_iter().step_by(step));
        for scan in &mut scans {
            let draws: f64 = (0..3).map(|_| rng.random_range(-most..most) / 3.0).sum();
            let mean = (libm::sinh(most / 3.0) / (most / 3.0)).powi(3);
            let noise = (libm::exp(draws) / mean) as f32;
            scan.peaks.iter_mut().for_each(|peak| peak.intensity *= noise);
        }
        probe().elutions(&scans, 300 / step..300 / step + 1).first().map_or(0.0, |it| it.area / 1e7)
    };
    let mut shares = Vec::from_iter((0..101).map(draw));
    shares.sort_by(f64::total_cmp);
    shares
}

/// The noise is skewed, so a foot's median lies 2% under its mean. That alone adds 5% at the peak's height.
#[test]
fn a_noisy_background_adds_little_in_the_median() {
    for (background, step, most) in [(0.5, 1, 0.07), (1.0, 1, 0.07), (0.5, 2, 0.07), (1.0, 2, 0.12)]
    {
        let median = noisy_shares(4.0, background, step, 0.6)[50];
        assert!((median - 1.0).abs() < most, "{background}, {step}: {median}");
    }
}

#[test]
fn noise_on_the_top_of_a_broad_peak_is_no_peak_of_its_own() {
    for (deviation, step) in [(8.0, 1), (15.0, 2), (20.0, 1), (30.0, 1), (30.0, 3)] {
        let least = noisy_shares(deviation, 0.0, step, 1.0)[0];
        assert!(least > 0.75, "{deviation}, {step}: {least}");
    }
}

#[test]
fn a_broad_peak_is_whole_though_it_is_sought_far_from_its_apex() {
    let scans = run_of(600, |seconds| 1e7 * gaussian(seconds - 300.0, 35.0));
    for at in [205, 270, 300, 385] {
        let [found] = &probe().elutions(&scans, at..at + 1)[..] else { panic!("{at}") };
        assert!((found.area / 1e7 - 1.0).abs() < 0.03, "{at}: {found:?}");
    }
}

#[test]
fn neither_a_long_tail_nor_a_step_nearby_is_taken_for_the_background_of_a_peak() {
    let area = |trace: &dyn Fn(f64) -> f64, at: usize| {
        let scans = run_of(600, |seconds| 300.0 + trace(seconds - 300.0));
        probe().elutions(&scans, at..at + 1)[0].area / 1e7
    };
    // It decays over three standard deviations.
    let part = |seconds: f64, late: f64| gaussian(seconds - late, 15.0) * libm::exp(-late / 45.0);
    let tailing = |seconds| (0..300).map(|late| 1e7 / 45.0 * part(seconds, late.into())).sum();
    for at in [285, 315, 345] {
        assert!((0.88..1.0).contains(&area(&tailing, at)), "{at}: {}", area(&tailing, at));
    }
    for side in [-1.0, 1.0] {
        let stepped = |at: f64| 1e7 * gaussian(at, 4.0) + if side * at > 20.0 { 1e6 } else { 0.0 };
        assert!((area(&stepped, 300) - 1.0).abs() < 0.03, "{side}: {}", area(&stepped, 300));
    }
}

#[test]
fn peaks_on_a_background_stay_apart_and_end_with_their_tails() {
    for (share, neighbour) in [(0.01, 1e6), (1.0, 1e6), (1.0, 1e7), (2.0, 1e6)] {
        let scans = on_background(share, &[(60.0, 1e6), (120.0, neighbour)]);
        for (sought, area) in [(55..56, 1e6), (125..126, neighbour)] {
            let [found] = &probe().elutions(&scans, sought)[..] else { panic!("{share}") };
            assert!((found.area / area - 1.0).abs() < 0.03, "{share}: {found:?}");
        }
        assert!([10, 90, 170].iter().all(|&at| probe().elutions(&scans, at..at + 1).is_empty()));
    }
}

#[test]
fn a_spike_on_a_background_is_no_peak() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for _ in 0..20 {
        let mut scans = on_background(1.0, &[]);
        for (at, scan) in scans.iter_mut().enumerate() {
            let factor = if at == 100 { 4.0 } else { rng.random_range(0.8..1.2) };
            scan.peaks.iter_mut().for_each(|peak| peak.intensity *= factor);
        }
        assert!(probe().elutions(&scans, 99..102).is_empty());
    }
}

/// Five scans a second, each with up to 35% of noise.
#[test]
fn a_noisy_background_is_no_peak_and_adds_little_to_one() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut elutions = |area: f64| {
        let plain = on_background(1.0, &[(100.0, area)]);
        let scan = |at: usize| {
            let (mut peaks, noise) = (plain[at / 5].peaks.clone(), rng.random_range(0.65..1.35));
            peaks.iter_mut().for_each(|peak| peak.intensity *= noise);
            Survey { seconds: at as f64 / 5.0, peaks }
        };
        probe().elutions(&Vec::from_iter((0..1000).map(scan)), 500..501)
    };
    let found = elutions(1e6).remove(0);
    assert!((0..10).all(|_| elutions(0.0).is_empty()));
    assert!((0.9..1.35).contains(&(found.area / 1e6)), "{found:?}");
}

/// Only the stronger run shows the third isotope, and the tail.
#[test]
fn a_weak_peak_loses_little_to_the_threshold() {
    let area = |scale: f64| {
        let tail = (1..12).map(|at| (60.0 + 7.0 * f64::from(at), 0.05 * scale));
        let scans = run(&Vec::from_iter(tail.chain([(60.0, scale)])));
        probe().elutions(&scans, 60..61)[0].area / scale
    };
    assert!((area(1e3) / area(1e6) - 1.0).abs() < 0.1, "{} {}", area(1e3), area(1e6));
}

#[test]
fn a_spike_does_not_narrow_a_peak() {
    // Twice as wide as the others, so that the spike adds little of its own.
    let mut scans = run(&[54.0, 60.0, 66.0].map(|apex| (apex, 1e6)));
    let plain = probe().elutions(&scans, 60..61).remove(0);
    scans[60].peaks.iter_mut().for_each(|peak| peak.intensity *= 6.0);
    let spiked = probe().elutions(&scans, 60..61).remove(0);
    assert!((spiked.half_width_seconds / plain.half_width_seconds - 1.0).abs() < 0.02);
    assert!((1.0..1.35).contains(&(spiked.area / plain.area)), "{spiked:?}");
}

/// Ten scans a second, of which four in every fifteen miss the ion.
#[test]
fn gaps_that_are_short_beside_a_peak_do_not_cut_it() {
    let mut scans = run(&[(100.0, 1e6)]);
    let scan = |at: usize| Survey {
        seconds: 80.0 + at as f64 / 10.0,
        peaks: if at % 15 < 4 { Vec::new() } else { scans[80 + at / 10].peaks.clone() },
    };
    scans = (0..400).map(scan).collect();
    let share = |probe: Probe| probe.elutions(&scans, 201..203)[0].area / (1e6 * 11.0 / 15.0);
    assert!(share(Probe { half_width_seconds: 0.0, ..probe() }) < 0.3);
    assert!((share(probe()) - 1.0).abs() < 0.03, "{}", share(probe()));
}

#[test]
fn a_cut_peak_keeps_what_lies_in_the_run() {
    // The shares of a Gaussian beyond -0.5, 0 and 0.5 standard deviations.
    for (apex, share) in [(2.0, 0.691), (0.0, 0.5), (-2.0, 0.309), (199.3, 0.5)] {
        let kept = probe().elutions(&run(&[(apex, 1e6)]), 0..200)[0].area / (share * 1e6);
        assert!((0.95..1.02).contains(&kept), "{apex} {kept}");
    }
}

/// Its tail decays with one, two and three times the Gaussian's standard deviation.
#[test]
fn a_tailing_peak_keeps_most_of_its_area() {
    for (decay, least) in [(4.0, 0.98), (8.0, 0.94), (12.0, 0.9)] {
        let rest: f64 = libm::exp(-1.0 / decay);
        let part = |at: i32| (60.0 + f64::from(at), 1e7 * (1.0 - rest) * rest.powi(at));
        let scans = run(&Vec::from_iter((0..120).map(part)));
        let kept = probe().elutions(&scans, 62..63)[0].area / 1e7;
        assert!((least..1.0).contains(&kept), "{decay} {kept}");
    }
}

#[test]
fn a_peak_is_cut_if_the_run_starts_or_ends_in_its_upper_half() {
    for (apex, is_cut) in [(-2.0, true), (3.0, true), (9.0, false), (190.0, false), (197.0, true)] {
        assert_eq!(probe().elutions(&run(&[(apex, 1e6)]), 0..200)[0].is_cut, is_cut, "{apex}");
    }
}

#[test]
fn the_isotopes_of_a_lighter_ion_fit_badly() {
    let heavier = Probe { mz: probe().mz + ISOTOPE_STEP / 2.0, ..probe() };
    assert!(heavier.elutions(&run(&[(60.0, 1e6)]), 60..61)[0].misfit > 0.7);
}

#[test]
fn extending_a_trace_finds_what_tracing_the_whole_run_does() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut compared = 0;
    for _ in 0..200 {
        let mut elution = |_| (rng.random_range(0.0..200.0), rng.random_range(1e4..1e6));
        let scans = run(&[0, 1, 2].map(&mut elution));
        let (whole, at) = (probe().elutions(&scans, 0..200), rng.random_range(0..200));
        for found in probe().elutions(&scans, at..at + 1) {
            assert!(whole.iter().any(|it| (it.area / found.area - 1.0).abs() < 1e-3), "{found:?}");
            compared += 1;
        }
    }
    assert!(compared > 50);
}
