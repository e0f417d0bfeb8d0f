//! Turns scores into statements of confidence: [`rescore`], then [`estimate_fdr`].

mod accepted;
mod balance;
mod class_fdr;
mod classes;
mod fdr;
mod hints;
mod posterior;
mod proteins;
mod q_values;
mod rescore;
mod rescoring;
mod shifts;
mod tables;

pub use accepted::{Accepted, AcceptedInClass, FDR, LOOSE_FDR, is_accepted};
pub use fdr::{Identifications, estimate_fdr};
use q_values::q_values;
pub use rescore::{Rescored, rescore};
pub use rescoring::Weights;
pub use shifts::{MassShifts, ShiftPeak};
pub use tables::{PeptideRow, ProteinRow};
