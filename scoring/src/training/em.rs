//! Expectation-maximisation of DRIP as a generative model of the frames, given their peptide.
//!
//! Insertions arrive along the m/z axis as a Poisson process, with the intensities of all frames.
//! Each ion is skipped or gives a geometric number of frames, whose intensities are those of all
//! frames tilted by the intensity Gaussian. EM fits these rates, the means and the deviations.
//!
//! Priors pull each bin's mean toward a straight line and each band's deviation toward their
//! common value. The objective is the log-likelihood plus the log prior, which no step lowers.

use std::array::from_fn;

use super::TrainingSpectrum;
use crate::model::{BANDS, DripModel, IonClass, OFFSET_RANGE, SIGMA_RANGE, TRAITS};
use crate::scores::drip::log_normal;

/// The prior's standard deviation of a bin's mean about the line.
const MEAN_PRIOR_TH: f64 = 0.02;
/// How many matches the common deviation counts for in each band.
const SIGMA_PRIOR_MATCHES: f64 = 20.0;

/// The least deviations, with and without a mean per bin. Common ions such as y1 recur at one exact
/// m/z, and a Gaussian that closed in on them would gain without limit.
const LEAST_SIGMAS_TH: [f64; 2] = [0.05, 0.002];

/// The resolution of the histogram of intensities.
const LEVELS: usize = 100;

/// The expected counts of the E step.
#[derive(Default)]
struct Counts {
    log_likelihood: f64,
    frames: f64,
    span_th: f64,
    advances: f64,
    stays: f64,
    skips: f64,
    intensity_squares: f64,
    /// The histogram of the intensities of all frames.
    levels: Vec<f64>,
    /// For each class of ion, the matches it may have had.
    matches: [Vec<SoftMatch>; 2],
}

struct SoftMatch {
    probability: f64,
    distance_th: f64,
    slot: u16,
    band: u8,
}

/// Improves `model` by one step. Returns the objective per frame from before the step, which
/// compares with later ones only if the model came from an earlier step.
pub(super) fn step(model: &mut DripModel, examples: &[TrainingSpectrum]) -> f64 {
    let counts = expect(model, examples);
    let objective = counts.log_likelihood + model.ions.iter().map(log_prior).sum::<f64>();
    for (class, matches) in model.ions.iter_mut().zip(&counts.matches) {
        fit_offsets(class, matches);
        fit_sigmas(class, matches);
    }
    fit_terms(model, &counts);
    objective / counts.frames
}

fn expect(model: &DripModel, examples: &[TrainingSpectrum]) -> Counts {
    let mut counts = Counts { levels: vec![0.0; LEVELS], ..Counts::default() };
    for TrainingSpectrum { frames, label, .. } in examples {
        let forward = label.forward(model, frames);
        let inserted: f64 = frames.iter().map(|frame| model.inserted(frame)).sum();
        counts.log_likelihood += inserted + forward.log_sum;
        counts.frames += frames.len() as f64;
        counts.span_th += frames.last().map_or(0.0, |last| last.mz - frames[0].mz) + 1.0;
        for frame in frames {
            counts.levels[((frame.intensity * LEVELS as f32) as usize).min(LEVELS - 1)] += 1.0;
        }
        forward.backward(|pair, usage| {
            let (frame, probability) =
                (&frames[usize::from(pair.frame)], usage.advances + usage.stays);
            counts.advances += usage.advances;
            counts.stays += usage.stays;
            counts.skips += usage.skips;
            let shortfall = f64::from(frame.intensity) - model.intensity_mean;
            counts.intensity_squares += probability * shortfall * shortfall;
            let (distance_th, slot, band) = (pair.distance_th, pair.slot, frame.band);
            let soft = SoftMatch { probability, distance_th, slot, band };
            counts.matches[usize::from(pair.class)].push(soft);
        });
    }
    counts.log_likelihood -= libm::exp(model.insertion[0]) * counts.span_th;
    counts
}

fn fit_terms(model: &mut DripModel, counts: &Counts) {
    let log_share = |part: f64, whole: f64| libm::log((part / whole).clamp(1e-6, 1.0 - 1e-6));
    let (matches, passed) = (counts.advances + counts.stays, counts.advances + counts.skips);
    let log_mass = fit_intensity(model, counts);
    model.insertion = [0.0; TRAITS.len()];
    model.insertion[0] = libm::log((counts.frames - matches).max(1.0) / counts.span_th);
    model.stay = log_share(counts.stays, matches) - log_mass;
    model.deletion = [log_share(counts.skips, passed); 2];
    for class in &mut model.ions {
        class.advance =
            log_share(counts.advances, matches) + log_share(counts.advances, passed) - log_mass;
    }
}

/// Finds by bisection the deviation at which all intensities, tilted by the Gaussian, fall as far
/// short of its mean as the matched ones do. Returns the logarithm of the tilt's total mass.
fn fit_intensity(model: &mut DripModel, counts: &Counts) -> f64 {
    let mean = model.intensity_mean;
    let tilted = |sigma: f64| {
        counts.levels.iter().zip(0..).fold((0.0, 0.0), |(mass, squares), (count, level)| {
            let shortfall = (f64::from(level) + 0.5) / LEVELS as f64 - mean;
            let share = count / counts.frames * libm::exp(log_normal(shortfall, sigma));
            (mass + share, squares + share * shortfall * shortfall)
        })
    };
    let wanted = counts.intensity_squares / (counts.advances + counts.stays);
    let (mut low, mut high) = (0.1, SIGMA_RANGE.1);
    for _ in 0..50 {
        let middle = 0.5 * (low + high);
        let (mass, squares) = tilted(middle);
        *(if squares < wanted * mass { &mut low } else { &mut high }) = middle;
    }
    model.intensity_sigma = low;
    libm::log(tilted(low).0)
}

/// The weighted least-squares line through `(weight, value)` at 0, 1, 2, ...
fn fit_line(points: impl Iterator<Item = (f64, f64)> + Clone) -> impl Fn(usize) -> f64 {
    let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
        points.clone().enumerate().map(|(at, (weight, y))| weight * term(at as f64, y)).sum()
    };
    let total = sum(&|_, _| 1.0);
    let (mean_x, mean_y) = (sum(&|x, _| x) / total, sum(&|_, y| y) / total);
    let spread = sum(&|x, _| (x - mean_x) * (x - mean_x));
    let slope = if spread > total { sum(&|x, y| (x - mean_x) * y) / spread } else { 0.0 };
    move |at| mean_y + slope * (at as f64 - mean_x)
}

/// Maximises over the offsets and their line together.
fn fit_offsets(class: &mut IonClass, matches: &[SoftMatch]) {
    if class.offsets_th.is_empty() || matches.iter().map(|m| m.probability).sum::<f64>() < 1.0 {
        return;
    }
    // For each bin, the precision of its matches, and their distances weighted by it.
    let mut bins = vec![(f64::MIN_POSITIVE, 0.0); class.offsets_th.len()];
    for soft in matches {
        let sigma = class.sigmas_th[usize::from(soft.band)];
        let (bin, precision) =
            (&mut bins[usize::from(soft.slot)], soft.probability / (sigma * sigma));
        *bin = (bin.0 + precision, bin.1 + precision * soft.distance_th);
    }
    let prior = 1.0 / (MEAN_PRIOR_TH * MEAN_PRIOR_TH);
    let line = fit_line(bins.iter().map(|&(own, sum)| (own / (own + prior), sum / own)));
    for (slot, (offset, (own, sum))) in class.offsets_th.iter_mut().zip(&bins).enumerate() {
        *offset =
            ((sum + prior * line(slot)) / (own + prior)).clamp(OFFSET_RANGE.0, OFFSET_RANGE.1);
    }
}

/// The variance that the prior of the bands centres on.
fn common_variance(class: &IonClass) -> f64 {
    BANDS as f64 / class.sigmas_th.iter().map(|sigma| 1.0 / (sigma * sigma)).sum::<f64>()
}

fn fit_sigmas(class: &mut IonClass, matches: &[SoftMatch]) {
    let (mut counts, mut squares) = ([0.0; BANDS], [0.0; BANDS]);
    for soft in matches {
        let error_th = soft.distance_th - class.offset_th(soft.slot.into());
        counts[usize::from(soft.band)] += soft.probability;
        squares[usize::from(soft.band)] += soft.probability * error_th * error_th;
    }
    let least_th = LEAST_SIGMAS_TH[usize::from(class.offsets_th.is_empty())];
    // The bands and their common value improve in turn.
    for _ in 0..20 {
        let prior_squares = SIGMA_PRIOR_MATCHES * common_variance(class);
        class.sigmas_th = from_fn(|band| {
            let variance = (squares[band] + prior_squares) / (counts[band] + SIGMA_PRIOR_MATCHES);
            variance.sqrt().clamp(least_th, SIGMA_RANGE.1)
        });
    }
}

fn log_prior(class: &IonClass) -> f64 {
    let line = fit_line(class.offsets_th.iter().map(|&offset| (1.0, offset)));
    let strays = class.offsets_th.iter().enumerate().map(|(at, o)| (o - line(at)) / MEAN_PRIOR_TH);
    let common = common_variance(class);
    let ratios = class.sigmas_th.iter().map(|sigma| common / (sigma * sigma));
    0.5 * SIGMA_PRIOR_MATCHES * ratios.map(|ratio| libm::log(ratio) + 1.0 - ratio).sum::<f64>()
        - 0.5 * strays.map(|stray| stray * stray).sum::<f64>()
}
