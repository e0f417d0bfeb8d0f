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
    type Mask: Copy;

    fn load(self, lanes: &Lanes) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> Lanes;
    fn saturating_add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The lanes whose `window` meets `range`, if any does. Ends count.
    fn meeting(self, window: [Self::Vector; 2], range: [i16; 2]) -> Option<Self::Mask>;
    /// `value` in the lanes of `mask`, and the least value in the others.
    fn keep(self, value: Self::Vector, mask: Self::Mask) -> Self::Vector;
}

/// Plain loops, which the compiler vectorises for NEON and SSE2.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Instructions for Portable {
    type Vector = [i16; LANES];
    /// The greatest value in a lane that is kept, and the least in any other.
    type Mask = [i16; LANES];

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
    fn meeting(self, window: [Self::Vector; 2], range: [i16; 2]) -> Option<Self::Mask> {
        let meets = |lane: usize| (window[0][lane] <= range[1]) & (range[0] <= window[1][lane]);
        let mask: Self::Mask = from_fn(|lane| if meets(lane) { i16::MAX } else { i16::MIN });
        (mask.iter().fold(0, |any, lane| any | lane) & 1 != 0).then_some(mask)
    }

    #[inline(always)]
    fn keep(self, value: Self::Vector, mask: Self::Mask) -> Self::Vector {
        from_fn(|lane| value[lane].min(mask[lane]))
    }
}
