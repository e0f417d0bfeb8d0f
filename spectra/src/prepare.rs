//! What happens to a spectrum before any score sees it.

use std::borrow::Cow;

use trellis_core::chemistry::mass;
use trellis_core::chemistry::{Fragmentation, Resolution, Series};

use crate::{Peak, Precursor, Spectrum, isotope_pairs};
use search_settings::SearchSettings;

/// Peaks this close to the precursor count as it.
const PRECURSOR_TH: f64 = 1.5;
/// A spectrum of unknown charge with more of its intensity below the precursor is singly charged.
const SINGLY_CHARGED_SHARE: f64 = 0.95;

/// The precursors to try for a spectrum whose file gives no charge: at least one.
pub fn guess_precursors(spectrum: &Spectrum, charges: &[u8]) -> Vec<Precursor> {
    let mz = spectrum.precursor_mz;
    let intensity =
        |peaks: &[Peak]| peaks.iter().map(|peak| f64::from(peak.intensity)).sum::<f64>();
    let below = &spectrum.peaks
        [..spectrum.peaks.partition_point(|peak| f64::from(peak.mz) < mz + PRECURSOR_TH)];
    let singly = intensity(below) > SINGLY_CHARGED_SHARE * intensity(&spectrum.peaks)
        && !charges.contains(&1);
    singly
        .then_some(&1)
        .into_iter()
        .chain(charges)
        .map(|&charge| Precursor { mz, charge })
        .collect()
}

/// The peaks that are scored, after the optional precursor removal and deisotoping.
pub fn prepare_peaks<'a>(
    peaks: &'a [Peak],
    precursor: Precursor,
    fragmentation: Fragmentation,
    settings: &SearchSettings,
) -> Cow<'a, [Peak]> {
    if !settings.remove_precursor && !settings.deisotope {
        return Cow::Borrowed(peaks);
    }
    let mut marked: Vec<(Peak, bool)> = peaks.iter().map(|&peak| (peak, false)).collect();
    if settings.deisotope {
        mark_isotopes(&mut marked, precursor.charge, fragmentation.resolution);
    }
    let wanted = |(peak, is_isotope): &(Peak, bool)| {
        !(*is_isotope
            || settings.remove_precursor && is_precursor(peak, precursor, fragmentation.series))
    };
    marked.into_iter().filter(wanted).map(|(peak, _)| peak).collect()
}

/// Electron transfer also leaves the whole precursor at every lower charge.
fn is_precursor(peak: &Peak, precursor: Precursor, series: Series) -> bool {
    let lowest = if series == Series::By { precursor.charge } else { 1 };
    let protonated =
        mass::neutral(precursor.mz, precursor.charge) + f64::from(precursor.charge) * mass::PROTON;
    (lowest..=precursor.charge)
        .any(|charge| (f64::from(peak.mz) - protonated / f64::from(charge)).abs() <= PRECURSOR_TH)
}

/// Marks the peaks with a stronger one an isotope step below, at any charge under the precursor's.
fn mark_isotopes(peaks: &mut [(Peak, bool)], precursor_charge: u8, resolution: Resolution) {
    let tolerance_th = |mz: f64| match resolution {
        Resolution::Low => 0.2,
        Resolution::High => ((mz + mass::ISOTOPE_STEP) * 20e-6).max(0.008),
    };
    let (mz, max_charge) =
        (|peak: &(Peak, bool)| f64::from(peak.0.mz), precursor_charge.max(2) - 1);
    isotope_pairs(peaks, mz, max_charge, tolerance_th, |peaks, lighter, heavier, _| {
        peaks[heavier].1 |= peaks[lighter].0.intensity > peaks[heavier].0.intensity;
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kept(
        peaks: &[(f32, f32)],
        charge: u8,
        series: Series,
        settings: &SearchSettings,
    ) -> Vec<f32> {
        let peaks: Vec<Peak> =
            peaks.iter().map(|&(mz, intensity)| Peak { mz, intensity }).collect();
        let fragmentation = Fragmentation::new(Resolution::High, series, charge);
        prepare_peaks(&peaks, Precursor { mz: 500.0, charge }, fragmentation, settings)
            .iter()
            .map(|peak| peak.mz)
            .collect()
    }

    #[test]
    fn precursor_removal_takes_reduced_charges_only_after_electron_transfer() {
        let settings = SearchSettings { remove_precursor: true, ..Default::default() };
        let peaks = [(498.4, 1.0), (501.4, 1.0), (750.5, 1.0), (1500.0, 1.0)];
        assert_eq!(kept(&peaks, 3, Series::By, &settings), [498.4, 750.5, 1500.0]);
        assert_eq!(kept(&peaks, 3, Series::Cz, &settings), [498.4]);
    }

    #[test]
    fn deisotoping_drops_weaker_followers_at_the_fragment_charges() {
        let settings = SearchSettings { deisotope: true, ..Default::default() };
        let peaks = [
            (300.0, 9.0),
            (301.003, 3.0),
            (400.0, 1.0),
            (401.003, 2.0),
            (600.0, 9.0),
            (600.502, 4.0),
        ];
        assert_eq!(kept(&peaks, 2, Series::By, &settings), [300.0, 400.0, 401.003, 600.0, 600.502]);
        assert_eq!(kept(&peaks, 3, Series::By, &settings), [300.0, 400.0, 401.003, 600.0]);
    }
}
