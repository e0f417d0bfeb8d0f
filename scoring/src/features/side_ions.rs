//! Evidence beyond the backbone ions: losses, internal fragments, high charges and immonium ions.

use trellis_core::chemistry::mass::{AMMONIA, CARBON_MONOXIDE, PROTON, WATER, residue};
use trellis_core::chemistry::{Alphabet, IonType, Peptidoform};

use super::Features;
use super::ladder::Ladder;
use super::peaks::{PeakSet, PeakTable, flag};
use crate::scores::Query;

/// The longest internal fragment that is looked for, in residues.
const LONGEST_INTERNAL: usize = 4;
/// A fragment holds no more protons than one for so many residues.
const RESIDUES_PER_PROTON: usize = 3;
/// The log-odds that a true ion of charge 3 or more shows.
const HIGH_CHARGE_ODDS: f32 = -2.0;
const LOSSES: [(f64, u8); 3] =
    [(WATER, flag::HAS_LOSS), (AMMONIA, flag::HAS_LOSS), (CARBON_MONOXIDE, flag::HAS_A_ION)];

/// Finds the losses of water, ammonia and CO, and the internal fragments.
pub(super) fn explain(
    table: &PeakTable,
    ladder: &mut Ladder,
    prefixes: &[f32],
    total: f32,
    features: &mut Features,
) {
    for at in 0..ladder.matches.len() {
        let found = ladder.matches[at];
        let mz =
            found.ion_type.mz_at(prefixes[usize::from(found.cleavage)], total) + found.error_th();
        let share = if found.ion_type.is_doubly_charged() { 0.5 } else { 1.0 };
        for &(loss, flag) in &LOSSES[..if found.ion_type.kind().is_prefix() { 3 } else { 2 }] {
            if let Some(peak) = table.beside(mz, -loss as f32 * share) {
                ladder.take(peak);
                ladder.matches[at].flags |= flag;
            }
        }
    }
    features.matches = ladder.matches.as_slice().into();

    for (start, before) in prefixes.iter().enumerate() {
        for through in prefixes.iter().skip(start + 2).take(LONGEST_INTERNAL - 1) {
            let mz = through - before + PROTON as f32;
            if table.may_have(mz)
                && let Some((at, peak)) = table.near(mz).find(|(at, _)| !ladder.has(*at))
            {
                ladder.take(at);
                features.internal_gain += peak.gain[0].max(0.0);
            }
        }
    }
}

/// The summed log-odds of the free peaks that are backbone ions from charge 3 to the precursor's.
pub(super) fn highly_charged(
    table: &PeakTable,
    query: &Query,
    ladder: &Ladder,
    (prefixes, total): (&[f32], f32),
) -> f32 {
    let (mut sum, mut counted) = (0.0, PeakSet::default());
    for charge in 3..=query.charge {
        for &kind in query.fragmentation.series.kinds() {
            for (before, &prefix) in (1..).zip(prefixes) {
                let residues = if kind.is_prefix() { before } else { prefixes.len() + 1 - before };
                if residues < RESIDUES_PER_PROTON * usize::from(charge) {
                    continue;
                }
                let single = IonType::new(kind, 1).mz_at(prefix, total);
                let mz = (single - PROTON as f32) / f32::from(charge) + PROTON as f32;
                // Peaks are judged for charges 1 and 2 only, and the second is the nearer.
                let is_taken = |at| ladder.has(at) || counted.has(at);
                if let Some((gain, at)) = table.best_peak(IonType::new(kind, 2), mz, is_taken) {
                    counted.insert(at);
                    sum += (gain + HIGH_CHARGE_ODDS).max(0.0);
                }
            }
        }
    }
    sum
}

/// The share of the peaks' heights that the ladder has taken.
pub(super) fn explained(table: &PeakTable, ladder: &Ladder) -> f32 {
    let (mut free, mut taken) = (table.telling.clone(), 0.0);
    ladder.taken.each(|at| taken += std::mem::take(&mut free[at]));
    taken / (free.iter().fold(1e-3, |sum, height| sum + height) + taken)
}

/// Weighs the strong immonium ions for and against a peptidoform.
pub(super) fn immonium(
    table: &PeakTable,
    alphabet: &Alphabet,
    peptidoform: Peptidoform,
    features: &mut Features,
) {
    for letter in *b"HFYW" {
        let mz = residue(letter).unwrap_or_default() - CARBON_MONOXIDE + PROTON;
        let Some((_, peak)) = table.near(mz as f32).next() else { continue };
        let own = peptidoform.residues().iter().any(|&code| alphabet.letter(code) == letter);
        let side = if own { &mut features.immonium_own } else { &mut features.immonium_foreign };
        *side += 1.0 - f32::from(peak.rank) / table.peaks().len() as f32;
    }
}
