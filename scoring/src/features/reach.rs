//! Rules out most of the m/z values that have no peak nearby, with one look-up and no branch.

use trellis_core::vectors::{Cpu, SimdBase, SimdFloat, SimdMask, f32x8, u32x8};

/// Cells are an eighth of a Th wide, and are folded onto this many words of bits.
const WORDS: usize = 256;

/// A bit for each cell of the m/z axis that some range reaches into.
pub(super) struct Reach {
    words: Box<[u64; WORDS]>,
    /// Where the last range ends.
    end: f32,
}

impl Reach {
    /// Each range is closed, and less than 7 Th wide.
    #[inline]
    pub fn new(ranges: impl Iterator<Item = (f32, f32)>) -> Self {
        let (mut words, mut end) = (Box::new([0; WORDS]), f32::NEG_INFINITY);
        for (low, high) in ranges {
            let (first, last) = (cell(low), cell(high));
            let bits = u128::from(u64::MAX >> (63 - (last - first).min(63))) << (first % 64);
            words[first / 64 % WORDS] |= bits as u64;
            words[(first / 64 + 1) % WORDS] |= (bits >> 64) as u64;
            end = if high > end { high } else { end };
        }
        Self { words, end }
    }

    /// True within each range, and seldom elsewhere.
    #[inline(always)]
    pub fn may_hold(&self, mz: f32) -> bool {
        let cell = cell(mz);
        (self.words[cell / 64 % WORDS] >> (cell % 64) & 1 == 1) & (mz <= self.end)
    }

    /// A bit for each lane of which that is true.
    #[inline(always)]
    pub fn may_hold_each<C: Cpu>(&self, mzs: f32x8<C>) -> u8 {
        let halves: &[u32; 2 * WORDS] = bytemuck::cast_ref(&*self.words);
        let cells = (mzs + CELLS_FROM).to_bits();
        let places = (cells >> 5) ^ u32::from(cfg!(target_endian = "big"));
        let own = u32x8::from_fn(mzs.simd, |lane| halves[places[lane] as usize % halves.len()]);
        (((own >> (cells & 31)) & 1).simd_eq(1) & mzs.simd_le(self.end)).to_bitmask() as u8
    }
}

/// Floats from 2^20 to twice that are an eighth apart, so their bits count the cells.
const CELLS_FROM: f32 = 1.5 * (1 << 20) as f32;

#[inline(always)]
fn cell(mz: f32) -> usize {
    (mz + CELLS_FROM).to_bits() as usize
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};
    use trellis_core::vectors;
    use trellis_core::viterbi::Simd;

    use super::*;

    #[test]
    fn it_holds_every_range_and_little_else() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for width in [0.0, 0.01, 0.3, 1.4, 6.9] {
            let lows = Vec::from_iter((0..20).map(|_| rng.random_range(-5.0..5000.0f32)));
            let reach = Reach::new(lows.iter().map(|&low| (low, low + width)));
            let inside =
                lows.iter().flat_map(|low| (0..=64).map(move |it| (low, it as f32 / 64.0)));
            assert!(inside.into_iter().all(|(low, share)| reach.may_hold(low + share * width)));
            let held = (0..20_480).filter(|&it| reach.may_hold(it as f32 / 10.0)).count();
            assert!(held as f32 <= 20.0 * 10.0 * (width + 0.4), "{width}: {held}");
            for simd in Simd::available().into_iter().cycle().take(3000) {
                let mzs =
                    [(); 8].map(|()| lows.choose(&mut rng).unwrap() + rng.random_range(-0.5..0.5));
                let bits = vectors!(simd, |cpu| reach.may_hold_each(f32x8::load_array(cpu, mzs)));
                assert!((0..8).all(|lane| reach.may_hold(mzs[lane]) == (bits >> lane & 1 == 1)));
            }
        }
    }
}
