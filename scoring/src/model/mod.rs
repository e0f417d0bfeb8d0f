//! The learned parameters of DRIP, Didea and SGM, and the file that holds them.
//!
//! Every [`Model`] has passed its checks, so the scorers can rely on its shape and ranges.

mod didea;
mod drip;
mod file;
mod rescorer;
mod sgm;
mod version_1;

use std::sync::LazyLock;

use serde::Deserialize;
use trellis_core::chemistry::Resolution;

pub(crate) use self::didea::*;
pub(crate) use self::drip::*;
pub use self::file::ModelError;
pub use self::rescorer::{FixedScore, RescorerModel};
pub(crate) use self::sgm::*;

/// The half ranks that training tries, for Didea and for SGM.
pub(crate) const HALF_RANKS: [f64; 5] = [20.0, 40.0, 80.0, 160.0, 320.0];
const HAND_SET_HALF_RANK: f64 = HALF_RANKS[2];
const HALF_RANK_RANGE: (f64, f64) = (1.0, 10_000.0);

/// The parameters of the trainable scores, for one fragment resolution.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Model {
    version: u32,
    resolution: Resolution,
    pub(crate) drip: DripModel,
    pub(crate) didea: DideaModel,
    pub(crate) sgm: SgmModel,
}

impl Model {
    /// The trained model that a search uses unless it is given another.
    pub fn built_in(resolution: Resolution) -> Self {
        static BOTH: LazyLock<[Model; 2]> = LazyLock::new(|| {
            [include_str!("built_in/low-res.toml"), include_str!("built_in/high-res.toml")]
                .map(|text| Model::parse(text).expect("a test reads the built-in models"))
        });
        BOTH[usize::from(resolution == Resolution::High)].clone()
    }

    /// The untrained model.
    pub fn hand_set(resolution: Resolution) -> Self {
        let (drip, didea) = (DripModel::hand_set(resolution), DideaModel::hand_set());
        Self { version: file::VERSION, resolution, drip, didea, sgm: SgmModel::hand_set() }
    }

    /// The fragment resolution that it serves.
    pub fn resolution(&self) -> Resolution {
        self.resolution
    }
}

/// A model for each resolution: low, then high.
#[derive(Clone)]
pub struct Models([Model; 2]);

impl Models {
    /// The given model for its resolution, and the built-in one for any other.
    pub fn new(given: Option<&Model>) -> Self {
        Self([Resolution::Low, Resolution::High].map(|resolution| {
            let fitting = given.filter(|model| model.resolution() == resolution);
            fitting.cloned().unwrap_or_else(|| Model::built_in(resolution))
        }))
    }

    /// The one that scores spectra of this resolution.
    pub fn of(&self, resolution: Resolution) -> &Model {
        &self.0[usize::from(resolution == Resolution::High)]
    }
}

/// Refuses values outside a closed range, and NaN.
fn check_range(name: &str, values: &[f64], (low, high): (f64, f64)) -> Result<(), String> {
    match values.iter().find(|value| !(low..=high).contains(*value)) {
        Some(value) => Err(format!("{name} holds {value}, but must be from {low} to {high}")),
        None => Ok(()),
    }
}
