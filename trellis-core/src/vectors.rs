//! Vectors for the loops that are too short for the compiler to vectorise well by itself.
//!
//! Their lanes round as plain numbers do, so a result has the same bits at any level, as long as nothing
//! is fused or summed in another order, and `max` meets no NaN. A function that takes a [`Cpu`] must be
//! `#[inline(always)]`, or it is compiled without that processor's instructions.

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub use fearless_simd::Fallback as Base;
#[cfg(target_arch = "aarch64")]
pub use fearless_simd::Neon as Base;
#[cfg(target_arch = "x86_64")]
pub use fearless_simd::Sse2 as Base;
pub use fearless_simd::{
    Bytes, Select, Simd as Cpu, SimdBase, SimdFloat, SimdMask, SimdNarrow, SimdSplit, f32x4, f32x8,
    f64x4, f64x8, i16x8, i32x8, i32x16, u32x8, u32x16,
};

use crate::viterbi::Simd;

/// The instructions that every processor of this architecture has.
#[inline(always)]
pub fn base() -> Base {
    #[cfg(target_arch = "x86_64")]
    let base = fearless_simd::Level::baseline().as_sse2();
    #[cfg(target_arch = "aarch64")]
    let base = fearless_simd::Level::baseline().as_neon();
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let base = Some(Base::new());
    base.expect("the architecture has them")
}

/// Wider ones, if a level has them. These loops are too short to gain by AVX-512.
#[cfg(target_arch = "x86_64")]
#[inline]
pub fn wide(simd: Simd) -> Option<fearless_simd::Avx2> {
    fearless_simd::Level::new().as_avx2().filter(|_| simd.is_wide())
}

/// Only x86-64 has wider ones.
#[cfg(not(target_arch = "x86_64"))]
#[inline]
pub fn wide(simd: Simd) -> Option<Base> {
    simd.is_wide().then(base)
}

/// `vectors!(simd, |cpu| work)` does `work` with the [`Cpu`] of that level.
#[macro_export]
macro_rules! vectors {
    ($simd:expr, |$cpu:ident| $work:expr) => {
        match $crate::vectors::wide($simd) {
            Some($cpu) => $crate::vectors::Cpu::vectorize(
                $cpu,
                #[inline(always)]
                || $work,
            ),
            None => {
                let $cpu = $crate::vectors::base();
                $work
            }
        }
    };
}
