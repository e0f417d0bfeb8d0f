//! The letters of a trellis: fragment bins, packed into 15 bits.

use crate::chemistry::Resolution;

/// Every label is below this.
pub const LABELS: usize = 1 << 15;

/// High-resolution bins are folded modulo this prime.
const FOLD: u32 = 32_749;
/// Low-resolution labels of doubly charged ions start here.
const DOUBLY_CHARGED: u32 = 1 << 14;

/// The label of an ion.
///
/// Bins that share a label add up their evidence. That loosens a bound and never
/// changes a score. At high resolution evidence is sparse, so folding costs little.
#[inline]
pub fn label(resolution: Resolution, bin: u32, charge: u8) -> u16 {
    let label = match resolution {
        Resolution::Low => bin.min(DOUBLY_CHARGED - 1) + u32::from(charge > 1) * DOUBLY_CHARGED,
        Resolution::High => bin % FOLD,
    };
    label as u16
}
