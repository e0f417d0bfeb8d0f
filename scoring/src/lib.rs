//! Scores peptides against spectra, and trains the scores.
//!
//! [`BatchSearch`] is the way in: the `engine` finds each query's best candidates by one of the
//! `scores`, [`features`] describes them for rescoring, and `sites` places their modifications.

mod annotation;
mod cells;
mod engine;
pub mod features;
mod model;
mod scores;
mod search;
mod sites;
mod training;

pub use annotation::{Annotation, Role, annotate, fragment_error};
pub use engine::{Hit, tie_break};
pub use model::{FixedScore, Model, ModelError, Models, RescorerModel};
pub use scores::{Limits, MatchedIons, Query};
pub use search::{
    BatchSearch, DripSummary, Localisation, Ranking, Scored, SearchContext, gradient_names,
};
pub use sites::Site;
pub use training::{Stage, TrainError, TrainRequest, train};
