//! DRIP: the best alignment of a spectrum's peaks ("frames") to a theoretical spectrum.
//!
//! An alignment matches some frames to ions, both in ascending order. Several frames may match one
//! ion. Its log-odds against inserting every frame is the sum of each match's emission, `advance`
//! or `stay` for each match, and `deletion` for each unmatched ion before the last match.

mod alignment;
mod bound;
mod calibration;
mod frames;
mod matched_ions;
#[cfg(test)]
pub(crate) mod plain;
mod terms;
mod viterbi;

use trellis_core::chemistry::{Fragmentation, Fragmenter, Peptidoform, Resolution};

pub(crate) use self::alignment::Alignment;
pub(crate) use self::frames::{Frame, describe_frames};
pub use self::matched_ions::MatchedIons;
pub(crate) use self::terms::{anchor, log_normal};
use self::viterbi::Step;
use super::{Query, Scorer};
use crate::model::{BANDS, DripModel};

/// DRIP, prepared for one query.
#[derive(Clone, Debug)]
pub(crate) struct Drip<'m> {
    model: &'m DripModel,
    fragmentation: Fragmentation,
    deletion: f64,
    frames: Vec<Frame>,
    /// For each class of ion that the query has, a gain for each frame.
    gains: Vec<Gain>,
    /// For each cell of m/z bins, the first frame that its ions can use, or [`NO_FRAME`].
    first_frames: Vec<u16>,
    /// The score is the log-odds less this.
    calibration_offset: f64,
    /// The log probability of inserting every frame, once an alignment has needed it.
    baseline: Option<f64>,
    steps: Vec<Step>,
    hits: Vec<(u32, u16)>,
}

const NO_FRAME: u16 = u16::MAX;

/// What a frame adds as the first match of an ion: a parabola in the m/z error.
#[derive(Clone, Copy, Debug)]
struct Gain {
    top: f64,
    curvature: f64,
    /// Beyond this error the frame is in no best alignment.
    reach_th: f64,
}

impl Gain {
    #[inline]
    fn at(self, error_th: f64) -> f64 {
        self.top - self.curvature * error_th * error_th
    }
}

/// What of a gain no frame changes, by class of ions and band: its top, its curvature and the inverse
/// of that.
#[derive(Clone)]
pub(crate) struct Bands(Vec<[(f64, f64, f64); BANDS]>);

impl Bands {
    pub fn new(model: &DripModel) -> Self {
        let intensity_top = model.intensity_weight * log_normal(0.0, model.intensity_sigma);
        let of_class = model.ions.iter().map(|ions| {
            ions.sigmas_th.map(|sigma| {
                let top = ions.advance + intensity_top + model.mz_weight * log_normal(0.0, sigma);
                let curvature = 0.5 * model.mz_weight / (sigma * sigma);
                (top, curvature, 1.0 / curvature)
            })
        });
        Self(of_class.collect())
    }
}

impl<'m> Drip<'m> {
    /// Prepares a query, whose resolution must be the model's.
    pub fn new(model: &'m DripModel, query: &Query) -> Self {
        Self::with_bands(model, &Bands::new(model), query)
    }

    /// The same for one of many queries, which share the `bands` of the model.
    pub fn with_bands(model: &'m DripModel, bands: &Bands, query: &Query) -> Self {
        let fragmentation = query.fragmentation;
        let frames = describe_frames(query);
        let mut drip = Self {
            model,
            fragmentation,
            deletion: model.deletion[usize::from(fragmentation.max_charge > 1)],
            gains: Vec::with_capacity(2 * frames.len()),
            frames,
            first_frames: Vec::new(),
            calibration_offset: 0.0,
            baseline: None,
            steps: Vec::with_capacity(32),
            hits: Vec::new(),
        };
        drip.fold_gains(bands);
        drip.index_frames();
        drip.calibration_offset = drip.calibration_offset(query);
        drip
    }

    /// The number of ion classes that the query has.
    fn classes(&self) -> usize {
        self.model.ions.len().min(self.fragmentation.max_charge.into())
    }

    /// The gain of each frame for a class of ions.
    #[inline]
    fn class_gains(&self, class: usize) -> &[Gain] {
        &self.gains[class * self.frames.len()..][..self.frames.len()]
    }

    /// What a further match of an ion adds to the gain of a first match.
    #[inline]
    fn repeat(&self, class: usize) -> f64 {
        self.model.stay - self.model.ions[class].advance
    }

    /// A match that gains no more than this can be dropped from an alignment without loss.
    #[inline]
    fn least_gain(&self, class: usize) -> f64 {
        self.deletion.min(-self.repeat(class))
    }

    fn fold_gains(&mut self, bands: &Bands) {
        let model = self.model;
        let intensity_curvature =
            0.5 * model.intensity_weight / (model.intensity_sigma * model.intensity_sigma);
        for (class, bands) in bands.0[..self.classes()].iter().enumerate() {
            let least = self.least_gain(class);
            self.gains.extend(self.frames.iter().map(|frame| {
                let (top, curvature, flatness) = bands[usize::from(frame.band)];
                let shortfall = f64::from(frame.intensity) - model.intensity_mean;
                let top = top - intensity_curvature * shortfall * shortfall - model.inserted(frame);
                Gain { top, curvature, reach_th: ((top - least).max(0.0) * flatness).sqrt() }
            }));
        }
    }

    /// The first and last bin whose ions a frame may usefully match.
    #[inline]
    fn bins_in_reach(&self, mz: f64, gain: Gain) -> (u32, u32) {
        let margin_th = match self.fragmentation.resolution {
            Resolution::Low => self.model.gate_th - 0.5 * Resolution::Low.width(),
            Resolution::High => self.model.gate_th.min(gain.reach_th),
        } + 1e-9;
        (
            self.fragmentation.resolution.bin(mz - margin_th),
            self.fragmentation.resolution.bin(mz + margin_th),
        )
    }

    /// How many low bits of a bin its cell ignores.
    #[inline]
    fn cell_shift(&self) -> u32 {
        if self.fragmentation.resolution == Resolution::High { 4 } else { 0 }
    }

    fn index_frames(&mut self) {
        let shift = self.cell_shift();
        let top_mz = self.frames.last().map_or(0.0, |frame| frame.mz) + self.model.gate_th;
        let mut first_frames =
            vec![NO_FRAME; (self.fragmentation.resolution.bin(top_mz) >> shift) as usize + 3];
        for (at, frame) in self.frames.iter().enumerate().rev() {
            let (low, high) = self.bins_in_reach(frame.mz, self.gains[at]);
            let (low, high) = ((low >> shift) as usize, (high >> shift) as usize);
            first_frames[low] = at as u16;
            first_frames[high] = at as u16;
            if high > low + 1 {
                first_frames[low..high].fill(at as u16);
            }
        }
        self.first_frames = first_frames;
    }
}

impl Scorer for Drip<'_> {
    fn score(&mut self, fragmenter: &mut Fragmenter, peptidoform: Peptidoform) -> f64 {
        self.viterbi(fragmenter.spectrum(peptidoform, self.fragmentation)).log_odds
            - self.calibration_offset
    }
}

#[cfg(test)]
mod tests;
