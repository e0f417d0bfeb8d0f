//! Viterbi over a trellis for many spectra at once.
//!
//! The backward pass computes each state's ions as it goes, adds their evidence, rounded up to 16
//! bits, in SIMD lanes, and leaves an upper bound on what each way out of the root can gain. The
//! forward beam then takes one lane's paths in order of that bound.

mod backward;
mod beam;
mod evidence;
mod labels;
mod lanes;
mod refine;
mod simd;
#[cfg(test)]
mod tests;
mod windows;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backward::{Bounds, Kernel};
pub use beam::{Beam, Width};
pub use evidence::Evidence;
pub use labels::{IonLabels, label};
pub use lanes::{LANES, Lanes};
pub use simd::Simd;
pub use windows::Windows;
