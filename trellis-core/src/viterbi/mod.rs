//! Viterbi over a trellis for many spectra at once.
//!
//! The backward pass runs in SIMD lanes on evidence rounded up to 16 bits, and leaves an upper
//! bound on what each run can still gain. The forward beam then takes one lane's paths in order
//! of that bound.

mod backward;
mod beam;
mod evidence;
mod lanes;
mod simd;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use backward::{Bounds, Windows};
pub use beam::{Beam, Width};
pub use evidence::Evidence;
pub use lanes::{LANES, Lanes};
pub use simd::Simd;
