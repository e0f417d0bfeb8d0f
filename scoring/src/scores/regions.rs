//! SEQUEST's binned spectrum, before the background is taken off.

use trellis_core::chemistry::Resolution;
use trellis_core::chemistry::mass::MAX_PEPTIDE_MASS;

use spectra::Peak;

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
    let mut binned: Vec<(u32, f64)> = peaks
        .iter()
        .take_while(|peak| f64::from(peak.mz) < limit_mz)
        .map(|peak| (bin(to_four_decimals(peak.mz)), f64::from(peak.intensity).sqrt()))
        .collect();
    binned.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1 = kept.1.max(next.1);
        }
        next.0 == kept.0
    });
    let largest = |bins: &[(u32, f64)]| bins.iter().fold(0.0, |max, bin| bin.1.max(max));
    let width = binned.last().map_or(0, |top| top.0) / 10 + 1;
    let cut = 0.05 * largest(&binned);
    binned.retain(|bin| bin.1 > cut);
    for region in binned.chunk_by_mut(|a, b| a.0 / width == b.0 / width) {
        let scale = 50.0 / largest(region);
        region.iter_mut().for_each(|bin| bin.1 *= scale);
    }
    binned
}

/// Tide rounds m/z like this, which decides the bin of a peak on an edge.
fn to_four_decimals(mz: f32) -> f64 {
    (f64::from(mz) * 1e4 + 0.5) as i64 as f64 / 1e4
}
