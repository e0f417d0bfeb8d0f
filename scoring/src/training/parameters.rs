//! The parameters of DRIP that gradient ascent moves, and the derivatives along them.
//!
//! A gradient is held in a [`DripModel`], each derivative in the place of its parameter.

use super::pairs::Forward;
use crate::model::{DripModel, OFFSET_RANGE, SIGMA_RANGE, TERM_RANGE, WEIGHT_RANGE};
use crate::scores::drip::{Frame, log_normal};

/// How a parameter moves.
#[derive(Clone, Copy, Debug)]
pub(super) struct StepRule {
    /// Whether steps, derivatives and the prior are on its logarithm.
    pub logarithmic: bool,
    /// The prior's standard deviation about its starting value, and the unit of its steps.
    pub spread: f64,
    pub range: (f64, f64),
}

const TERM: StepRule = StepRule { logarithmic: false, spread: 1.0, range: TERM_RANGE };
const DELETION: StepRule = StepRule { spread: 0.3, range: (TERM_RANGE.0, 0.0), ..TERM };
const OFFSET: StepRule = StepRule { spread: 0.01, range: OFFSET_RANGE, ..TERM };
const WEIGHT: StepRule = StepRule { logarithmic: true, spread: 1.0, range: WEIGHT_RANGE };
const SIGMA: StepRule = StepRule { spread: 0.2, range: SIGMA_RANGE, ..WEIGHT };

/// The parameters that move, in a fixed order. The intensity's deviation is not among them,
/// because its weight does the same job.
pub(super) fn parameters(model: &mut DripModel) -> impl Iterator<Item = (&mut f64, StepRule)> {
    let single = [
        (&mut model.mz_weight, WEIGHT),
        (&mut model.intensity_weight, WEIGHT),
        (&mut model.intensity_mean, StepRule { spread: 0.3, ..TERM }),
        (&mut model.stay, TERM),
    ];
    let classes = model.ions.iter_mut().flat_map(|class| {
        let sigmas = class.sigmas_th.iter_mut().map(|sigma| (sigma, SIGMA));
        let offsets = class.offsets_th.iter_mut().map(|offset| (offset, OFFSET));
        [(&mut class.advance, TERM)].into_iter().chain(sigmas).chain(offsets)
    });
    single
        .into_iter()
        .chain(model.deletion.iter_mut().map(|term| (term, DELETION)))
        .chain(model.insertion.iter_mut().map(|term| (term, TERM)))
        .chain(classes)
}

impl StepRule {
    /// A value moved by `steps` of the spread, and kept in range.
    pub fn moved(self, value: f64, steps: f64) -> f64 {
        let change = steps * self.spread;
        let moved = if self.logarithmic { value * libm::exp(change) } else { value + change };
        moved.clamp(self.range.0, self.range.1)
    }

    /// How many steps of the spread lead from one value to another.
    pub fn steps(self, from: f64, to: f64) -> f64 {
        (if self.logarithmic { libm::log(to / from) } else { to - from }) / self.spread
    }
}

/// A gradient of zero, in the shape of `model`.
pub(super) fn zero_gradient(model: &DripModel) -> DripModel {
    let mut gradient = model.clone();
    parameters(&mut gradient).for_each(|(derivative, _)| *derivative = 0.0);
    gradient
}

/// Adds `weight` times the gradient of a forward pass's log sum.
pub(super) fn add_gradient(
    gradient: &mut DripModel,
    forward: &Forward,
    frames: &[Frame],
    weight: f64,
) {
    let model = forward.model;
    forward.backward(|pair, usage| {
        let (frame, class) = (&frames[usize::from(pair.frame)], usize::from(pair.class));
        let (used, band) = (weight * (usage.advances + usage.stays), usize::from(frame.band));
        let (error_th, sigma_th) = (pair.error_th(model), model.ions[class].sigmas_th[band]);
        let (used_mz, deviations) = (used * model.mz_weight, error_th / sigma_th);
        let used_intensity = used * model.intensity_weight;
        gradient.mz_weight += used_mz * log_normal(error_th, sigma_th);
        gradient.intensity_weight += used_intensity * model.log_intensity(frame);
        gradient.intensity_mean += used_intensity
            * (f64::from(frame.intensity) - model.intensity_mean)
            / (model.intensity_sigma * model.intensity_sigma);
        gradient.stay += weight * usage.stays;
        gradient.deletion[forward.pairs.deletion] += weight * usage.skips;
        for (derivative, value) in gradient.insertion.iter_mut().zip(frame.traits) {
            *derivative -= used * f64::from(value);
        }
        let derivatives = &mut gradient.ions[class];
        derivatives.advance += weight * usage.advances;
        derivatives.sigmas_th[band] += used_mz * (deviations * deviations - 1.0);
        if let Some(derivative) = derivatives.offsets_th.get_mut(usize::from(pair.slot)) {
            *derivative += used_mz * deviations / sigma_th;
        }
    });
}
