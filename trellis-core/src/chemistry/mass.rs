//! Monoisotopic masses in Da, and the mass bins of the index.

const H: f64 = 1.007_825_035;
const C: f64 = 12.0;
const N: f64 = 14.003_074;
const O: f64 = 15.994_914_63;
const S: f64 = 31.972_070_7;
const SE: f64 = 79.916_519_6;

/// The charge carrier.
pub const PROTON: f64 = 1.007_276_466_77;
/// H2O.
pub const WATER: f64 = 2.0 * H + O;
/// NH3.
pub const AMMONIA: f64 = N + 3.0 * H;
/// NH2, the difference between a y ion and its z-dot ion.
pub const AMINO: f64 = N + 2.0 * H;
/// CO, the difference between a b ion and its a ion.
pub const CARBON_MONOXIDE: f64 = C + O;
/// The spacing of isotope peaks: 13C minus 12C.
pub const ISOTOPE_STEP: f64 = 1.003_354_83;
/// The spacing of peptide mass clusters, and so the width of a mass bin.
pub const CLUSTER_SPACING: f64 = 1.000_507_9;
/// The heaviest peptide that an index can hold. Low-resolution labels set this limit.
pub const MAX_PEPTIDE_MASS: f64 = 16_000.0;
/// The longest peptide that an index can hold.
pub const MAX_PEPTIDE_LENGTH: usize = 120;

/// The mass of an unmodified residue. J is L; B, X and Z have none.
pub fn residue(letter: u8) -> Option<f64> {
    let (c, h, n, o, other) = match letter {
        b'G' => (2, 3, 1, 1, 0.0),
        b'A' => (3, 5, 1, 1, 0.0),
        b'S' => (3, 5, 1, 2, 0.0),
        b'P' => (5, 7, 1, 1, 0.0),
        b'V' => (5, 9, 1, 1, 0.0),
        b'T' => (4, 7, 1, 2, 0.0),
        b'C' => (3, 5, 1, 1, S),
        b'I' | b'J' | b'L' => (6, 11, 1, 1, 0.0),
        b'N' => (4, 6, 2, 2, 0.0),
        b'D' => (4, 5, 1, 3, 0.0),
        b'Q' => (5, 8, 2, 2, 0.0),
        b'K' => (6, 12, 2, 1, 0.0),
        b'E' => (5, 7, 1, 3, 0.0),
        b'M' => (5, 9, 1, 1, S),
        b'H' => (6, 7, 3, 1, 0.0),
        b'F' => (9, 9, 1, 1, 0.0),
        b'U' => (3, 5, 1, 1, SE),
        b'R' => (6, 12, 4, 1, 0.0),
        b'Y' => (9, 9, 1, 2, 0.0),
        b'W' => (11, 10, 2, 1, 0.0),
        b'O' => (12, 19, 3, 2, 0.0),
        _ => return None,
    };
    Some(f64::from(c) * C + f64::from(h) * H + f64::from(n) * N + f64::from(o) * O + other)
}

/// Where masses are whole numbers, their unit is 2^-30 Da.
pub const UNIT_BITS: u32 = 30;
const UNITS_PER_DA: f64 = (1u64 << UNIT_BITS) as f64;

/// The nearest whole number of units.
#[inline]
pub const fn units(mass: f64) -> i64 {
    (mass * UNITS_PER_DA + 0.5f64.copysign(mass)) as i64
}

/// The mass of so many units.
#[inline]
pub const fn from_units(units: i64) -> f64 {
    units as f64 / UNITS_PER_DA
}

/// Rounds to whole units. Sums of such masses are exact in `f64`, so the mass of a peptide does not
/// depend on the order of its residues.
#[inline]
pub const fn snap(mass: f64) -> f64 {
    from_units(units(mass))
}

/// The letter that stands for all residues of its mass and composition: L for I and J.
#[inline]
pub fn fold_isomers(letter: u8) -> u8 {
    if matches!(letter, b'I' | b'J') { b'L' } else { letter }
}

/// The mass bin of a neutral peptide mass. The edges lie between the mass clusters.
pub fn mass_bin(mass: f64) -> u32 {
    (mass / CLUSTER_SPACING + 0.6) as u32
}

/// The neutral mass of an ion.
pub fn neutral(mz: f64, charge: u8) -> f64 {
    (mz - PROTON) * f64::from(charge)
}

/// The m/z of a neutral mass that carries `charge` protons.
pub fn mz(neutral: f64, charge: u8) -> f64 {
    neutral / f64::from(charge) + PROTON
}
