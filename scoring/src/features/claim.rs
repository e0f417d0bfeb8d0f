//! The peaks that a candidate explains, and those that it leaves for another peptide.

use spectra::Peak;
use trellis_core::chemistry::mass::{AMMONIA, CARBON_MONOXIDE, ISOTOPE_STEP, WATER};
use trellis_core::chemistry::{Alphabet, Peptidoform, Resolution, Shift};

use super::{Features, IonMatch, flag};

/// Two m/z that were rebuilt from their ions' errors are one peak if they are this close.
const SAME_PEAK_TH: f32 = 1e-3;

/// The matched backbone ions of a candidate, each with the m/z of its peak.
pub struct Claim(Vec<(f32, IonMatch)>);

impl Claim {
    /// `features` are those of this peptidoform and shift.
    pub fn new(
        alphabet: &Alphabet,
        peptidoform: Peptidoform,
        shift: Option<Shift>,
        features: &Features,
    ) -> Self {
        let mut prefixes = Vec::new();
        let total = alphabet.cleavages(peptidoform, shift, &mut prefixes);
        let peak = |&ion: &IonMatch| {
            (ion.ion_type.mz_at(prefixes[usize::from(ion.cleavage)], total) + ion.error_th(), ion)
        };
        Self(features.matches.iter().map(peak).collect())
    }

    /// Each after the m/z of its peak.
    pub fn ions(&self) -> &[(f32, IonMatch)] {
        &self.0
    }

    /// The share of its peaks' heights that `other` claims too. It is 1 if it has none.
    pub fn share_in(&self, other: &Self) -> f32 {
        let mut heights = [0.0; 2];
        for (mz, ion) in &self.0 {
            let is_shared = other.0.iter().any(|it| (it.0 - mz).abs() <= SAME_PEAK_TH);
            heights[usize::from(is_shared)] += f32::from(ion.height);
        }
        if self.0.is_empty() { 1.0 } else { heights[1] / (heights[0] + heights[1]) }
    }
}

/// The peaks that are neither claimed, nor the isotopes or the losses of a claimed one.
pub fn unexplained_peaks(peaks: &[Peak], claim: &Claim, resolution: Resolution) -> Vec<Peak> {
    let mut explained = Vec::new();
    for &(mz, ion) in &claim.0 {
        let beside = [
            (0.0, true),
            (ISOTOPE_STEP, ion.flags & flag::HAS_ISOTOPE != 0),
            (2.0 * ISOTOPE_STEP, ion.flags & flag::HAS_ISOTOPE != 0),
            (-WATER, ion.flags & flag::HAS_LOSS != 0),
            (-AMMONIA, ion.flags & flag::HAS_LOSS != 0),
            (-CARBON_MONOXIDE, ion.flags & flag::HAS_A_ION != 0),
        ];
        let per_da = if ion.ion_type.is_doubly_charged() { 0.5 } else { 1.0 };
        explained.extend(beside.iter().filter(|it| it.1).map(|it| mz + it.0 as f32 * per_da));
    }
    let is_free = |peak: &&Peak| {
        let tolerance_th = match resolution {
            Resolution::Low => 0.3,
            Resolution::High => (peak.mz * 20e-6).max(0.01),
        };
        explained.iter().all(|mz| (peak.mz - mz).abs() > tolerance_th)
    };
    peaks.iter().filter(is_free).copied().collect()
}
