//! Turns the suffix mass of a cleavage into the rows of evidence that its ions read.
//!
//! Masses are held as fragment bins in fixed point, so a step over a residue is an add, and an ion
//! an add and a shift. The error is below 1e-10 of a bin, like that of the `f64` that scores use.

use super::nominal;
use crate::chemistry::{Alphabet, Fragmentation, IonType, Resolution, mass};
use crate::trellis::DRIFT_UNITS;

/// Every label of a resolution is below this.
pub(super) const LOW_LABELS: usize = 1 << label_bits(true);
pub(super) const HIGH_LABELS: usize = 1 << label_bits(false);
/// Low-resolution labels of doubly charged ions start here.
pub(super) const DOUBLY_CHARGED: u32 = 1 << 14;

#[inline(always)]
const fn label_bits(is_low: bool) -> u32 {
    if is_low { 15 } else { 16 }
}

/// A position has one more bit of bin than a label, which wrap, and the rest of fraction.
#[inline(always)]
pub(super) const fn one_bin(is_low: bool) -> u64 {
    1 << (63 - label_bits(is_low))
}

/// The row of evidence for an ion. At high resolution, only singly charged ions have one: see
/// [`singly_charged_bins`].
///
/// High-resolution bins are folded onto the labels, and bins that share one add up their evidence.
/// That loosens a bound and never changes a score. Evidence is sparse there, so it costs little.
#[inline]
pub fn label(resolution: Resolution, bin: u32, charge: u8) -> u32 {
    match resolution {
        Resolution::Low => bin.min(DOUBLY_CHARGED - 1) + u32::from(charge > 1) * DOUBLY_CHARGED,
        Resolution::High => bin % HIGH_LABELS as u32,
    }
}

/// The high-resolution bins that a fragment with one proton may be in, if with two it is in `bin`.
/// The last is the first of the next `bin`.
///
/// The kernel reads only the singly charged ions, so these bins take the evidence of both. That halves
/// its work for a precursor of charge 3.
#[inline]
pub fn singly_charged_bins(bin: u32) -> [u32; 3] {
    // A proton is 50.36 bins, and doubling counts the offset of 0.6 twice. So the fragments of `bin` fill
    // two bins from 50.96 below twice its number.
    [51, 50, 49].map(|below| bin.saturating_mul(2).saturating_sub(below))
}

/// A mass as the m/z that it adds to an ion, with one more bit of fraction. `extra` is the charge
/// less 1. The label is then the top bits at either charge, and needs no mask.
#[inline(always)]
pub(super) fn scaled(position: u64, extra: usize) -> u64 {
    position << (1 - extra)
}

/// The label at a [`scaled`] position.
#[inline(always)]
pub(super) fn label_at<const LOW: bool>(scaled: u64) -> u32 {
    (scaled >> (u64::BITS - label_bits(LOW))) as u32
}

/// For each pair of series and each charge, what a prefix and a suffix ion add to a
/// [`scaled`] position.
pub(super) type Offsets = [[[u64; 2]; 2]; 2];

/// The positions of an alphabet's residues and of one fragmentation's ions.
#[derive(Clone, Debug)]
pub struct IonLabels {
    pub(super) fragmentation: Fragmentation,
    pub(super) shifted: bool,
    /// The position of 1 Da, with 8 more bits of fraction.
    scale: i64,
    /// The step of each code, by its exact and by its additive mass.
    pub(super) exact: [u64; 256],
    pub(super) additive: [u64; 256],
    pub(super) nominal: Option<nominal::Steps>,
    offsets: Offsets,
    /// How far an additive position may lie from the exact one.
    pub(super) drift: u64,
}

impl IonLabels {
    /// For trellises over `alphabet`.
    pub fn new(alphabet: &Alphabet, fragmentation: Fragmentation) -> Self {
        let Fragmentation { resolution, series, .. } = fragmentation;
        let (per_da, is_low) = (1.0 / resolution.width(), resolution == Resolution::Low);
        let one_bin = one_bin(is_low) as f64;
        let mut offsets = Offsets::default();
        for (by_charge, kinds) in offsets.iter_mut().zip(series.kinds().chunks(2)) {
            for (charge, pair) in (1..).zip(by_charge) {
                *pair = [kinds[0], kinds[1]].map(|kind| {
                    let first = f64::from(label(resolution, 0, charge));
                    let bins = IonType::new(kind, charge).mz(0.0) * per_da + Resolution::OFFSET;
                    let fixed = |bins: f64| (bins * f64::from(charge) * one_bin) as u64;
                    scaled(fixed(bins) + fixed(first), usize::from(charge) - 1)
                });
            }
        }
        let scale = (per_da * one_bin * 256.0) as i64;
        let steps = |units: &dyn Fn(u8) -> i64| {
            std::array::from_fn(|code| position(scale, units(code as u8)))
        };
        Self {
            fragmentation,
            shifted: false,
            scale,
            exact: steps(&|code| mass::units(alphabet.code_mass(code))),
            additive: steps(&|code| alphabet.additive_units(code)),
            nominal: is_low.then(|| nominal::Steps::new(alphabet)).flatten(),
            offsets,
            drift: position(scale, DRIFT_UNITS),
        }
    }

    /// The same for a search with a mass shift on one residue. A cleavage then gains only by the ion
    /// that does not hold that residue, whose evidence must take in that of its shifted complement.
    /// Ions that share a bin each count.
    pub fn shifted(self) -> Self {
        Self { shifted: true, ..self }
    }

    /// What it was made for.
    pub fn fragmentation(&self) -> Fragmentation {
        self.fragmentation
    }

    /// The sum of the steps of a peptide of this neutral mass.
    #[inline(always)]
    pub(super) fn total(&self, mass_units: i64) -> u64 {
        const WATER: i64 = mass::units(mass::WATER);
        position(self.scale, mass_units - WATER)
    }

    /// For a peptide whose steps add up to `total`: a prefix ion lies at its offset less the suffix
    /// mass, and a suffix ion at its offset plus that.
    #[inline(always)]
    pub(super) fn offsets_at(&self, total: u64) -> Offsets {
        let mut offsets = self.offsets;
        for [singly, doubly] in &mut offsets {
            singly[0] = singly[0].wrapping_add(scaled(total, 0));
            doubly[0] = doubly[0].wrapping_add(scaled(total, 1));
        }
        offsets
    }
}

#[inline(always)]
fn position(scale: i64, mass_units: i64) -> u64 {
    ((i128::from(mass_units) * i128::from(scale)) >> (8 + mass::UNIT_BITS)) as u64
}
