//! The evidence that a spectrum gives for a cleavage at each nominal mass.

use trellis_core::chemistry::mass::{
    AMMONIA, CARBON_MONOXIDE, CLUSTER_SPACING, MAX_PEPTIDE_MASS, PROTON, WATER,
};
use trellis_core::chemistry::{IonKind, Resolution};

use crate::scores::Query;
use crate::scores::regions::region_scaled;

const BINS: Resolution = Resolution::Low;
const BACKGROUND_REACH: usize = 75;
/// Tide's hydrogen, two of which make up the sum of a b ion and its y ion.
const HYDROGEN: f64 = 1.007_824_6;

/// The two halves of the evidence. Neither depends on the mass of the peptide.
pub(super) struct CleavageEvidence {
    /// For the N-terminal fragment, by the bin of its b ion.
    prefix: Vec<f64>,
    /// For the C-terminal fragment, by the peptide's mass bin less the bin of the b ion.
    suffix: Vec<f64>,
}

impl CleavageEvidence {
    pub fn new(query: &Query) -> Self {
        let observed = less_background(query);
        let charges = query.fragmentation.max_charge;
        let read = |mz: f64| -> f64 {
            let at = |charge: u8| (mz + f64::from(charge - 1) * PROTON) / f64::from(charge);
            (1..=charges).filter_map(|charge| observed.get(BINS.bin(at(charge)) as usize)).sum()
        };
        let length = usize::from(charges) * observed.len() + 32;
        let (mut prefix, mut suffix) = (vec![0.0; length], vec![0.0; length]);
        for &kind in query.fragmentation.series.kinds() {
            let losses: &[f64] = match kind {
                IonKind::B => &[AMMONIA, WATER, CARBON_MONOXIDE],
                IonKind::Y => &[AMMONIA, WATER],
                IonKind::C | IonKind::Z => &[],
            };
            let (half, start) = if kind.is_prefix() {
                (&mut prefix, kind.offset() - IonKind::B.offset() - 0.1 * CLUSTER_SPACING)
            } else {
                (&mut suffix, kind.offset() - IonKind::Y.offset() + 2.0 * HYDROGEN)
            };
            for (bin, evidence) in half.iter_mut().enumerate() {
                let mz = start + bin as f64 * CLUSTER_SPACING;
                let lost: f64 = losses.iter().map(|loss| read(mz - loss)).sum();
                *evidence += (50.0 * read(mz) + 10.0 * lost) / 500.0;
            }
        }
        Self { prefix, suffix }
    }

    /// The integer evidence by b-ion bin, for peptides of one mass bin. Its length is that bin.
    pub fn evidence(&self, mass_bin: u32) -> Vec<i32> {
        let mass = (f64::from(mass_bin) - 0.1) * CLUSTER_SPACING;
        let mut evidence = vec![0; mass_bin as usize];
        let at = |half: &[f64], bin: usize| half.get(bin).copied().unwrap_or(0.0);
        let cleavages = evidence.iter_mut().enumerate().take(BINS.bin(mass - 47.0) as usize + 1);
        for (bin, cleavage) in cleavages.skip(BINS.bin(30.0) as usize) {
            let sum = at(&self.prefix, bin) + at(&self.suffix, mass_bin as usize - bin);
            // The bias makes truncation round down, which is faster than `floor`.
            *cleavage = (sum + 1024.5) as i32 - 1024;
        }
        evidence
    }
}

/// XCorr's observed vector, without flanks or losses.
fn less_background(query: &Query) -> Vec<f64> {
    let limit_mz = query.mass.min(MAX_PEPTIDE_MASS) + f64::from(query.charge) * PROTON + 50.0;
    let scaled = region_scaled(query.peaks, BINS, limit_mz);
    let reach = scaled.last().map_or(0, |top| top.0 as usize + BACKGROUND_REACH + 1);
    let mut observed = vec![0.0; reach];
    for (bin, height) in scaled {
        let (bin, share) = (bin as usize, height / (2 * BACKGROUND_REACH) as f64);
        let near = &mut observed[bin.saturating_sub(BACKGROUND_REACH)..=bin + BACKGROUND_REACH];
        near.iter_mut().for_each(|value| *value -= share);
        observed[bin] += height + share;
    }
    observed
}
