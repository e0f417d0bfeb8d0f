//! Turns scores into statements of confidence.

mod competition;
mod conclude;
mod posterior;
mod proteins;
mod q_values;
mod rescore;
mod rescoring;
mod tables;

pub(crate) use conclude::{Conclusions, conclude};
pub(crate) use posterior::error_probabilities;
pub(crate) use q_values::q_values;
pub(crate) use tables::{PeptideRow, ProteinRow};
