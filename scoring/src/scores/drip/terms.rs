//! The terms of DRIP's log-odds, as defined. Training and the tests use them directly, and the
//! scorer folds them into constants per frame.

use trellis_core::chemistry::{Ion, Resolution};

use super::Frame;
use crate::model::DripModel;

/// The logarithm of the normal density at `error` from its mean.
#[inline]
pub(crate) fn log_normal(error: f64, sigma: f64) -> f64 {
    const LOG_ROOT_TWO_PI: f64 = 0.918_938_533_204_672_8;
    -0.5 * (error / sigma) * (error / sigma) - libm::log(sigma) - LOG_ROOT_TWO_PI
}

/// The centre of a low-resolution bin.
#[inline]
pub(super) fn bin_centre(bin: u32) -> f64 {
    Resolution::Low.bin_start(bin) + 0.5 * Resolution::Low.width()
}

/// The centre of an ion's gate. No learned parameter moves it, so the same alignments are
/// possible throughout training.
#[inline]
pub(crate) fn anchor(ion: &Ion, resolution: Resolution) -> f64 {
    match resolution {
        Resolution::Low => bin_centre(ion.bin),
        Resolution::High => ion.mz,
    }
}

impl DripModel {
    /// The position of an ion's class.
    #[inline]
    pub fn class_of(&self, ion: &Ion) -> usize {
        usize::from(ion.charge).min(self.ions.len()) - 1
    }

    /// The term of a frame that matches no ion.
    #[inline]
    pub fn inserted(&self, frame: &Frame) -> f64 {
        self.insertion.iter().zip(frame.traits).map(|(w, value)| w * f64::from(value)).sum()
    }

    /// The unweighted intensity term of a matched frame.
    pub fn log_intensity(&self, frame: &Frame) -> f64 {
        log_normal(f64::from(frame.intensity) - self.intensity_mean, self.intensity_sigma)
    }

    /// What a frame gains over its insertion by matching an ion whose mean is `error_th` away.
    pub fn emission(&self, frame: &Frame, class: usize, error_th: f64) -> f64 {
        let sigma_th = self.ions[class].sigmas_th[usize::from(frame.band)];
        self.mz_weight * log_normal(error_th, sigma_th)
            + self.intensity_weight * self.log_intensity(frame)
            - self.inserted(frame)
    }
}
