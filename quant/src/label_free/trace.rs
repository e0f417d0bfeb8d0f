//! Follows a precursor's isotopes through the MS1 scans, and splits that trace into peaks.
//!
//! Every threshold is relative to the trace itself, so a run at twice the intensity gives the same
//! peaks at twice the area.

use std::ops::Range;

use spectra::{isotope_shares, strongest_near};
use trellis_core::chemistry::mass::{self, ISOTOPE_STEP};

use super::smoothing::{blurred, smoothed, without_spikes};
use super::surveys::Survey;
use crate::statistics::median_of;

const ISOTOPES: usize = 3;
/// An isotope counts up to this many times its expected intensity. More is another ion's.
const MOST_EXCESS: f64 = 2.0;
/// A trace ends after this many scans without signal, if they also outlast the blur, or this far
/// from where it was sought.
const GAP_SCANS: usize = 3;
const REACH_SECONDS: f64 = 120.0;
/// A valley parts two peaks if it is under this share of both.
const VALLEY: f64 = 0.5;
/// What rises above its trace's median by less than this share of a steady background is noise.
const RIPPLE: f64 = 0.25;
/// A peak is integrated this far to each side of its apex, in that side's widths at half height.
/// That holds 99.7% of a Gaussian. It leaves out the end of a long tail, of which a weak peak shows
/// less than a strong one.
const HALF_WIDTHS: f64 = 2.5;

/// An isotope envelope to look for.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    /// Monoisotopic, with the run's mass error.
    pub mz: f64,
    charge: u8,
    tolerance_ppm: f64,
    blur_seconds: f64,
    shares: [f64; ISOTOPES],
    /// The isotope that is expected to be the strongest. A scan without it has no signal.
    main: usize,
}

/// A run's mass error, and how much its traces are smoothed.
#[derive(Clone, Copy, Default)]
pub(super) struct Calibration {
    pub offset_ppm: f64,
    pub tolerance_ppm: f64,
    pub blur_seconds: f64,
}

/// A chromatographic peak.
#[derive(Clone, Debug)]
pub(super) struct Elution {
    /// The positions of its scans, from valley to valley.
    pub scans: Range<usize>,
    /// The centre of its upper half.
    pub apex_seconds: f64,
    /// Half of its width at half height.
    pub half_width_seconds: f64,
    /// Intensity times seconds, over the isotopes and above any steady background.
    pub area: f64,
    /// From the probe's m/z.
    pub error_ppm: f64,
    /// The angle in radians between its isotopes and the expected ones, with none expected below
    /// the monoisotopic peak.
    pub misfit: f64,
    /// The scans that show two isotopes or more.
    pub envelopes: usize,
    /// Whether the run starts or ends in its upper half, so that some of its area is missing.
    pub is_cut: bool,
}

impl Elution {
    /// Whether this time lies between its valleys. `scans` are those that it was traced in.
    pub fn spans(&self, scans: &[Survey], seconds: f64) -> bool {
        (scans[self.scans.start].seconds..=scans[self.scans.end - 1].seconds).contains(&seconds)
    }
}

/// What one scan shows.
#[derive(Clone, Copy, Default)]
struct Point {
    intensity: f64,
    error_ppm: f64,
    lighter: f64,
    isotopes: [f64; ISOTOPES],
}

impl Probe {
    pub fn new(
        mass: f64,
        charge: u8,
        Calibration { offset_ppm, tolerance_ppm, blur_seconds }: Calibration,
    ) -> Self {
        let shares: [f64; ISOTOPES] = isotope_shares(mass);
        let main = shares.windows(2).take_while(|pair| pair[1] > pair[0]).count();
        let mz = mass::mz(mass, charge) * (1.0 + offset_ppm * 1e-6);
        Self { mz, charge, tolerance_ppm, blur_seconds, shares, main }
    }

    pub fn tolerance_th(&self) -> f64 {
        self.mz * self.tolerance_ppm * 1e-6
    }

    fn point(&self, scan: &Survey) -> Point {
        let place = |isotope: f64| self.mz + isotope * ISOTOPE_STEP / f64::from(self.charge);
        let near = |isotope: f64| strongest_near(&scan.peaks, place(isotope), self.tolerance_th());
        let Some(main) = near(self.main as f64) else { return Point::default() };
        let height = |isotope: f64| near(isotope).map_or(0.0, |peak| f64::from(peak.intensity));
        let isotopes: [f64; ISOTOPES] = std::array::from_fn(|isotope| height(isotope as f64));
        let whole = f64::from(main.intensity) / self.shares[self.main];
        // An isotope under the instrument's threshold is still there, and a stronger run counts it.
        let counted = |(&height, share): (&f64, f64)| match height > 0.0 {
            true => height.min(MOST_EXCESS * whole * share),
            false => whole * share,
        };
        Point {
            intensity: isotopes.iter().zip(self.shares).map(counted).sum(),
            error_ppm: (f64::from(main.mz) / place(self.main as f64) - 1.0) * 1e6,
            lighter: height(-1.0),
            isotopes,
        }
    }

    /// The peaks that reach into `sought`, which are positions in `scans`.
    pub fn elutions(&self, scans: &[Survey], sought: Range<usize>) -> Vec<Elution> {
        let (first, points) = self.trace(scans, sought.clone());
        let intensities = Vec::from_iter(points.iter().map(|point| point.intensity));
        if intensities.iter().all(|&it| it == 0.0) {
            return Vec::new();
        }
        let blur = |heights: &[f64]| {
            blurred(heights, scans, first..first + heights.len(), self.blur_seconds)
        };
        // What never leaves the trace, such as carry-over, is no part of a peak. Its level is read
        // where the blur is whole, since the lowest of many noisy scans lies far below it.
        let steady = smoothed(&intensities);
        let whole = blur(&steady);
        let (start, end) = (scans[0].seconds, scans[scans.len() - 1].seconds);
        let blurred_times = start + self.blur_seconds..=end - self.blur_seconds;
        let levels = whole.iter().zip(&scans[first..]);
        let levels = levels.filter(|(_, scan)| blurred_times.contains(&scan.seconds));
        let lowest = levels.map(|(&level, _)| level).reduce(f64::min);
        let background = lowest.filter(|_| !steady.contains(&0.0)).unwrap_or(0.0);
        let outline = blur(&smoothed(&without_spikes(&intensities)));
        let outline = Vec::from_iter(outline.iter().map(|it| (it - background).max(0.0)));
        let reaches = |part: &Range<usize>| {
            let is_sought = |&at: &usize| sought.contains(&(first + at));
            part.clone().filter(is_sought).any(|at| points[at].intensity > 0.0)
        };
        let least = median_of(whole.iter().copied()).unwrap_or(0.0) + RIPPLE * background;
        let stands_out = |part: &Range<usize>| {
            let seconds = |at: usize| scans[(first + at).min(scans.len() - 1)].seconds;
            let above = part.clone().filter(|&at| whole[at] >= least);
            let lasts: f64 = above.map(|at| seconds(at + 1) - seconds(at.saturating_sub(1))).sum();
            // That counts its time twice. The blur leaves the ends of a run noisy, but not for so long.
            background == 0.0 || lasts > self.blur_seconds
        };
        // Valleys go by the whole signal, or the background's noise would cut a tail into peaks.
        let parts = split(&whole).into_iter().filter(reaches).filter(stands_out);
        let elution = |part: Range<usize>| {
            let (start, points) = (first + part.start, &points[part.clone()]);
            self.integrate(scans, start, points, &outline[part], background)
        };
        parts.filter_map(elution).collect()
    }

    /// The points of `sought`, and those around it as far as there is signal, after the position
    /// of the first.
    fn trace(&self, scans: &[Survey], sought: Range<usize>) -> (usize, Vec<Point>) {
        let mut points: Vec<Point> =
            scans[sought.clone()].iter().map(|it| self.point(it)).collect();
        if points.is_empty() {
            return (sought.start, points);
        }
        // `last` is the position of the last point, and `step` leads away from the others.
        let extend = |points: &mut Vec<Point>, mut last: usize, step: isize| {
            let from = scans[last].seconds;
            while let Some(next) = last.checked_add_signed(step).filter(|&at| at < scans.len()) {
                let empty = points.iter().rev().take_while(|it| it.intensity == 0.0).count();
                let gap_start = last.wrapping_add_signed(-step * (empty.max(1) as isize - 1));
                let is_gap = empty >= GAP_SCANS
                    && (scans[last].seconds - scans[gap_start].seconds).abs() >= self.blur_seconds;
                let is_far = (scans[next].seconds - from).abs() > REACH_SECONDS;
                if empty == points.len() || is_gap || is_far {
                    break;
                }
                points.push(self.point(&scans[next]));
                last = next;
            }
        };
        extend(&mut points, sought.end - 1, 1);
        let end = sought.start + points.len();
        points.reverse();
        extend(&mut points, sought.start, -1);
        points.reverse();
        (end - points.len(), points)
    }

    /// `points` and their smoothed `heights` above the `background`, which set the width, start at the
    /// scan `first`.
    fn integrate(
        &self,
        scans: &[Survey],
        first: usize,
        points: &[Point],
        heights: &[f64],
        background: f64,
    ) -> Option<Elution> {
        let time = |at: usize| scans[at.min(scans.len() - 1)].seconds;
        let half = UpperHalf::of(heights, |at| time(first + at))?;
        let is_cut = half.start_seconds == time(0) || half.end_seconds == time(scans.len());
        let reach = |side: f64| half.apex_seconds + HALF_WIDTHS * (side - half.apex_seconds);
        let (start, end) = (reach(half.start_seconds), reach(half.end_seconds));
        let (mut sum, mut area, mut envelopes) = (Point::default(), 0.0, 0);
        for (at, point) in (first..).zip(points) {
            // A scan stands for the time from halfway to the one before until halfway to the next.
            let from = time(at.saturating_sub(1)).midpoint(time(at)).max(start);
            let width = time(at).midpoint(time(at + 1)).min(end) - from;
            if width <= 0.0 {
                continue;
            }
            sum.intensity += width * point.intensity;
            area += width * (point.intensity - background);
            sum.error_ppm += width * point.intensity * point.error_ppm;
            sum.lighter += width * point.lighter;
            sum.isotopes.iter_mut().zip(point.isotopes).for_each(|(sum, it)| *sum += width * it);
            envelopes += usize::from(point.isotopes.iter().filter(|&&it| it > 0.0).count() > 1);
        }
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let observed = dot(&sum.isotopes, &sum.isotopes) + sum.lighter * sum.lighter;
        let cosine =
            dot(&sum.isotopes, &self.shares) / (observed * dot(&self.shares, &self.shares)).sqrt();
        (area > 0.0).then(|| Elution {
            scans: first..first + points.len(),
            apex_seconds: half.apex_seconds,
            half_width_seconds: (half.end_seconds - half.start_seconds) / 2.0,
            area,
            error_ppm: sum.error_ppm / sum.intensity,
            misfit: libm::acos(cosine.min(1.0)),
            envelopes,
            is_cut,
        })
    }
}

/// The part of a peak above half of its top.
struct UpperHalf {
    start_seconds: f64,
    /// Its centre of mass.
    apex_seconds: f64,
    end_seconds: f64,
}

impl UpperHalf {
    /// `time` gives that of each of the `heights`.
    fn of(heights: &[f64], time: impl Fn(usize) -> f64) -> Option<Self> {
        let half = heights.iter().copied().fold(0.0, f64::max) / 2.0;
        let first = heights.iter().position(|&height| height > half)?;
        let last = heights.iter().rposition(|&height| height > half)?;
        let crossing = |above: usize, below: Option<usize>| {
            below.filter(|&at| at < heights.len()).map_or(time(above), |below| {
                let way = (heights[above] - half) / (heights[above] - heights[below]);
                time(above) + way * (time(below) - time(above))
            })
        };
        let (mut weights, mut seconds) = (0.0, 0.0);
        for (at, height) in heights.iter().enumerate().take(last + 1).skip(first) {
            let weight = (height - half).max(0.0);
            weights += weight;
            seconds += weight * time(at);
        }
        Some(Self {
            start_seconds: crossing(first, first.checked_sub(1)),
            apex_seconds: seconds / weights,
            end_seconds: crossing(last, Some(last + 1)),
        })
    }
}

/// Cuts a trace at its deep valleys.
fn split(heights: &[f64]) -> Vec<Range<usize>> {
    let (mut parts, mut start, mut top, mut low) = (Vec::new(), 0, 0, 0);
    for (at, &height) in heights.iter().enumerate() {
        if heights[low] < VALLEY * heights[top].min(height) {
            parts.push(start..low);
            (start, top, low) = (low, at, at);
        } else if height > heights[top] {
            (top, low) = (at, at);
        } else if height < heights[low] {
            low = at;
        }
    }
    parts.push(start..heights.len());
    parts
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use spectra::Peak;

    use super::*;

    const MASS: f64 = 1500.0;

    fn probe() -> Probe {
        // The peaks of `run` have a half width of 4.7 seconds.
        Probe::new(MASS, 2, Calibration { offset_ppm: 0.0, tolerance_ppm: 10.0, blur_seconds: 3.5 })
    }

    /// Unevenly spaced scans of Gaussian peaks, each a time and an area, 3 ppm too heavy.
    fn run(elutions: &[(f64, f64)]) -> Vec<Survey> {
        let scan = |at: i32| {
            let seconds = f64::from(at) + 0.3 * f64::from(at % 3);
            let part = |&(apex, area): &(f64, f64)| {
                area * (-((seconds - apex) / 4.0).powi(2) / 2.0).exp() / (4.0 * 2.506_628)
            };
            let height =
                elutions.iter().map(part).sum::<f64>() / probe().shares.iter().sum::<f64>();
            let peak = |(isotope, share): (u8, f64)| Peak {
                mz: (mass::mz(MASS + f64::from(isotope) * ISOTOPE_STEP, 2) * 1.000_003) as f32,
                intensity: (height * share) as f32,
            };
            let peaks = (0..).zip(probe().shares).map(peak).filter(|peak| peak.intensity > 10.0);
            Survey { seconds, peaks: peaks.collect() }
        };
        (0..200).map(scan).collect()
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

    #[test]
    fn a_steady_background_adds_nothing_to_a_peak() {
        // A peak of area 1e6 is as high as a row of such peaks 10 seconds apart.
        for share in [0.1, 0.6, 1.0, 3.0] {
            let background = (-10..60).map(|at| (4.0 * f64::from(at), 0.4e6 * share));
            let scans = run(&Vec::from_iter(background.chain([(100.0, 1e6)])));
            let [found] = &probe().elutions(&scans, 100..101)[..] else { panic!() };
            assert!((found.area / 1e6 - 1.0).abs() < 0.03, "{share}: {found:?}");
        }
    }

    /// Five scans a second, each with up to 35% of noise.
    #[test]
    fn a_noisy_background_is_no_peak_and_adds_little_to_one() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let background = (-10..60).map(|at| (4.0 * f64::from(at), 0.4e6));
        let mut elutions = |area: f64| {
            let plain = run(&Vec::from_iter(background.clone().chain([(100.0, area)])));
            let scan = |at: usize| {
                let (mut peaks, noise) =
                    (plain[at / 5].peaks.clone(), rng.random_range(0.65..1.35));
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
        assert!(share(Probe { blur_seconds: 0.0, ..probe() }) < 0.3);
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
        for (apex, is_cut) in
            [(-2.0, true), (3.0, true), (9.0, false), (190.0, false), (197.0, true)]
        {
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
                assert!(
                    whole.iter().any(|it| (it.area / found.area - 1.0).abs() < 1e-3),
                    "{found:?}"
                );
                compared += 1;
            }
        }
        assert!(compared > 50);
    }
}
