//! The backward pass with NEON, which every 64-bit ARM processor has.
#![allow(unsafe_code)]

use std::arch::aarch64::*;
use std::array::from_fn;

use bytemuck::cast;

use super::lanes::{Instructions, Lanes};

/// Proof that the processor has NEON: this file is compiled only for those that do.
#[derive(Clone, Copy)]
pub(super) struct Neon;

impl Neon {
    /// A bit for each byte, all of which are 0 or 255. NEON has no instruction for that, so each byte
    /// keeps its own bit, and neighbours are added until eight bytes are one.
    #[inline(always)]
    fn bits(self, bytes: [uint8x16_t; 4]) -> u64 {
        let own_bit: uint8x16_t = cast([0x8040_2010_0804_0201_u64; 2]);
        // SAFETY: `self` proves NEON, and no memory is touched.
        unsafe {
            let [a, b, c, d] = bytes.map(|it| vandq_u8(it, own_bit));
            let fours = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
            vgetq_lane_u64::<0>(cast(vpaddq_u8(fours, fours)))
        }
    }
}

impl Instructions for Neon {
    type Vector = [uint8x16_t; 4];

    #[inline(always)]
    fn load(self, lanes: &Lanes) -> Self::Vector {
        cast(*lanes)
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector) -> Lanes {
        cast(vector)
    }

    #[inline(always)]
    fn saturating_add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves NEON, and no memory is touched.
        from_fn(|at| cast(unsafe { vqaddq_s16(cast(a[at]), cast(b[at])) }))
    }

    #[inline(always)]
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves NEON, and no memory is touched.
        from_fn(|at| cast(unsafe { vmaxq_s16(cast(a[at]), cast(b[at])) }))
    }

    #[inline(always)]
    fn at_least(self, a: Self::Vector, b: Self::Vector) -> u32 {
        // SAFETY: `self` proves NEON, and no memory is touched.
        let [low, high] = unsafe {
            let reached = |at: usize| cast(vcgeq_s16(cast(a[at]), cast(b[at])));
            [vuzp1q_u8(reached(0), reached(1)), vuzp1q_u8(reached(2), reached(3))]
        };
        self.bits([low, high, low, high]) as u32
    }

    #[inline(always)]
    fn nibbles(self, bytes: Self::Vector) -> [Self::Vector; 2] {
        // SAFETY: `self` proves NEON, and no memory is touched.
        unsafe {
            [bytes.map(|it| vandq_u8(it, vdupq_n_u8(15))), bytes.map(|it| vshrq_n_u8::<4>(it))]
        }
    }

    #[inline(always)]
    fn saturating_add_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves NEON, and no memory is touched.
        from_fn(|at| unsafe { vqaddq_u8(a[at], b[at]) })
    }

    #[inline(always)]
    fn max_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves NEON, and no memory is touched.
        from_fn(|at| unsafe { vmaxq_u8(a[at], b[at]) })
    }

    #[inline(always)]
    fn bytes_at_least(self, a: Self::Vector, b: Self::Vector) -> u64 {
        // SAFETY: `self` proves NEON, and no memory is touched.
        self.bits(from_fn(|at| unsafe { vcgeq_u8(a[at], b[at]) }))
    }
}
