//! DRIP's parameters. Every term is a natural logarithm.

use serde::Deserialize;
use trellis_core::chemistry::Resolution;

use super::check_range;

/// How many m/z bands have a standard deviation of their own. The last has no upper edge.
pub(crate) const BANDS: usize = 10;
/// The width of a band.
pub(crate) const BAND_TH: f64 = 200.0;
/// How many low-resolution bins have a mean of their own. Higher bins share the last offset.
pub(crate) const MEAN_BINS: usize = 2000;
/// What the insertion term of a frame depends on, as the model file names it.
pub(crate) const TRAITS: [&str; 6] =
    ["constant", "crowding", "height", "follows_isotope", "leads_isotope", "has_complement"];
/// The range of every standard deviation.
pub(crate) const SIGMA_RANGE: (f64, f64) = (1e-4, 10.0);
/// The range of the weights of the two Gaussians.
pub(crate) const WEIGHT_RANGE: (f64, f64) = (0.01, 100.0);
/// The range of the other terms.
pub(crate) const TERM_RANGE: (f64, f64) = (-100.0, 100.0);
/// The range of the offset of a mean, in Th.
pub(crate) const OFFSET_RANGE: (f64, f64) = (-1.0, 1.0);

/// The parameters of DRIP.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DripModel {
    /// How far a frame may lie from an ion's anchor and still match it. Training leaves it alone.
    pub gate_th: f64,
    pub mz_weight: f64,
    pub intensity_weight: f64,
    pub intensity_mean: f64,
    pub intensity_sigma: f64,
    /// The term of a frame that matches the same ion as the match before it.
    pub stay: f64,
    /// The term of a skipped ion, without and with doubly charged fragments. At most 0.
    pub deletion: [f64; 2],
    /// The term of an inserted frame is these weights times its [`TRAITS`].
    pub insertion: [f64; TRAITS.len()],
    /// One class for each fragment charge at low resolution, one for both at high resolution.
    pub ions: Vec<IonClass>,
}

/// The m/z Gaussians of a class of ions.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IonClass {
    /// The term of the first frame that matches an ion.
    pub advance: f64,
    /// By the band of the frame.
    pub sigmas_th: [f64; BANDS],
    /// Each low-resolution bin's mean, less the centre of the bin. Empty at high resolution.
    #[serde(default)]
    pub offsets_th: Vec<f64>,
}

impl IonClass {
    /// The offset of the mean of a bin.
    #[inline]
    pub fn offset_th(&self, bin: u32) -> f64 {
        self.offsets_th.get(offset_slot(bin)).copied().unwrap_or(0.0)
    }
}

/// Where a bin's offset is kept.
#[inline]
pub(crate) fn offset_slot(bin: u32) -> usize {
    (bin as usize).min(MEAN_BINS - 1)
}

/// The number of ion classes, and of offsets in each.
fn shape(resolution: Resolution) -> (usize, usize) {
    match resolution {
        Resolution::Low => (2, MEAN_BINS),
        Resolution::High => (1, 0),
    }
}

impl DripModel {
    /// The constants that DRIP's authors published, with each mean at the centre of its bin.
    pub fn hand_set(resolution: Resolution) -> Self {
        let (gate_th, sigma_th, inserted_mz, p_stay) = match resolution {
            Resolution::Low => (0.75, 0.125, -6.831_885, 0.99),
            Resolution::High => (0.05, 0.006_25, -3.843_765, 0.5),
        };
        let (inserted_intensity, p_insert, p_skip) = (-2.525_473, 0.01, 0.1);
        let mut insertion = [0.0; TRAITS.len()];
        insertion[0] = inserted_mz + inserted_intensity + libm::log(p_insert * p_stay);
        let (classes, offsets) = shape(resolution);
        let class = IonClass {
            advance: libm::log((1.0 - p_insert) * (1.0 - p_stay) * (1.0 - p_skip)),
            sigmas_th: [sigma_th; BANDS],
            offsets_th: vec![0.0; offsets],
        };
        Self {
            gate_th,
            mz_weight: 1.0,
            intensity_weight: 1.0,
            intensity_mean: 1.5,
            intensity_sigma: 0.087_238_662_f64.sqrt(),
            stay: libm::log((1.0 - p_insert) * p_stay),
            deletion: [libm::log(p_skip); 2],
            insertion,
            ions: vec![class; classes],
        }
    }

    /// Names the first parameter that the scorer cannot use.
    pub(super) fn check(&self, resolution: Resolution) -> Result<(), String> {
        let widest_gate_th = if resolution == Resolution::Low { 2.0 } else { 0.2 };
        check_range("drip.gate_th", &[self.gate_th], (0.001, widest_gate_th))?;
        check_range("drip.mz_weight", &[self.mz_weight], WEIGHT_RANGE)?;
        check_range("drip.intensity_weight", &[self.intensity_weight], WEIGHT_RANGE)?;
        check_range("drip.intensity_mean", &[self.intensity_mean], TERM_RANGE)?;
        check_range("drip.intensity_sigma", &[self.intensity_sigma], (0.01, SIGMA_RANGE.1))?;
        check_range("drip.stay", &[self.stay], TERM_RANGE)?;
        check_range("drip.deletion", &self.deletion, (TERM_RANGE.0, 0.0))?;
        check_range("drip.insertion", &self.insertion, TERM_RANGE)?;
        let (classes, offsets) = shape(resolution);
        if self.ions.len() != classes || self.ions.iter().any(|c| c.offsets_th.len() != offsets) {
            let name = resolution.name();
            return Err(format!(
                "a {name} model needs {classes} of [[drip.ions]], with {offsets} offsets_th in each"
            ));
        }
        self.ions.iter().try_for_each(|class| {
            check_range("drip.ions.advance", &[class.advance], TERM_RANGE)?;
            check_range("drip.ions.sigmas_th", &class.sigmas_th, SIGMA_RANGE)?;
            check_range("drip.ions.offsets_th", &class.offsets_th, OFFSET_RANGE)
        })
    }
}
