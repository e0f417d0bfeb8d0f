//! Viterbi over a trellis for many spectra at once.
//!
//! The backward pass computes each state's ions as it goes, adds their evidence, rounded up to 16
//! bits or to 4, in SIMD lanes, and leaves an upper bound on what each way out of the root can gain. The
//! forward beam then takes one lane's paths in order of that bound.

mod backward;
mod beam;
mod bounds;
mod coarse;
mod evidence;
mod ions;
mod labels;
mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
mod nominal;
mod refine;
mod simd;
mod table;
#[cfg(test)]
mod tests;
mod windows;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backward::Kernel;
pub use beam::{Beam, Width};
pub use bounds::Bounds;
pub use coarse::CoarseEvidence;
pub use evidence::Evidence;
pub use labels::{IonLabels, label, singly_charged_bins};
pub use lanes::{LANES, Lanes};
pub use simd::Simd;
pub use table::Table;
pub use windows::Windows;
