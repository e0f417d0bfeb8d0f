//! The peaks that Didea and SGM read, with heights that depend only on their rank by intensity.
//!
//! Ranks put rich and poor spectra on one scale, which the scores need to be comparable across
//! spectra.

use spectra::{Peak, by_intensity};
use trellis_core::chemistry::mass::MAX_PEPTIDE_MASS;

use super::Query;

/// No fragment is this much heavier than its precursor.
const MASS_MARGIN: f64 = 50.0;

/// The strongest peak of a bin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RankedPeak {
    pub mz: f64,
    pub bin: u32,
    /// In (0, 1].
    pub height: f64,
}

/// The peaks of a query in ascending order. One with `n` stronger peaks has the height
/// `half_rank / (half_rank + n)`.
pub(crate) fn ranked_peaks(query: &Query, half_rank: f64) -> Vec<RankedPeak> {
    let limit = query.mass.min(MAX_PEPTIDE_MASS) + MASS_MARGIN;
    let bin = |peak: &Peak| query.fragmentation.resolution.bin(peak.mz.into());
    let mut peaks: Vec<Peak> =
        query.peaks.iter().copied().take_while(|peak| f64::from(peak.mz) < limit).collect();
    peaks.dedup_by(|next, kept| {
        let shared = bin(next) == bin(kept);
        if shared && next.intensity > kept.intensity {
            *kept = *next;
        }
        shared
    });
    let unranked = |peak: &Peak| RankedPeak { mz: peak.mz.into(), bin: bin(peak), height: 0.0 };
    let mut ranked: Vec<RankedPeak> = peaks.iter().map(unranked).collect();
    for (stronger, at) in by_intensity(&peaks, peaks.len()).enumerate() {
        ranked[at].height = half_rank / (half_rank + stronger as f64);
    }
    ranked
}

#[cfg(test)]
mod tests {
    use trellis_core::chemistry::{Fragmentation, Resolution, Series};

    use super::*;

    #[test]
    fn the_strongest_peak_of_each_bin_is_ranked() {
        let peaks = [(100.0, 5.0), (100.25, 7.0), (200.0, 9.0), (300.0, 7.0), (700.0, 99.0)]
            .map(|(mz, intensity)| Peak { mz, intensity });
        let fragmentation = Fragmentation::new(Resolution::Low, Series::By, 2);
        let ranked = ranked_peaks(
            &Query {
                peaks: &peaks,
                charge: 2,
                mass: 600.0,
                fragmentation,
                limits: Default::default(),
                simd: trellis_core::viterbi::Simd::best(),
            },
            3.0,
        );
        let found: Vec<_> = ranked.iter().map(|peak| (peak.mz, peak.height)).collect();
        assert_eq!(found, [(100.25, 0.75), (200.0, 1.0), (300.0, 0.6)]);
    }
}
