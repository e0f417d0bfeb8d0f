//! The kinds of backbone ion, and their m/z. Every ion in trellis is computed here.

use std::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};

use super::mass::{AMINO, AMMONIA, PROTON, WATER};

/// The ion series that an activation method gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Series {
    /// Collisions (CID, HCD).
    By,
    /// Electrons (ETD, ECD).
    Cz,
    /// Both (EThcD, ETciD).
    Bycz,
}

impl Series {
    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::By => "by",
            Self::Cz => "cz",
            Self::Bycz => "bycz",
        }
    }

    /// The kinds of ion in the series.
    pub fn kinds(self) -> &'static [IonKind] {
        match self {
            Self::By => &[IonKind::B, IonKind::Y],
            Self::Cz => &[IonKind::C, IonKind::Z],
            Self::Bycz => &[IonKind::B, IonKind::Y, IonKind::C, IonKind::Z],
        }
    }
}

/// A kind of backbone fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum IonKind {
    /// N-terminal, by collision.
    B,
    /// C-terminal, by collision.
    Y,
    /// N-terminal, by electron transfer.
    C,
    /// C-terminal, by electron transfer: the z-dot radical.
    Z,
}

impl IonKind {
    /// Whether the fragment holds the N-terminus.
    #[inline]
    pub fn is_prefix(self) -> bool {
        matches!(self, Self::B | Self::C)
    }

    /// Whether it comes of a collision, which also breaks modifications off.
    #[inline]
    pub fn is_by_collision(self) -> bool {
        matches!(self, Self::B | Self::Y)
    }

    /// The m/z of the singly charged ion, less the mass of its residues.
    #[inline]
    pub fn offset(self) -> f64 {
        match self {
            Self::B => PROTON,
            Self::Y => PROTON + WATER,
            Self::C => PROTON + AMMONIA,
            Self::Z => PROTON + WATER - AMINO,
        }
    }

    /// The letter that names it.
    pub fn letter(self) -> char {
        match self {
            Self::B => 'b',
            Self::Y => 'y',
            Self::C => 'c',
            Self::Z => 'z',
        }
    }
}

/// A kind of ion at a charge of 1 or 2, such as y++.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct IonType(u8);

impl IonType {
    /// How many there are.
    pub const COUNT: usize = 8;

    /// `charge` is 1 or 2.
    #[inline]
    pub fn new(kind: IonKind, charge: u8) -> Self {
        Self(2 * kind as u8 + u8::from(charge > 1))
    }

    /// Those that a precursor can give, singly charged ones first.
    #[inline]
    pub fn all(series: Series, precursor_charge: u8) -> impl Iterator<Item = Self> + Clone {
        // By charge, and then in the reverse order of the series' kinds.
        let kinds = series.kinds();
        let count = kinds.len() * if precursor_charge < 2 { 1 } else { 2 };
        (0..count).map(|at| {
            let is_doubly_charged = at >= kinds.len();
            let nth = if is_doubly_charged { at - kinds.len() } else { at };
            Self::new(kinds[kinds.len() - 1 - nth], 1 + u8::from(is_doubly_charged))
        })
    }

    /// Below [`Self::COUNT`].
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0) % Self::COUNT
    }

    /// b, y, c or z.
    #[inline]
    pub fn kind(self) -> IonKind {
        [IonKind::B, IonKind::Y, IonKind::C, IonKind::Z][self.index() / 2]
    }

    /// Whether it carries two protons.
    #[inline]
    pub fn is_doubly_charged(self) -> bool {
        self.0 % 2 == 1
    }

    /// The m/z of the fragment whose residues and terminal modifications weigh `residues`.
    #[inline]
    pub fn mz(self, residues: f64) -> f64 {
        let (added, share) = self.terms();
        (residues + added) * share
    }

    /// What [`Self::mz`] adds to a mass, and the share of the sum that it takes.
    #[inline]
    pub(super) fn terms(self) -> (f64, f64) {
        let offset = self.kind().offset();
        if self.is_doubly_charged() { (offset + PROTON, 0.5) } else { (offset, 1.0) }
    }

    /// [`Self::mz`] in the precision of a peak, for the masses that [`super::Alphabet::cleavages`]
    /// gives, or for vectors of them.
    #[inline(always)]
    pub fn mz_at<T>(self, prefix: T, total: T) -> T
    where
        T: Sub<Output = T> + Add<f32, Output = T> + Mul<f32, Output = T>,
    {
        let residues = if self.kind().is_prefix() { prefix } else { total - prefix };
        let single = residues + self.kind().offset() as f32;
        if self.is_doubly_charged() { (single + PROTON as f32) * 0.5 } else { single }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A peak goes to the first ion that fits it, so the order decides features.
    #[test]
    fn suffix_ions_and_single_charges_come_first() {
        let names = |series, charge| {
            let name = |it: IonType| match it.is_doubly_charged() {
                true => it.kind().letter().to_ascii_uppercase(),
                false => it.kind().letter(),
            };
            String::from_iter(IonType::all(series, charge).map(name))
        };
        assert_eq!([names(Series::By, 1), names(Series::Cz, 2)], ["yb", "zcZC"]);
        assert_eq!(names(Series::Bycz, 3), "zcybZCYB");
    }
}
