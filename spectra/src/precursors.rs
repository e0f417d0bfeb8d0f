//! The isotope envelopes in an isolation window, and how well MS1 scans bear out a given ion.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use trellis_core::chemistry::mass::{self, ISOTOPE_STEP};

use crate::{Isolation, Peak, Precursor, isotope_shares, peaks_between, strongest_near};

const CHARGES: RangeInclusive<u8> = 2..=6;
/// The commonest charge of a peptide.
const LONE_PEAK_CHARGE: u8 = 2;
const ISOTOPES: usize = 5;
/// How far an isotope peak may be from its place, given the monoisotopic one.
const SPACING_TOLERANCE: f64 = 15e-6;
/// How far a monoisotopic peak may be from a peptide's m/z, since no calibration is known yet.
const MZ_TOLERANCE: f64 = 20e-6;
/// The edges of a window are not sharp: ions this far outside still get through.
const EDGE_TH: f64 = 0.25;
/// The least cosine between an envelope and that of an average peptide.
const LEAST_FIT: f64 = 0.6;
/// The most envelopes of one window, for each Th of its width and in all.
const MOST_PER_TH: f64 = 3.0;
const MOST_ENVELOPES: RangeInclusive<usize> = 6..=32;

/// What MS1 scans say of one ion. It depends only on the ion's m/z and charge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ms1Evidence {
    /// The cosine between its envelope and that of an average peptide, which has no lighter peak.
    pub fit: f32,
    /// Its share of the intensity in the window.
    pub purity: f32,
    /// How far its monoisotopic peak is from its m/z, or the whole tolerance if it has none.
    pub error_ppm: f32,
    /// The mean of `fit` in the scans before the parent.
    pub earlier_fit: f32,
}

/// An unbroken series of isotope peaks in one scan.
struct Envelope {
    charge: u8,
    /// From the monoisotopic one.
    peaks: [Option<Peak>; ISOTOPES],
    fit: f64,
}

impl Envelope {
    fn starting_at(survey: &[Peak], first: Peak, charge: u8) -> Self {
        let (mz, step) = (f64::from(first.mz), ISOTOPE_STEP / f64::from(charge));
        let at = |isotope: f64| strongest_near(survey, mz + step * isotope, mz * SPACING_TOLERANCE);
        let mut peaks = [None; ISOTOPES];
        peaks[0] = Some(first);
        for isotope in 1..ISOTOPES {
            peaks[isotope] = peaks[isotope - 1].and_then(|_| at(isotope as f64));
        }
        let height = |peak: Option<Peak>| peak.map_or(0.0, |peak| f64::from(peak.intensity));
        let (mut observed, mut expected, mut mixed) = (height(at(-1.0)).powi(2), 0.0, 0.0);
        for (peak, share) in peaks.iter().zip(isotope_shares::<ISOTOPES>(mass::neutral(mz, charge)))
        {
            observed += height(*peak).powi(2);
            expected += share * share;
            mixed += height(*peak) * share;
        }
        let fit = mixed / (observed * expected).sqrt();
        Self { charge, peaks, fit: if fit.is_finite() { fit } else { 0.0 } }
    }

    fn of(survey: &[Peak], ion: Precursor) -> Option<Self> {
        let first = strongest_near(survey, ion.mz, ion.mz * MZ_TOLERANCE)?;
        Some(Self::starting_at(survey, first, ion.charge))
    }

    fn mz(&self) -> f64 {
        self.peaks[0].map_or(0.0, |first| first.mz.into())
    }

    /// The monoisotopic m/z by all its peaks, weighted by intensity: a weak one is a few ppm off.
    fn mean_mz(&self) -> f64 {
        let step = ISOTOPE_STEP / f64::from(self.charge);
        let (mut sum, mut weight) = (0.0, 0.0);
        for (isotope, peak) in (0..).zip(self.peaks.iter().flatten()) {
            sum += f64::from(peak.intensity) * (f64::from(peak.mz) - step * f64::from(isotope));
            weight += f64::from(peak.intensity);
        }
        sum / weight
    }

    fn intensity_in(&self, (low, high): (f64, f64)) -> f64 {
        let inside = self.peaks.iter().flatten().filter(|it| (low..=high).contains(&it.mz.into()));
        inside.fold(0.0, |sum, peak| sum + f64::from(peak.intensity))
    }

    fn is_lone_peak(&self) -> bool {
        self.peaks[1].is_none()
    }

    /// Whether `other` is only some of its peaks: read from a later isotope, at a lower charge or in
    /// another scan.
    fn includes(&self, other: &Self) -> bool {
        let is_first =
            |peak: &Peak| (f64::from(peak.mz) / other.mz() - 1.0).abs() <= SPACING_TOLERANCE;
        (self.charge.is_multiple_of(other.charge) || other.is_lone_peak())
            && self.peaks.iter().flatten().any(is_first)
    }
}

impl Isolation {
    /// The monoisotopic m/z and the charge of each envelope that reaches into the window. Those of
    /// the parent scan come before those of earlier scans, the intense before the weak, and lone
    /// peaks last: a weak ion often shows no more than that.
    pub fn envelopes(&self) -> Vec<Precursor> {
        let window = (self.window.0 - EDGE_TH, self.window.1 + EDGE_TH);
        let mut found = Vec::new();
        for (age, survey) in self.surveys.iter().enumerate() {
            for &first in peaks_between(survey, 0.0, window.1) {
                let reaches = |&charge: &u8| {
                    let span = (ISOTOPES - 1) as f64 * ISOTOPE_STEP / f64::from(charge);
                    f64::from(first.mz) * (1.0 + 2.0 * SPACING_TOLERANCE) + span >= window.0
                };
                for charge in CHARGES.take_while(reaches) {
                    let envelope = Envelope::starting_at(survey, first, charge);
                    let merit = envelope.intensity_in(window) * envelope.fit.powi(2);
                    let has_charge = !envelope.is_lone_peak() || charge == LONE_PEAK_CHARGE;
                    if has_charge && envelope.fit >= LEAST_FIT && merit > 0.0 {
                        found.push(((envelope.is_lone_peak(), age), merit, envelope));
                    }
                }
            }
        }
        found.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        let most = (((self.window.1 - self.window.0) * MOST_PER_TH) as usize)
            .clamp(*MOST_ENVELOPES.start(), *MOST_ENVELOPES.end());
        let mut kept: Vec<Envelope> = Vec::new();
        for (.., envelope) in found {
            if kept.len() < most && !kept.iter().any(|better| better.includes(&envelope)) {
                kept.push(envelope);
            }
        }
        kept.iter().map(|it| Precursor { mz: it.mean_mz(), charge: it.charge }).collect()
    }

    /// The evidence for an ion of this monoisotopic m/z, if there are MS1 scans.
    pub fn evidence(&self, ion: Precursor) -> Option<Ms1Evidence> {
        let (parent, earlier) = self.surveys.split_first()?;
        let envelope = Envelope::of(parent, ion);
        let purity = self.share_of(parent, envelope.as_ref());
        let (fit, error) =
            envelope.map_or((0.0, MZ_TOLERANCE), |it| (it.fit, (it.mz() / ion.mz - 1.0).abs()));
        let earlier_fits = earlier.iter().filter_map(|it| Envelope::of(it, ion)).map(|it| it.fit);
        let earlier_fit = match earlier.len() {
            0 => fit,
            scans => earlier_fits.fold(0.0, |sum, fit| sum + fit) / scans as f64,
        };
        Some(Ms1Evidence {
            fit: fit as f32,
            purity,
            error_ppm: (error * 1e6) as f32,
            earlier_fit: earlier_fit as f32,
        })
    }

    /// The purity of [`Self::evidence`] alone.
    pub fn purity(&self, ion: Precursor) -> Option<f32> {
        let parent = self.surveys.first()?;
        Some(self.share_of(parent, Envelope::of(parent, ion).as_ref()))
    }

    fn share_of(&self, parent: &[Peak], envelope: Option<&Envelope>) -> f32 {
        let inside = peaks_between(parent, self.window.0, self.window.1);
        let total = inside.iter().fold(f64::MIN_POSITIVE, |sum, it| sum + f64::from(it.intensity));
        envelope.map_or(0.0, |it| (it.intensity_in(self.window) / total).min(1.0) as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STRONG: Precursor = Precursor { mz: 600.3, charge: 4 };
    /// Only its heavier isotopes are in the window.
    const WEAK: Precursor = Precursor { mz: 598.61, charge: 2 };
    const OUTSIDE: Precursor = Precursor { mz: 602.2, charge: 3 };

    fn survey(ions: &[(Precursor, f64)]) -> Vec<Peak> {
        let mut peaks = vec![Peak { mz: 599.9, intensity: 10.0 }];
        for &(Precursor { mz, charge }, total) in ions {
            let shares = isotope_shares::<5>(mass::neutral(mz, charge));
            peaks.extend((0..).zip(shares).map(|(isotope, share)| Peak {
                mz: (mz + f64::from(isotope) * ISOTOPE_STEP / f64::from(charge)) as f32,
                intensity: (total * share) as f32,
            }));
        }
        peaks.sort_by(|a, b| a.mz.total_cmp(&b.mz));
        peaks
    }

    fn isolation() -> Isolation {
        let parent = survey(&[(STRONG, 100.0), (WEAK, 40.0), (OUTSIDE, 900.0)]);
        Isolation { window: (599.0, 601.5), surveys: vec![parent, survey(&[(STRONG, 50.0)])] }
    }

    #[test]
    fn each_envelope_in_the_window_is_found_once_at_its_first_peak() {
        let rounded = |it: Precursor| ((it.mz * 1e4).round(), it.charge);
        let lone = Precursor { mz: 599.9, charge: 2 };
        let found = Vec::from_iter(isolation().envelopes().into_iter().map(rounded));
        assert_eq!(found, [STRONG, WEAK, lone].map(rounded));
        assert_eq!(Isolation::around(600.0).envelopes(), []);
    }

    #[test]
    fn the_isotopes_correct_a_first_peak_that_is_off() {
        let mut peaks = survey(&[(STRONG, 100.0)]);
        peaks[1].mz *= 1.0 + 10e-6;
        let found = Isolation { surveys: vec![peaks], ..isolation() }.envelopes()[0];
        assert!((2e-6..3.5e-6).contains(&(found.mz / STRONG.mz - 1.0)), "{found:?}");
    }

    #[test]
    fn evidence_tells_an_ion_from_its_misreadings() {
        let of = |ion| isolation().evidence(ion).unwrap();
        let (strong, weak) = (of(STRONG), of(WEAK));
        assert!(strong.fit > 0.99 && strong.earlier_fit > 0.99 && strong.error_ppm < 0.1);
        assert!((strong.purity - 0.77).abs() < 0.01 && (weak.purity - 0.15).abs() < 0.01);
        assert!(weak.fit > 0.99 && weak.earlier_fit == 0.0);
        assert!(of(Precursor { mz: STRONG.mz + ISOTOPE_STEP / 4.0, ..STRONG }).fit < 0.85);
        assert!(of(Precursor { charge: 3, ..STRONG }).fit < 0.7);
        let absent = of(Precursor { mz: 600.4, charge: 2 });
        assert_eq!((absent.fit, absent.purity, absent.error_ppm), (0.0, 0.0, 20.0));
        assert_eq!(Isolation::around(600.0).evidence(STRONG), None);
    }
}
