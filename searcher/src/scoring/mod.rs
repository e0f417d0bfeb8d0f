//! The scores of a peptide against a spectrum.

mod scorer;

pub(crate) use scorer::{Bounded, LinearBound, Query, Scorer};
