//! One 16-bit value per spectrum, and the portable operations on them.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable, cast};

/// The number of 16-bit values on a cache line.
pub const LANES: usize = 32;
/// The sum of this many values of four bits fits a byte.
pub(super) const TALLIED: usize = 17;

/// A cache line with a value per spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [i16; LANES]);

/// The operations of the backward pass. A value of the type proves that the processor has them.
pub trait Instructions: Copy {
    type Vector: Copy;

    fn load(self, lanes: &Lanes) -> Self::Vector;
    fn store(self, vector: Self::Vector) -> Lanes;
    fn saturating_add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// A bit for each lane in which `a` is at least `b`.
    fn at_least(self, a: Self::Vector, b: Self::Vector) -> u32;

    /// The low and the high half of each byte. From here on, a vector is 64 unsigned bytes.
    fn nibbles(self, bytes: Self::Vector) -> [Self::Vector; 2];
    fn saturating_add_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn max_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn bytes_at_least(self, a: Self::Vector, b: Self::Vector) -> u64;

    /// Adds the [`Self::nibbles`] of `bytes` to a tally. That starts as zeros, takes at most
    /// [`TALLIED`] rows, and may have any form that [`Self::settle`] can read.
    #[inline(always)]
    fn tally(self, [low, high]: [Self::Vector; 2], bytes: Self::Vector) -> [Self::Vector; 2] {
        let nibbles = self.nibbles(bytes);
        [self.saturating_add_bytes(low, nibbles[0]), self.saturating_add_bytes(high, nibbles[1])]
    }

    /// The sums of the low and of the high halves.
    #[inline(always)]
    fn settle(self, tally: [Self::Vector; 2]) -> [Self::Vector; 2] {
        tally
    }
}

/// Plain loops, which the compiler vectorises as well as it can.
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

    #[inline(always)]
    fn nibbles(self, bytes: Self::Vector) -> [Self::Vector; 2] {
        [bytewise(bytes, bytes, |it, _| it & 15), bytewise(bytes, bytes, |it, _| it >> 4)]
    }

    #[inline(always)]
    fn saturating_add_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        bytewise(a, b, u8::saturating_add)
    }

    #[inline(always)]
    fn max_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        bytewise(a, b, u8::max)
    }

    #[inline(always)]
    fn bytes_at_least(self, a: Self::Vector, b: Self::Vector) -> u64 {
        let (a, b): (Bytes, Bytes) = (cast(a), cast(b));
        if (0..a.len()).fold(true, |all, lane| all & (a[lane] < b[lane])) {
            return 0;
        }
        (0..a.len()).fold(0, |bits, lane| bits | u64::from(a[lane] >= b[lane]) << lane)
    }
}

type Bytes = [u8; 2 * LANES];

#[inline(always)]
fn bytewise(a: [i16; LANES], b: [i16; LANES], join: impl Fn(u8, u8) -> u8) -> [i16; LANES] {
    let (a, b): (Bytes, Bytes) = (cast(a), cast(b));
    cast::<Bytes, _>(from_fn(|lane| join(a[lane], b[lane])))
}
