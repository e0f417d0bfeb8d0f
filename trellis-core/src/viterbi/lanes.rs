//! One 16-bit value per spectrum, and the portable operations on them.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};

/// The number of spectra in a pass, at every SIMD level.
pub const LANES: usize = 32;

/// A cache line with a value per spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [i16; LANES]);

impl Lanes {
    /// The least value in every lane.
    pub const MIN: Self = Self([i16::MIN; LANES]);
}

/// The operations of the backward pass. A value of the type proves that the processor has them.
pub(super) trait Instructions: Copy {
    type Vector: Copy;

    fn load(self, lanes: &Lanes) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> Lanes;
    fn saturating_add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// A bit for each lane in which `a` is at least `b`.
    fn at_least(self, a: Self::Vector, b: Self::Vector) -> u32;
}

/// Plain loops, which the compiler vectorises for NEON and SSE2.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Instructions for Portable {
    type Vector = [i16; LANES];

    #[inline(always)]
    fn load(self, lanes: &Lanes) -> Self::Vector {
        lanes.0
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector) -> Lanes {
        Lanes(vector)
    }

    #[inline(always)]
    fn saturating_add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane].saturating_add(b[lane]))
    }

    #[inline(always)]
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane].max(b[lane]))
    }

    #[inline(always)]
    fn at_least(self, a: Self::Vector, b: Self::Vector) -> u32 {
        // Most paths reach no lane's need, and this test vectorises where the bits do not.
        if (0..LANES).fold(true, |all, lane| all & (a[lane] < b[lane])) {
            return 0;
        }
        (0..LANES).fold(0, |bits, lane| bits | u32::from(a[lane] >= b[lane]) << lane)
    }
}
