//! Follows a precursor's isotopes through the MS1 scans, and splits that trace into peaks.
//!
//! Every threshold is relative to the trace itself, so a run at twice the intensity gives the same
//! peaks at twice the area.

mod background;
mod outline;
mod pedestal;
mod smoothing;
#[cfg(test)]
mod tests;
mod upper_half;

use std::ops::Range;

use serde::{Deserialize, Serialize};
use spectra::{isotope_shares, strongest_near};
use trellis_core::chemistry::mass::{self, ISOTOPE_STEP};

use self::outline::Outline;
use self::upper_half::HALF_WIDTHS;
use super::surveys::Survey;

const ISOTOPES: usize = 3;
/// An isotope counts up to this many times its expected intensity. More is another ion's.
const MOST_EXCESS: f64 = 2.0;
/// Traces are blurred over this share of the run's usual half width, which widens a peak by 6%.
const BLUR_SHARE: f64 = 0.75;
/// A trace ends after this many scans without signal, if they also outlast the blur, or this far
/// from where it was sought.
const GAP_SCANS: usize = 3;
const REACH_SECONDS: f64 = 120.0;
/// A signal is steady if it shows in so many scans, evenly spread over that reach, but for a few.
const STEADY_SCANS: usize = 16;
const MOST_MISSED: usize = 2;

/// An isotope envelope to look for.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    /// Monoisotopic, with the run's mass error.
    pub mz: f64,
    charge: u8,
    tolerance_ppm: f64,
    /// That of the run's usual peak.
    half_width_seconds: f64,
    shares: [f64; ISOTOPES],
    /// The isotope that is expected to be the strongest. A scan without it has no signal.
    main: usize,
}

/// A run's mass error, and the usual half width of its peaks.
#[derive(Clone, Copy, Default)]
pub(super) struct Calibration {
    pub offset_ppm: f64,
    pub tolerance_ppm: f64,
    /// At 0, traces are taken nearly as they are.
    pub half_width_seconds: f64,
}

/// A chromatographic peak.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Elution {
    /// The positions of its scans, from valley to valley, or for as long as it stands above a background.
    pub scans: Range<usize>,
    /// The centre of its upper half.
    pub apex_seconds: f64,
    /// Half of its width at half height.
    pub half_width_seconds: f64,
    /// Intensity times seconds, over the isotopes and above what it stands on.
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
    /// Whether this time lies within its scans. `scans` are those that it was traced in.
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
        Calibration { offset_ppm, tolerance_ppm, half_width_seconds }: Calibration,
    ) -> Self {
        let shares: [f64; ISOTOPES] = isotope_shares(mass);
        let main = shares.windows(2).take_while(|pair| pair[1] > pair[0]).count();
        let mz = mass::mz(mass, charge) * (1.0 + offset_ppm * 1e-6);
        Self { mz, charge, tolerance_ppm, half_width_seconds, shares, main }
    }

    fn blur_seconds(&self) -> f64 {
        BLUR_SHARE * self.half_width_seconds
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
        let found = self.elutions_around(scans, sought.clone(), &sought);
        // A peak that was sought on its tail, or a broad one, may go on beyond the reach.
        let position = |seconds: f64| scans.partition_point(|scan| scan.seconds < seconds);
        let wider = found.iter().fold(sought.clone(), |wider, it| {
            let start = position(it.apex_seconds + REACH_SECONDS / 4.0).min(wider.start);
            start..position(it.apex_seconds - REACH_SECONDS / 4.0).max(wider.end)
        });
        if wider == sought { found } else { self.elutions_around(scans, wider, &sought) }
    }

    /// The same from a trace that has the scans `centre`, and goes on from there.
    fn elutions_around(
        &self,
        scans: &[Survey],
        centre: Range<usize>,
        sought: &Range<usize>,
    ) -> Vec<Elution> {
        let steady = self.steady_around(scans, &centre);
        let (first, points) = match steady.clone() {
            Some(all) => (all.start, scans[all].iter().map(|it| self.point(it)).collect()),
            None => self.trace(scans, centre),
        };
        let intensities = Vec::from_iter(points.iter().map(|point| point.intensity));
        if intensities.iter().all(|&it| it == 0.0) {
            return Vec::new();
        }
        let outline =
            Outline::new(&intensities, scans, first, self.blur_seconds(), steady.is_some());
        let reaches = |own: &Range<usize>| {
            let shared = own.start.max(sought.start)..own.end.min(sought.end);
            shared.into_iter().any(|at| points[at - first].intensity > 0.0)
        };
        let parts = outline.peaks().filter(reaches);
        let elution = |part: Range<usize>| {
            self.integrate(
                scans,
                part.start,
                &points[part.start - first..part.end - first],
                &outline,
            )
        };
        parts.filter_map(elution).filter(|it| reaches(&it.scans)).collect()
    }

    /// The scans within reach of `sought`, if there is signal all over them, as from carry-over. A lapse
    /// of the spray does not end such a trace.
    fn steady_around(&self, scans: &[Survey], sought: &Range<usize>) -> Option<Range<usize>> {
        let own = &scans[sought.clone()];
        let (from, to) = (own.first()?.seconds, own.last()?.seconds);
        let start = scans.partition_point(|scan| scan.seconds < from - REACH_SECONDS);
        let end = scans.partition_point(|scan| scan.seconds <= to + REACH_SECONDS);
        let spread =
            (0..STEADY_SCANS).map(|it| start + it * (end - 1 - start) / (STEADY_SCANS - 1));
        let mut missed = spread.filter(|&at| self.point(&scans[at]).intensity == 0.0);
        missed.nth(MOST_MISSED).is_none().then_some(start..end)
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
                    && (scans[last].seconds - scans[gap_start].seconds).abs()
                        >= self.blur_seconds();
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

    /// `points` start at the scan `first`.
    fn integrate(
        &self,
        scans: &[Survey],
        first: usize,
        points: &[Point],
        outline: &Outline,
    ) -> Option<Elution> {
        let time = |at: usize| scans[at.min(scans.len() - 1)].seconds;
        let part = first..first + points.len();
        let (half, baseline) = outline.shape(part.clone(), self.half_width_seconds)?;
        let is_cut = half.start_seconds == time(0) || half.end_seconds == time(scans.len());
        let reach = |side: f64| half.apex_seconds + HALF_WIDTHS * (side - half.apex_seconds);
        let (start, end) = (reach(half.start_seconds), reach(half.end_seconds));
        let (mut sum, mut area, mut envelopes) = (Point::default(), 0.0, 0);
        for ((at, point), level) in (first..).zip(points).zip(baseline) {
            // A scan stands for the time from halfway to the one before until halfway to the next.
            let from = time(at.saturating_sub(1)).midpoint(time(at)).max(start);
            let width = time(at).midpoint(time(at + 1)).min(end) - from;
            if width <= 0.0 {
                continue;
            }
            sum.intensity += width * point.intensity;
            area += width * (point.intensity - level);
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
            scans: outline.extent(part, start..end),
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
