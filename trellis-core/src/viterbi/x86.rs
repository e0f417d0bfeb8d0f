//! The backward pass with AVX2 and AVX-512.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::lanes::{Instructions, Lanes};
use super::simd::Job;

/// Proof that the processor has AVX2, and the bit instructions that came with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx2(());

/// Proof that the processor has those too, and AVX-512 F, BW, DQ and VL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx512(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let has_bits = is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        (has_bits && is_x86_feature_detected!("avx2")).then_some(Self(()))
    }

    pub fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn compiled<J: Job>(proof: Avx2, job: J) -> J::Output {
            job.run(proof)
        }
        // SAFETY: `self` proves that the processor has each of these.
        unsafe { compiled(self, job) }
    }
}

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let has_all = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        Avx2::detect().filter(|_| has_all).map(|_| Self(()))
    }

    pub fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2,lzcnt,popcnt")]
        fn compiled<J: Job>(proof: Avx512, job: J) -> J::Output {
            job.run(proof)
        }
        // SAFETY: `self` proves that the processor has each of these.
        unsafe { compiled(self, job) }
    }
}

impl Instructions for Avx2 {
    type Vector = [__m256i; 2];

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
    fn at_least(self, a: Self::Vector, b: Self::Vector) -> u32 {
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe {
            let below =
                _mm256_packs_epi16(_mm256_cmpgt_epi16(b[0], a[0]), _mm256_cmpgt_epi16(b[1], a[1]));
            // Packing interleaves the quarters of its two inputs.
            !_mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(below)) as u32
        }
    }

    #[inline(always)]
    fn nibbles(self, [a, b]: Self::Vector) -> [Self::Vector; 2] {
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe {
            let low = _mm256_set1_epi8(15);
            let (c, d) = (_mm256_srli_epi16::<4>(a), _mm256_srli_epi16::<4>(b));
            [
                [_mm256_and_si256(a, low), _mm256_and_si256(b, low)],
                [_mm256_and_si256(c, low), _mm256_and_si256(d, low)],
            ]
        }
    }

    #[inline(always)]
    fn saturating_add_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe { [_mm256_adds_epu8(a[0], b[0]), _mm256_adds_epu8(a[1], b[1])] }
    }

    #[inline(always)]
    fn max_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe { [_mm256_max_epu8(a[0], b[0]), _mm256_max_epu8(a[1], b[1])] }
    }

    #[inline(always)]
    fn bytes_at_least(self, a: Self::Vector, b: Self::Vector) -> u64 {
        let most = self.max_bytes(a, b);
        // SAFETY: `self` proves AVX2, and no memory is touched.
        let (low, high) = unsafe {
            (
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[0], most[0])),
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[1], most[1])),
            )
        };
        u64::from(low as u32) | u64::from(high as u32) << 32
    }

    /// Sums the bytes as they are, and as they are once each pair is shifted by four bits. So each half
    /// is mixed with the next, and no row needs a mask.
    #[inline(always)]
    fn tally(self, [whole, shifted]: [Self::Vector; 2], row: Self::Vector) -> [Self::Vector; 2] {
        // SAFETY: `self` proves AVX2, and no memory is touched.
        unsafe {
            let moved = [_mm256_srli_epi16::<4>(row[0]), _mm256_srli_epi16::<4>(row[1])];
            [
                [_mm256_add_epi8(whole[0], row[0]), _mm256_add_epi8(whole[1], row[1])],
                [_mm256_add_epi8(shifted[0], moved[0]), _mm256_add_epi8(shifted[1], moved[1])],
            ]
        }
    }

    /// Each byte has 16 times the sum of the next half too much. Only the last four bits of that sum count
    /// in a byte, and the other tally has those unmixed.
    #[inline(always)]
    fn settle(self, [whole, shifted]: [Self::Vector; 2]) -> [Self::Vector; 2] {
        let (mut low, mut high) = (whole, shifted);
        for at in 0..2 {
            // SAFETY: `self` proves AVX2, and no memory is touched.
            unsafe {
                let of_high = _mm256_slli_epi16::<4>(shifted[at]);
                let of_low = _mm256_srli_epi16::<4>(whole[at]);
                low[at] =
                    _mm256_sub_epi8(low[at], _mm256_and_si256(of_high, _mm256_set1_epi8(!15)));
                high[at] =
                    _mm256_sub_epi8(high[at], _mm256_and_si256(of_low, _mm256_set1_epi16(0xf0)));
            }
        }
        [low, high]
    }
}

impl Instructions for Avx512 {
    type Vector = __m512i;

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
    fn at_least(self, a: Self::Vector, b: Self::Vector) -> u32 {
        // SAFETY: `self` proves AVX-512 BW, and no memory is touched.
        unsafe { _mm512_cmpge_epi16_mask(a, b) }
    }

    #[inline(always)]
    fn nibbles(self, bytes: Self::Vector) -> [Self::Vector; 2] {
        // SAFETY: `self` proves AVX-512 F and BW, and no memory is touched.
        unsafe {
            let low = _mm512_set1_epi8(15);
            [_mm512_and_si512(bytes, low), _mm512_and_si512(_mm512_srli_epi16::<4>(bytes), low)]
        }
    }

    #[inline(always)]
    fn saturating_add_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves AVX-512 BW, and no memory is touched.
        unsafe { _mm512_adds_epu8(a, b) }
    }

    #[inline(always)]
    fn max_bytes(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves AVX-512 BW, and no memory is touched.
        unsafe { _mm512_max_epu8(a, b) }
    }

    #[inline(always)]
    fn bytes_at_least(self, a: Self::Vector, b: Self::Vector) -> u64 {
        // SAFETY: `self` proves AVX-512 BW, and no memory is touched.
        unsafe { _mm512_cmpge_epu8_mask(a, b) }
    }
}
