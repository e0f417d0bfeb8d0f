//! Rules out most of the m/z values that have no peak nearby, with one look-up and no branch.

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
            end = high.max(end);
        }
        Self { words, end }
    }

    /// True within each range, and seldom elsewhere.
    #[inline(always)]
    pub fn may_hold(&self, mz: f32) -> bool {
        let cell = cell(mz);
        (self.words[cell / 64 % WORDS] >> (cell % 64) & 1 == 1) & (mz <= self.end)
    }
}

/// Floats from 2^20 to twice that are an eighth apart, so their bits count the cells.
#[inline(always)]
fn cell(mz: f32) -> usize {
    (mz + 1.5 * (1 << 20) as f32).to_bits() as usize
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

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
        }
    }
}
