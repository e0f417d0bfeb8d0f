//! Finds each channel's peak in the reporter regions of a file.
//!
//! An N and a C reporter are 6.32 mTh apart. Their windows do not overlap, and follow the file's
//! mass error, which channel 126 shows because it has no partner. A scan that cannot tell them
//! apart gives neither an intensity.

use spectra::{Peak, peaks_between, strongest_near};

use super::channels::{Channel, has_pairs};
use crate::Intensities;
use crate::statistics::centre_and_spread;

/// The window of a channel in an ion trap.
pub(super) const ION_TRAP_TH: f64 = 0.3;
/// At high resolution. It holds both kinds of 127 and 129 that TMT6 kits have had.
const WIDE_TH: f64 = 0.01;
/// In a set with N and C channels: just under half their distance.
const NARROW_TH: f64 = 0.003;
/// A lone peak between two partners, and at least this far from both, is the two merged.
const MERGED_TH: f64 = 0.0015;
/// From an N reporter to its C partner.
const PARTNER_TH: f64 = 0.00632;
/// Impurities give the reporters of a set without pairs partners of under half this share.
const MOST_PARTNER_SHARE: f32 = 0.2;

/// The reporter region of a scan.
#[derive(Clone, Copy)]
pub(super) struct Scan<'a> {
    pub peaks: &'a [Peak],
    pub is_ion_trap: bool,
}

pub(super) struct Extracted {
    pub intensities: Intensities,
    /// Whether N and C channels could be told apart, if there are any.
    pub is_resolved: bool,
    /// Whether it has two reporter peaks or more. Single ones come by chance.
    pub has_several: bool,
}

/// What each of a file's scans holds. One without any reporter ion gives nothing.
pub(super) fn extract(channels: &[Channel], scans: &[Scan]) -> Vec<Option<Extracted>> {
    let pairs = has_pairs(channels).then(|| Pairs::of(channels, scans));
    let one = |scan: &Scan| {
        let is_resolved = pairs.as_ref().is_none_or(|pairs| pairs.are_resolved(scan));
        let (offset_th, window_th) = match &pairs {
            _ if scan.is_ion_trap => (0.0, ION_TRAP_TH),
            Some(pairs) if is_resolved => (pairs.offset_th, NARROW_TH),
            _ => (0.0, WIDE_TH),
        };
        let (mut first_mz, mut has_several) = (None, false);
        let intensity = |channel: &Channel| {
            let peak = strongest_near(scan.peaks, channel.mz + offset_th, window_th);
            has_several |= peak.is_some_and(|it| *first_mz.get_or_insert(it.mz) != it.mz);
            peak.filter(|_| is_resolved || channel.partner.is_none()).map_or(0.0, |it| it.intensity)
        };
        let intensities = Intensities(channels.iter().map(intensity).collect());
        first_mz.map(|_| Extracted { intensities, is_resolved, has_several })
    };
    scans.iter().map(one).collect()
}

/// Whether most scans show N and C channels where `channels` have one. Each then takes the stronger.
pub(super) fn hides_pairs(channels: &[Channel], scans: &[Scan]) -> bool {
    let has_partners = |scan: &Scan| {
        let (mut own, mut partners) = (0.0, 0.0);
        for peak in channels.iter().filter_map(|it| strongest_near(scan.peaks, it.mz, WIDE_TH)) {
            let beside = |by: f64| strongest_near(scan.peaks, f64::from(peak.mz) + by, MERGED_TH);
            own += peak.intensity;
            partners += beside(PARTNER_TH).or(beside(-PARTNER_TH)).map_or(0.0, |it| it.intensity);
        }
        (own > 0.0).then_some(partners > MOST_PARTNER_SHARE * own)
    };
    let verdicts: Vec<bool> = scans.iter().filter_map(has_partners).collect();
    2 * verdicts.iter().filter(|&&it| it).count() > verdicts.len()
}

/// How a file shows its N and C channels.
struct Pairs {
    /// The N and the C reporter's m/z, with the file's error.
    places: Vec<(f64, f64)>,
    offset_th: f64,
    /// Whether its m/z values are too imprecise in every scan.
    is_imprecise: bool,
    /// Whether so many scans have merged peaks that one with no split pair is not trusted.
    often_merges: bool,
}

#[derive(PartialEq)]
enum Look {
    /// Both peaks of some pair show.
    Split,
    Merged,
    /// Each peak lies at one reporter's place.
    Lone,
}

impl Pairs {
    fn of(channels: &[Channel], scans: &[Scan]) -> Self {
        let near = |scan: &Scan, mz: f64| strongest_near(scan.peaks, mz, WIDE_TH);
        let has_reporters = |scan: &&Scan| channels.iter().any(|it| near(scan, it.mz).is_some());
        let scans: Vec<&Scan> =
            scans.iter().filter(|it| !it.is_ion_trap).filter(has_reporters).collect();
        let first = channels[0].mz;
        let errors: Vec<f64> = scans
            .iter()
            .filter_map(|scan| Some(f64::from(near(scan, first)?.mz) - first))
            .collect();
        // If channel 126 is unused, the few peaks near it are noise.
        let is_used = errors.len() * 4 >= scans.len();
        let (offset_th, spread_th) =
            centre_and_spread(errors.into_iter()).filter(|_| is_used).unwrap_or_default();
        let is_hundredth =
            |peak: &Peak| ((peak.mz * 100.0).round() - peak.mz * 100.0).abs() < 0.003;
        let is_rounded = scans.iter().all(|scan| scan.peaks.iter().all(is_hundredth));

        let place = |channel: &Channel| {
            let partner = channels[channel.partner?].mz;
            (channel.mz < partner).then_some((channel.mz + offset_th, partner + offset_th))
        };
        let mut pairs = Self {
            places: channels.iter().filter_map(place).collect(),
            offset_th,
            is_imprecise: is_rounded || 3.0 * spread_th > NARROW_TH,
            often_merges: false,
        };
        let count = |look: Look| scans.iter().filter(|scan| pairs.look(scan) == look).count();
        let merged = count(Look::Merged);
        pairs.often_merges = merged * 10 > scans.len() && merged > count(Look::Split);
        pairs
    }

    fn look(&self, scan: &Scan) -> Look {
        let shows = |mz: f64| strongest_near(scan.peaks, mz, NARROW_TH).is_some();
        let between = |n: f64, c: f64| peaks_between(scan.peaks, n + MERGED_TH, c - MERGED_TH);
        if self.places.iter().any(|&(n, c)| shows(n) && shows(c)) {
            Look::Split
        } else if self.places.iter().any(|&(n, c)| !between(n, c).is_empty()) {
            Look::Merged
        } else {
            Look::Lone
        }
    }

    fn are_resolved(&self, scan: &Scan) -> bool {
        let is_split = || match self.look(scan) {
            Look::Split => true,
            Look::Merged => false,
            Look::Lone => !self.often_merges,
        };
        !scan.is_ion_trap && !self.is_imprecise && is_split()
    }
}

#[cfg(test)]
mod tests {
    use search_settings::Quantify;

    use super::*;
    use crate::isobaric::channels;

    /// Whether one scan is resolved, and its intensities.
    fn read(method: Quantify, peaks: &[(f64, f32)], is_ion_trap: bool) -> (bool, Vec<f32>) {
        let peak = |&(mz, intensity): &(f64, f32)| Peak { mz: mz as f32, intensity };
        let peaks: Vec<Peak> = peaks.iter().map(peak).collect();
        let found = extract(&channels(method), &[Scan { peaks: &peaks, is_ion_trap }]).remove(0);
        found.map(|it| (it.is_resolved, it.intensities.0.into())).unwrap()
    }

    #[test]
    fn a_mass_error_as_large_as_their_distance_does_not_swap_n_and_c() {
        let used = [0, 1, 4, 5, 6, 17];
        let expected: Vec<f32> =
            (0..18).map(|at| if used.contains(&at) { at as f32 + 1.0 } else { 0.0 }).collect();
        for error in [0.0, -0.004, 0.0063] {
            let peaks = used.map(|at| (channels(Quantify::Tmt18)[at].mz + error, at as f32 + 1.0));
            assert_eq!(read(Quantify::Tmt18, &peaks, false), (true, expected.clone()), "{error}");
        }
    }

    #[test]
    fn tmt10_read_as_tmt6_is_noticed_and_impure_tmt6_is_not() {
        let (six, ten) = (channels(Quantify::Tmt6), channels(Quantify::Tmt10));
        for (others, expected) in [(80.0, true), (9.0, false)] {
            let peak = |channel: &Channel| Peak {
                mz: channel.mz as f32,
                intensity: if six.iter().any(|it| it.mz == channel.mz) { 100.0 } else { others },
            };
            let peaks: Vec<Peak> = ten.iter().map(peak).collect();
            assert_eq!(hides_pairs(&six, &[Scan { peaks: &peaks, is_ion_trap: false }]), expected);
        }
    }

    #[test]
    fn coarse_scans_give_only_the_channels_without_a_partner() {
        let merged = [(126.1277, 5.0), (127.1275, 6.0), (128.1282, 7.0), (131.1382, 8.0)];
        let rounded = [(126.13, 5.0), (127.13, 6.0), (128.13, 7.0), (131.14, 8.0)];
        let trap = [(126.2, 5.0), (127.0, 6.0), (128.3, 7.0), (131.1, 8.0)];
        for (peaks, is_ion_trap) in [(merged, false), (rounded, false), (trap, true)] {
            let ends = vec![5.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 8.0];
            assert_eq!(read(Quantify::Tmt10, &peaks, is_ion_trap), (false, ends));
            let six = vec![5.0, 6.0, 7.0, 0.0, 0.0, 8.0];
            assert_eq!(read(Quantify::Tmt6, &peaks, is_ion_trap), (true, six));
        }
    }
}
