//! Turns scores into statements of confidence: [`rescore`], then [`estimate_fdr`].

mod accepted;
mod balance;
mod class_fdr;
mod classes;
mod coverage;
mod fdr;
mod file_quality;
mod hints;
mod identifications;
mod posterior;
mod proteins;
mod q_values;
mod rescore;
mod rescoring;
mod shifts;
mod sites;
mod tables;
mod thresholds;
mod training_sample;
mod winners;

pub use accepted::{Accepted, AcceptedInClass};
pub use fdr::estimate_fdr;
pub use file_quality::{Fault, FileQuality};
pub use identifications::Identifications;
use q_values::q_values;
pub use rescore::{Rescored, rescore, rescore_from};
pub use rescoring::{Weights, fit_rescorer};
pub use shifts::{MassShifts, ShiftBin, ShiftPeak};
pub use sites::{SiteKey, SiteRow, deciding_bonds, is_own_site, site_modification};
pub use tables::{PeptideRow, ProteinRow};
pub use thresholds::{FDR, LOOSE_FDR, is_accepted};
#[doc(hidden)]
pub use training_sample::Training;
pub use winners::Winner;
