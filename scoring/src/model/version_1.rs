//! Version 1 of the model file, which has no `[sgm]` and no half rank for Didea.

use serde::Deserialize;
use trellis_core::chemistry::Resolution;

use super::DripModel;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Model {
    #[serde(rename = "version")]
    _version: u32,
    resolution: Resolution,
    drip: DripModel,
    didea: Didea,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Didea {
    weights: Vec<f64>,
}

/// What the file lacks comes from the built-in model.
impl From<Model> for super::Model {
    fn from(old: Model) -> Self {
        let mut model = Self::built_in(old.resolution);
        (model.drip, model.didea.weights) = (old.drip, old.didea.weights);
        model
    }
}
