//! Isotope envelopes in MS1 scans: their expected shape, and their share of an isolation window.

use trellis_core::chemistry::mass::ISOTOPE_STEP;

use crate::{Peak, Precursor};

/// How far an isotope peak may be from its place.
const TOLERANCE: f64 = 20e-6;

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

/// The share of the intensity in an isolation window that belongs to the precursor's unbroken
/// series of isotope peaks. There is none if the window is empty.
pub fn purity(ms1: &[Peak], precursor: Precursor, (low, high): (f64, f64)) -> Option<f64> {
    let total: f64 = peaks_between(ms1, low, high).iter().map(|it| f64::from(it.intensity)).sum();
    let step = ISOTOPE_STEP / f64::from(precursor.charge.max(1));
    let isotope = |number: i32| {
        let mz = precursor.mz + step * f64::from(number);
        strongest_near(ms1, mz, mz * TOLERANCE)
    };
    // The selected m/z may be a monoisotopic peak too weak to show, or a heavier isotope.
    let heavier = (1..8).map_while(isotope);
    let lighter = (0..4).map_while(|number| isotope(-number));
    let inside = heavier.chain(lighter).filter(|peak| (low..=high).contains(&peak.mz.into()));
    let own = inside.fold(0.0, |sum, peak| sum + f64::from(peak.intensity));
    (total > 0.0).then(|| (own / total).min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn purity_counts_the_isotopes_inside_the_window() {
        let peaks = [(499.2, 9.0), (500.0, 4.0), (500.3, 2.0), (500.5017, 2.0), (501.0034, 1.0)]
            .map(|(mz, intensity)| Peak { mz, intensity });
        let of = |mz, charge, window| purity(&peaks, Precursor { mz, charge }, window);
        assert_eq!(of(500.0, 2, (499.3, 500.7)), Some(0.75));
        assert_eq!(of(500.5017, 2, (499.3, 500.7)), Some(0.75));
        assert_eq!(of(500.0, 3, (499.3, 500.7)), Some(0.5));
        assert_eq!(of(499.7, 2, (499.3, 500.7)), Some(0.0));
        assert_eq!(of(600.0, 2, (599.3, 600.7)), None);
    }

    /// Angiotensin II, C50H71N13O12, has isotope peaks of 100, 60 and 20.
    #[test]
    fn isotope_shares_are_near_those_of_a_real_peptide() {
        let [first, second, third] = isotope_shares(1045.53);
        assert!((second / first - 0.60).abs() < 0.04 && (third / first - 0.20).abs() < 0.04);
    }
}
