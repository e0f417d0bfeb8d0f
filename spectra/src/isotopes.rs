//! Finds peaks that lie one isotope step apart. Callers judge their intensities.

use num_traits::{AsPrimitive, Float};
use trellis_core::chemistry::mass::ISOTOPE_STEP;

/// Calls `visit(peaks, lighter, heavier, charge)` for each two of `peaks` that are one isotope step
/// apart at a charge up to `max_charge`, in no order. `mz` ascends along the peaks, and `tolerance_th`
/// is given the m/z of the lighter one.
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
    // Each round tries the next neighbour of the peaks that may still have a partner. Both lists grow
    // without a branch, which could not be predicted.
    let (mut open, mut pairs) = (Vec::from_iter(0..peaks.len()), vec![0; peaks.len()]);
    for distance in 1.. {
        open.pop_if(|last| *last + distance == peaks.len());
        if open.is_empty() {
            break;
        }
        let ends = |peaks: &[P], lighter: usize| {
            let from = mz(&peaks[lighter]);
            (from, mz(&peaks[lighter + distance]), tolerance_th(from))
        };
        let mut count = 0;
        for at in 0..open.len() {
            let (from, to, tolerance) = ends(peaks, open[at]);
            open[count] = open[at];
            count += usize::from(to <= from + step + tolerance);
        }
        open.truncate(count);
        for charge in (0..max_charge).map(|below| below + 1) {
            let (spacing, mut count) = (step / f64::from(charge).as_(), 0);
            for &lighter in &open {
                let (from, to, tolerance) = ends(peaks, lighter);
                pairs[count] = lighter;
                count += usize::from((to - from - spacing).abs() <= tolerance);
            }
            pairs[..count].iter().for_each(|&it| visit(peaks, it, it + distance, charge));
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
        found.sort_unstable();
        assert!(plain.len() > 50);
        assert_eq!(found, plain);
    }
}
