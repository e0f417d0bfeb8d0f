//! Didea's parameters.

use serde::Deserialize;

use super::{HALF_RANK_RANGE, HAND_SET_HALF_RANK, check_range};

/// The largest shift of the spectrum, in Th.
pub(crate) const MAX_SHIFT: usize = 37;
/// The number of shifts, zero included.
pub(crate) const SHIFTS: usize = 2 * MAX_SHIFT + 1;
/// The range of a weight. The scorer's polynomials are accurate within it.
pub(crate) const SHIFT_WEIGHT_RANGE: (f64, f64) = (0.0, 4.0);

/// The parameters of Didea.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct DideaModel {
    /// The rank at which a peak has half the height of the strongest.
    pub half_rank: f64,
    /// The weight of the heights at each shift, from the most negative.
    pub weights: Vec<f64>,
}

impl DideaModel {
    /// The same weight for every shift.
    pub fn hand_set() -> Self {
        Self { half_rank: HAND_SET_HALF_RANK, weights: vec![1.0; SHIFTS] }
    }

    /// Names the first parameter that the scorer cannot use.
    pub(super) fn check(&self) -> Result<(), String> {
        check_range("didea.half_rank", &[self.half_rank], HALF_RANK_RANGE)?;
        if self.weights.len() != SHIFTS {
            return Err(format!("didea.weights has {} values, not {SHIFTS}", self.weights.len()));
        }
        check_range("didea.weights", &self.weights, SHIFT_WEIGHT_RANGE)
    }
}
