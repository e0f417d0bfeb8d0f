//! The backward pass with AVX2 and AVX-512.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::backward::Pass;
use super::lanes::{Instructions, Lanes};

/// Proof that the processor has AVX2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx2(());

/// Proof that the processor has AVX-512 F and BW.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx512(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }

    pub fn run(self, pass: Pass) {
        #[target_feature(enable = "avx2")]
        fn compiled(proof: Avx2, pass: Pass) {
            pass.run(proof);
        }
        // SAFETY: `self` proves that the processor has AVX2.
        unsafe { compiled(self, pass) }
    }
}

impl Avx512 {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw"))
            .then_some(Self(()))
    }

    pub fn run(self, pass: Pass) {
        #[target_feature(enable = "avx512f,avx512bw")]
        fn compiled(proof: Avx512, pass: Pass) {
            pass.run(proof);
        }
        // SAFETY: `self` proves that the processor has AVX-512 F and BW.
        unsafe { compiled(self, pass) }
    }
}

impl Instructions for Avx2 {
    type Vector = [__m256i; 2];
    /// All ones in the lanes that are dropped.
    type Mask = [__m256i; 2];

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
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe { [_mm256_adds_epi16(a[0], b[0]), _mm256_adds_epi16(a[1], b[1])] }
    }

    #[inline(always)]
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe { [_mm256_max_epi16(a[0], b[0]), _mm256_max_epi16(a[1], b[1])] }
    }

    #[inline(always)]
    fn meeting(self, window: [Self::Vector; 2], range: [i16; 2]) -> Option<Self::Mask> {
        let [starts, ends] = window;
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe {
            let (low, high) = (_mm256_set1_epi16(range[0]), _mm256_set1_epi16(range[1]));
            let apart = [
                _mm256_or_si256(
                    _mm256_cmpgt_epi16(starts[0], high),
                    _mm256_cmpgt_epi16(low, ends[0]),
                ),
                _mm256_or_si256(
                    _mm256_cmpgt_epi16(starts[1], high),
                    _mm256_cmpgt_epi16(low, ends[1]),
                ),
            ];
            (_mm256_movemask_epi8(_mm256_and_si256(apart[0], apart[1])) != -1).then_some(apart)
        }
    }

    #[inline(always)]
    fn keep(self, value: Self::Vector, apart: Self::Mask) -> Self::Vector {
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe {
            let least = _mm256_set1_epi16(i16::MIN);
            [
                _mm256_blendv_epi8(value[0], least, apart[0]),
                _mm256_blendv_epi8(value[1], least, apart[1]),
            ]
        }
    }
}

impl Instructions for Avx512 {
    type Vector = __m512i;
    type Mask = __mmask32;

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
        // SAFETY: `self` proves AVX-512 BW, and no memory is touched.
        unsafe { _mm512_adds_epi16(a, b) }
    }

    #[inline(always)]
    fn max(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves AVX-512 BW, and no memory is touched.
        unsafe { _mm512_max_epi16(a, b) }
    }

    #[inline(always)]
    fn meeting(self, window: [Self::Vector; 2], range: [i16; 2]) -> Option<Self::Mask> {
        // SAFETY: `self` proves AVX-512 F and BW, and no memory is touched.
        let mask = unsafe {
            let starts = _mm512_cmple_epi16_mask(window[0], _mm512_set1_epi16(range[1]));
            _mm512_mask_cmple_epi16_mask(starts, _mm512_set1_epi16(range[0]), window[1])
        };
        (mask != 0).then_some(mask)
    }

    #[inline(always)]
    fn keep(self, value: Self::Vector, mask: Self::Mask) -> Self::Vector {
        // SAFETY: `self` proves AVX-512 F and BW, and no memory is touched.
        unsafe { _mm512_mask_mov_epi16(_mm512_set1_epi16(i16::MIN), mask, value) }
    }
}
