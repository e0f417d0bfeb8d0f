//! The scores of a peptide against a spectrum.

pub(crate) mod didea;
pub(crate) mod drip;
mod hyperscore;
mod p_value;
mod peak_counts;
mod ranks;
mod regions;
mod scorer;
pub(crate) mod sgm;
#[cfg(test)]
pub(crate) mod simulated;
mod xcorr;

pub(crate) use didea::Didea;
pub use drip::MatchedIons;
pub(crate) use drip::{Alignment, Bands, Drip};
pub(crate) use hyperscore::Hyperscore;
pub(crate) use p_value::{ResidueFrequencies, XcorrPValue};
pub(crate) use peak_counts::PeakCount;
pub(crate) use scorer::{Bounded, LinearBound, Scorer};
pub use scorer::{Limits, Query};
pub(crate) use sgm::Sgm;
pub(crate) use xcorr::{ShiftedXcorr, Xcorr};
