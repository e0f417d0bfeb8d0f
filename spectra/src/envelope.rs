//! Isotope envelopes in MS1 scans: their expected shape, and the search for their peaks.

use crate::Peak;

/// The peaks from `low` to `high` Th, of some that ascend.
pub fn peaks_between(peaks: &[Peak], low: f64, high: f64) -> &[Peak] {
    let from = &peaks[peaks.partition_point(|peak| f64::from(peak.mz) < low)..];
    &from[..from.iter().take_while(|peak| f64::from(peak.mz) <= high).count()]
}

/// The most intense peak within `tolerance_th` of `mz`.
pub fn strongest_near(peaks: &[Peak], mz: f64, tolerance_th: f64) -> Option<Peak> {
    let near = peaks_between(peaks, mz - tolerance_th, mz + tolerance_th);
    near.iter().copied().max_by(|a, b| a.intensity.total_cmp(&b.intensity))
}

/// The share of each of the first isotope peaks in a peptide of this mass and average composition.
///
/// The number of extra neutrons is close to Poisson, with one for every 1,800 Da.
pub fn isotope_shares<const N: usize>(mass: f64) -> [f64; N] {
    let mean = mass / 1800.0;
    let mut share = libm::exp(-mean);
    std::array::from_fn(|isotope| {
        share *= if isotope == 0 { 1.0 } else { mean / isotope as f64 };
        share
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Angiotensin II, C50H71N13O12, has isotope peaks of 100, 60 and 20.
    #[test]
    fn isotope_shares_are_near_those_of_a_real_peptide() {
        let [first, second, third] = isotope_shares(1045.53);
        assert!((second / first - 0.60).abs() < 0.04 && (third / first - 0.20).abs() < 0.04);
    }
}
