//! Puts the log-odds of different queries on one scale.
//!
//! The ions of a wrong peptide fall on the m/z axis nearly at random, so its log-odds is close to a
//! compound Poisson sum whose cumulants are integrals of the frames' gains. The calibrated score is
//! the tangent to that sum's -ln(tail probability), taken where the best wrong peptides lie. It is
//! an increasing affine map that depends on the query alone.

use super::Drip;
use crate::scoring::Query;

/// The -ln(tail probability) at which the tangent is taken.
const LEVEL: f64 = 10.0;
/// The mean mass of a residue, and so the spacing of a singly charged series.
const RESIDUE_DA: f64 = 112.0;

/// An increasing affine map.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Calibration {
    pub scale: f64,
    offset: f64,
}

impl Calibration {
    pub fn new(drip: &Drip, query: &Query) -> Self {
        let series_density = drip.how.series.kinds().len() as f64 / RESIDUE_DA;
        let last_mz = drip.frames.last().map_or(0.0, |frame| frame.mz);
        let (mut mean, mut variance, mut skew) = (0.0, 1.0, 0.0);
        for charge in 1..=drip.how.max_charge {
            let gains = drip.class_gains(usize::from(charge).min(drip.classes()) - 1);
            let (density, top_mz) =
                (series_density * f64::from(charge), query.mass / f64::from(charge));
            let count = drip.frames.partition_point(|frame| frame.mz < top_mz);
            let mut sums = [0.0; 3];
            for gain in &gains[..count] {
                let height = (gain.top - drip.deletion).max(0.0);
                let area = height * (height / gain.curvature).sqrt();
                sums = [sums[0] + area, sums[1] + area * height, sums[2] + area * height * height];
            }
            mean += density * (4.0 / 3.0 * sums[0] + drip.deletion * top_mz.min(last_mz).max(0.0));
            variance += density * 16.0 / 15.0 * sums[1];
            skew += density * 32.0 / 35.0 * sums[2];
        }
        let (spread, lean) = ((2.0 * LEVEL * variance).sqrt(), LEVEL * skew / (3.0 * variance));
        let scale = LEVEL / (0.5 * spread + lean);
        Self { scale, offset: LEVEL - scale * (mean + spread + lean) }
    }

    #[inline]
    pub fn apply(self, log_odds: f64) -> f64 {
        self.offset + self.scale * log_odds
    }
}
