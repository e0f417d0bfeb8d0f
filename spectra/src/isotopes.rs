//! Finds peaks that lie one isotope step apart. Callers judge their intensities.

use num_traits::{AsPrimitive, Float};
use trellis_core::chemistry::mass::ISOTOPE_STEP;

/// Calls `visit(peaks, lighter, heavier, charge)` for each two of `peaks` that are one isotope step
/// apart at a charge up to `max_charge`. `mz` ascends along the peaks, and `tolerance_th` is given
/// the m/z of the lighter one.
#[inline]
pub fn isotope_pairs<P, F: Float + 'static>(
    peaks: &mut [P],
    mz: impl Fn(&P) -> F,
    max_charge: u8,
    tolerance_th: impl Fn(F) -> F,
    mut visit: impl FnMut(&mut [P], usize, usize, u8),
) where
    f64: AsPrimitive<F>,
{
    let step: F = ISOTOPE_STEP.as_();
    for lighter in 0..peaks.len() {
        let from = mz(&peaks[lighter]);
        let tolerance = tolerance_th(from);
        for heavier in lighter + 1..peaks.len() {
            let to = mz(&peaks[heavier]);
            if to > from + step + tolerance {
                break;
            }
            for charge in (0..max_charge).map(|below| below + 1) {
                if (to - from - step / f64::from(charge).as_()).abs() <= tolerance {
                    visit(peaks, lighter, heavier, charge);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_scan_finds_what_all_pairs_give() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut mzs: Vec<f64> = (0..300).map(|_| rng.random_range(200.0..260.0)).collect();
        mzs.sort_by(f64::total_cmp);
        let pairs = (0..300).flat_map(|a| (a + 1..300).map(move |b| (a, b)));
        let plain: Vec<_> = (pairs.flat_map(|(a, b)| [1, 2, 3].map(|charge| (a, b, charge))))
            .filter(|&(a, b, z)| (mzs[b] - mzs[a] - ISOTOPE_STEP / f64::from(z)).abs() <= 0.02)
            .collect();
        let mut found = Vec::new();
        isotope_pairs(&mut mzs, |&mz| mz, 3, |_| 0.02, |_, a, b, z| found.push((a, b, z)));
        assert!(plain.len() > 50);
        assert_eq!(found, plain);
    }
}
