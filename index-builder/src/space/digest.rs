//! Cuts proteins into peptides. A `*` ends one protein and starts another.

use trellis_core::chemistry::{Occurrence, mass};

use trellis_core::index::{RESIDUE_UNITS, sequence_band};
use trellis_core::space::{IndexSettings, Specificity};

/// Stands for the mass of B, X and Z. It is above that of any peptide without them.
const UNKNOWN: u64 = 1 << 50;

/// One occurrence of a peptide. The order is by unmodified mass, then length, then place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Peptide {
    /// The mass of the residues above the low byte, which is the length. Permutations keep it.
    pub(super) key: u64,
    pub(super) occurrence: Occurrence,
}

impl Peptide {
    pub(super) fn length(self) -> usize {
        usize::from(self.key as u8)
    }

    pub(super) fn band(self) -> u32 {
        sequence_band(self.key >> 8)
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
        let masses = RESIDUE_UNITS.map(|units| if units == 0 { UNKNOWN } else { units });
        Self { settings, masses, heaviest: mass::units(heaviest) as u64 }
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
                let starts_at_site =
                    is_protein_start(stretch, start, self.settings.clip_methionine)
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
}

#[inline]
pub(crate) fn is_protein_start(sequence: &[u8], start: usize, clip_methionine: bool) -> bool {
    match sequence[..start] {
        [] | [.., b'*'] => true,
        [b'M'] | [.., b'*', b'M'] => clip_methionine,
        _ => false,
    }
}

pub(crate) fn is_protein_end(sequence: &[u8], end: usize) -> bool {
    sequence.get(end).is_none_or(|&letter| letter == b'*')
}
