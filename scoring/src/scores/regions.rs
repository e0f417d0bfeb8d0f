//! SEQUEST's binned spectrum, before the background is taken off.

use trellis_core::chemistry::Resolution;
use trellis_core::chemistry::mass::MAX_PEPTIDE_MASS;

use spectra::Peak;

const REGIONS: usize = 10;

/// The occupied bins below `limit_mz` in ascending order, each with the root of its largest
/// intensity, scaled so that the largest in each tenth of the range is 50.
pub(super) fn region_scaled(peaks: &[Peak], bins: Resolution, limit_mz: f64) -> Vec<(u32, f64)> {
    region_scaled_by(peaks, |mz| bins.bin(mz), limit_mz)
}

/// The same in any bins that ascend with m/z.
pub(super) fn region_scaled_by(
    peaks: &[Peak],
    bin: impl Fn(f64) -> u32,
    limit_mz: f64,
) -> Vec<(u32, f64)> {
    // No index holds a fragment beyond this, and it bounds the size of every table.
    let limit_mz = limit_mz.min(MAX_PEPTIDE_MASS + 100.0);
    let peaks = &peaks[..peaks.partition_point(|peak| f64::from(peak.mz) < limit_mz)];
    let root = |peak: &Peak| (bin(to_four_decimals(peak.mz)), f64::from(peak.intensity).sqrt());
    let mut binned: Vec<(u32, f64)> = peaks.iter().map(root).collect();
    let width = binned.last().map_or(0, |top| top.0) / REGIONS as u32 + 1;
    // Roots are not negative, so they have the order of their bits.
    let roots = binned.iter().map(|&(bin, root)| ((bin / width) as usize, root.to_bits()));
    let tops: [u64; REGIONS] = tops(roots);
    let cut = 0.05 * f64::from_bits(tops.into_iter().fold(0, u64::max));
    let scales = tops.map(|top| 50.0 / f64::from_bits(top));
    // No branch depends on a peak. Of the peaks in one bin, the last is kept, with the largest root.
    let (mut kept, mut largest) = (0, 0);
    for at in 0..binned.len() {
        let (bin, root) = binned[at];
        let is_last = binned.get(at + 1).is_none_or(|next| next.0 != bin);
        let root = f64::from_bits(root.to_bits().max(largest));
        binned[kept] = (bin, root * scales[(bin / width) as usize]);
        kept += usize::from(is_last & (root > cut));
        largest = std::hint::select_unpredictable(is_last, 0, root.to_bits());
    }
    binned.truncate(kept);
    binned
}

/// The largest value in each region, or 0. `values` ascend by their region, so the largest so far can
/// stay in a register.
#[inline(always)]
pub(super) fn tops<T: Copy + Default + Ord, const N: usize>(
    values: impl Iterator<Item = (usize, T)>,
) -> [T; N] {
    let (mut tops, mut latest) = ([T::default(); N], (0, T::default()));
    for (region, value) in values {
        let known = std::hint::select_unpredictable(region == latest.0, latest.1, T::default());
        latest = (region, known.max(value));
        tops[region] = latest.1;
    }
    tops
}

/// Tide rounds m/z like this, which decides the bin of a peak on an edge.
fn to_four_decimals(mz: f32) -> f64 {
    (f64::from(mz) * 1e4 + 0.5) as i64 as f64 / 1e4
}
