//! Picks the most intense peaks of a spectrum. Of peaks that tie, the one of lower m/z is stronger.

use trellis_core::vectors;
use trellis_core::vectors::{Bytes, SimdBase, SimdMask, i32x16, u32x16};
use trellis_core::viterbi::Simd;

use crate::Peak;

/// Up to so many peaks, comparing each with all others in vectors is faster than sorting.
const MOST_COMPARED: usize = 160;

/// Sorts from the strongest peak down, and holds the peak's position in its low half. The bits of
/// positive floats order as the floats do.
#[inline]
fn key((at, peak): (usize, &Peak)) -> u64 {
    u64::from(!peak.intensity.to_bits()) << 32 | at as u64
}

/// The positions of the `count` strongest peaks, strongest first.
pub fn by_intensity(peaks: &[Peak], count: usize) -> impl Iterator<Item = usize> + use<> {
    let mut keys: Vec<u64> = peaks.iter().enumerate().map(key).collect();
    keys.sort_unstable();
    keys.into_iter().take(count).map(|key| key as u32 as usize)
}

/// For each peak, how many are stronger.
pub fn intensity_ranks(peaks: &[Peak], simd: Simd) -> Vec<u32> {
    if peaks.len() > MOST_COMPARED {
        let mut ranks = vec![0; peaks.len()];
        (0..).zip(by_intensity(peaks, usize::MAX)).for_each(|(rank, at)| ranks[at] = rank);
        return ranks;
    }
    let mut all = [0; MOST_COMPARED];
    all.iter_mut().zip(peaks).for_each(|(bits, peak)| *bits = peak.intensity.to_bits() as i32);
    let mut ranks = Vec::with_capacity(MOST_COMPARED);
    let all = &all[..peaks.len().next_multiple_of(16)];
    vectors!(simd, |cpu| {
        for first in (0..all.len()).step_by(16) {
            let own = i32x16::from_slice(cpu, &all[first..first + 16]);
            // An earlier peak wins a tie, so it has to pass one less.
            let (mut stronger, mut least) = (i32x16::splat(cpu, 0), own - 1);
            let lanes = i32x16::from_fn(cpu, |lane| lane as i32);
            for &other in &all[..first] {
                stronger -= least.simd_lt(other).to_vector();
            }
            for (lane, &other) in (0..).zip(&all[first..first + 16]) {
                least -= lanes.simd_eq(lane).to_vector();
                stronger -= least.simd_lt(other).to_vector();
            }
            for &other in &all[first + 16..] {
                stronger -= own.simd_lt(other).to_vector();
            }
            ranks.extend_from_slice(stronger.bitcast::<u32x16<_>>().as_slice());
        }
    });
    ranks.truncate(peaks.len());
    ranks
}

/// The `count` strongest peaks with their positions, in the order of `peaks`.
#[inline]
pub fn strongest(peaks: &[Peak], count: usize) -> impl Iterator<Item = (usize, &Peak)> {
    let mut first_dropped = u64::MAX;
    if peaks.len() > count {
        let mut keys: Vec<u64> = peaks.iter().enumerate().map(key).collect();
        first_dropped = *keys.select_nth_unstable(count).1;
    }
    peaks.iter().enumerate().filter(move |&peak| key(peak) < first_dropped)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn all_orders_agree_with_a_stable_sort() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for size in 0..200 {
            let peak = |at| Peak { mz: at as f32, intensity: rng.random_range(1..20) as f32 };
            let peaks: Vec<Peak> = (0..size).map(peak).collect();
            let count = rng.random_range(0..120);
            let mut plain: Vec<usize> = (0..size).collect();
            plain.sort_by(|&a, &b| peaks[b].intensity.total_cmp(&peaks[a].intensity));
            for simd in Simd::available() {
                let ranks = intensity_ranks(&peaks, simd);
                assert!(
                    ranks.len() == size && plain.iter().map(|&at| ranks[at]).eq(0..size as u32)
                );
            }
            plain.truncate(count);
            assert_eq!(by_intensity(&peaks, count).collect::<Vec<_>>(), plain);
            plain.sort_unstable();
            assert!(strongest(&peaks, count).map(|(at, _)| at).eq(plain));
        }
    }
}
