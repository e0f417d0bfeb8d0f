//! Picks the most intense peaks of a spectrum. Of peaks that tie, the one of lower m/z is stronger.

use crate::Peak;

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
    fn both_orders_agree_with_a_stable_sort() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for size in 0..200 {
            let peak = |at| Peak { mz: at as f32, intensity: rng.random_range(1..20) as f32 };
            let peaks: Vec<Peak> = (0..size).map(peak).collect();
            let count = rng.random_range(0..120);
            let mut plain: Vec<usize> = (0..size).collect();
            plain.sort_by(|&a, &b| peaks[b].intensity.total_cmp(&peaks[a].intensity));
            plain.truncate(count);
            assert_eq!(by_intensity(&peaks, count).collect::<Vec<_>>(), plain);
            plain.sort_unstable();
            assert!(strongest(&peaks, count).map(|(at, _)| at).eq(plain));
        }
    }
}
