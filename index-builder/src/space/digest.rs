//! Cuts proteins into peptides. A `*` ends one protein and starts another.

use trellis_core::chemistry::{Occurrence, mass};

use trellis_core::space::{IndexSettings, Specificity};

/// Masses are whole numbers of this many Da here, so that sums are exact in any order.
const MASS_UNIT: f64 = 1.0 / (1u64 << 30) as f64;
/// Stands for the mass of B, X and Z. It is above that of any peptide without them.
const UNKNOWN: u64 = 1 << 50;

/// One occurrence of a peptide. The order is by unmodified mass, then length, then place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Peptide {
    /// The mass of the residues above the low byte, which is the length. Permutations keep it.
    pub(super) key: u64,
    pub(super) occurrence: Occurrence,
}

impl Peptide {
    pub(super) fn length(self) -> usize {
        usize::from(self.key as u8)
    }

    /// The mass of the residues, rounded down to whole Da.
    pub(super) fn whole_mass(self) -> usize {
        (self.key >> 38) as usize
    }
}

pub(super) struct Digester<'a> {
    settings: &'a IndexSettings,
    masses: [u64; 256],
    heaviest: u64,
}

impl<'a> Digester<'a> {
    /// Leaves out peptides whose residues weigh more than `heaviest` Da.
    pub(super) fn new(settings: &'a IndexSettings, heaviest: f64) -> Self {
        let units = |mass: f64| (mass / MASS_UNIT) as u64;
        let masses =
            std::array::from_fn(|letter| mass::residue(letter as u8).map_or(UNKNOWN, units));
        Self { settings, masses, heaviest: units(heaviest) }
    }

    /// Emits the peptides at each start that `wanted` accepts, given the residues from there on.
    /// Returns how many were skipped for a residue of unknown mass.
    pub(super) fn digest(
        &self,
        protein: u32,
        sequence: &[u8],
        wanted: impl Fn(&[u8]) -> bool,
        mut emit: impl FnMut(Peptide),
    ) -> u64 {
        let IndexSettings { ref enzyme, specificity, min_length, max_length, .. } = *self.settings;
        let (sites_needed, max_missed) = match specificity {
            Specificity::Full => (2, self.settings.missed_cleavages),
            Specificity::Semi => (1, self.settings.missed_cleavages),
            Specificity::None => (0, u8::MAX),
        };
        let (mut offset, mut skipped) = (0, 0);
        for stretch in sequence.split(|&letter| letter == b'*') {
            for start in 0..stretch.len() {
                let starts_at_site = self.is_protein_start(stretch, start)
                    || enzyme.cuts(stretch[start - 1], stretch[start]);
                let rest = &stretch[start..];
                if (sites_needed == 2 && !starts_at_site) || !wanted(rest) {
                    continue;
                }
                let occurrence = Occurrence { protein, start: (offset + start) as u32 };
                let (mut mass, mut missed) = (0, 0);
                for (length, &letter) in (1..max_length + 1).zip(rest) {
                    mass += self.masses[usize::from(letter)];
                    let next = rest.get(usize::from(length));
                    let ends_at_site = next.is_none_or(|&next| enzyme.cuts(letter, next));
                    let sites = u8::from(starts_at_site) + u8::from(ends_at_site);
                    if length >= min_length && sites >= sites_needed {
                        if mass >= UNKNOWN {
                            skipped += 1;
                        } else if mass <= self.heaviest {
                            emit(Peptide { key: mass << 8 | u64::from(length), occurrence });
                        }
                    }
                    missed += u8::from(ends_at_site);
                    if missed > max_missed {
                        break;
                    }
                }
            }
            offset += stretch.len() + 1;
        }
        skipped
    }

    #[inline]
    pub(super) fn is_protein_start(&self, sequence: &[u8], start: usize) -> bool {
        match sequence[..start] {
            [] | [.., b'*'] => true,
            [b'M'] | [.., b'*', b'M'] => self.settings.clip_methionine,
            _ => false,
        }
    }
}

pub(super) fn is_protein_end(sequence: &[u8], end: usize) -> bool {
    sequence.get(end).is_none_or(|&letter| letter == b'*')
}

/// The letter that stands for all residues of its mass and composition.
#[inline]
pub(crate) fn fold_twins(letter: u8) -> u8 {
    if matches!(letter, b'I' | b'J') { b'L' } else { letter }
}
