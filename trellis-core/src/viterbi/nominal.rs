//! One row for all the ions of a low-resolution cleavage.
//!
//! Low-resolution bins are centred on the masses that fragments can have. So a suffix that is near
//! its nominal mass, in a peptide whose prefix is too, has all its ions in bins that the two nominal
//! masses decide. The peptides of a trellis share their nominal mass, and one table by nominal suffix
//! then holds the summed evidence of two to eight ions. A path with a fragment further off, such as
//! one with many phosphates, is summed ion by ion. Both ways give the same sum.

use bytemuck::Zeroable;

use super::Table;
use super::labels::one_bin;
use super::lanes::Instructions;
use crate::chemistry::{Alphabet, Resolution};

const BIN: u64 = one_bin(true);
/// Near means from this far below a whole number of bins, for half a bin. The edges of every ion's
/// bins lie at least 0.02 outside that.
const BELOW: u64 = BIN / 100 * 15;
/// Heavier peptides go ion by ion.
const ROWS: usize = 1 << 13;

/// Where the three fields of a cleavage start, which one add takes over a residue: the nominal suffix,
/// placed to be the offset of its row, and how far the suffix and the prefix lie above the start of near.
const NOMINAL: u32 = size_of::<super::Lanes>().ilog2();
const SUFFIX: u32 = NOMINAL + ROWS.ilog2() + 1;
const PREFIX: u32 = SUFFIX + 22;
/// The last two have this many bits of fraction, so the longest path gathers an error of 0.004.
const FRACTION: u32 = 14;
/// A cleavage that is not near, or that has no row, has one of these bits.
const FAR: u64 = {
    let half_or_more = (1 << (PREFIX - SUFFIX)) - (1 << (FRACTION - 1));
    1 << (SUFFIX - 1) | half_or_more << SUFFIX | half_or_more << PREFIX
};

/// What each code adds to those fields.
#[derive(Clone, Debug)]
pub(super) struct Steps([u64; 256]);

impl Steps {
    /// Nothing if a code is so heavy that it could step over the bit that says a suffix has no row.
    pub fn new(alphabet: &Alphabet) -> Option<Self> {
        let bins = |code: usize| alphabet.code_mass(code as u8) / Resolution::Low.width();
        let step = |code: usize| {
            let nominal = bins(code).round();
            let defect = ((bins(code) - nominal) * f64::from(1 << FRACTION)).round() as i64;
            let fields = [(nominal as i64) << NOMINAL, defect << SUFFIX, -defect << PREFIX];
            fields.into_iter().fold(0, i64::wrapping_add) as u64
        };
        let (mut steps, codes) = ([0; 256], 0..alphabet.symbols().len());
        codes.clone().for_each(|code| steps[code] = step(code));
        codes.into_iter().all(|code| bins(code).abs() < (ROWS / 2) as f64).then_some(Self(steps))
    }
}

/// The evidence of each cleavage of the peptides of one nominal mass.
#[derive(Debug)]
pub(super) struct Nominal<T: Table> {
    /// Made at first use.
    rows: Option<Box<[T::Sums; ROWS]>>,
    /// In bins, if the rows are filled.
    mass: Option<u64>,
    /// A group of paths saves about the time that so many rows take.
    pub rows_per_group: usize,
}

impl<T: Table> Default for Nominal<T> {
    fn default() -> Self {
        Self { rows: None, mass: None, rows_per_group: 16 }
    }
}

/// That of a peptide whose prefix and suffix are both near theirs.
#[inline(always)]
fn nominal_mass(total: u64) -> u64 {
    total.wrapping_add(2 * BELOW) / BIN
}

impl<T: Table> Nominal<T> {
    /// Forgets the rows. Gives the nominal position of `total`, and each suffix's with its row to be
    /// filled: none, if `groups` are too few.
    #[inline(always)]
    pub fn renew(
        &mut self,
        total: u64,
        groups: usize,
    ) -> (u64, impl Iterator<Item = (u64, &mut T::Sums)>) {
        let mass = nominal_mass(total);
        let pays = (mass as usize) < groups.saturating_mul(self.rows_per_group).min(ROWS);
        self.mass = pays.then_some(mass);
        let rows = match pays {
            true => &mut self.rows.get_or_insert_with(bytemuck::zeroed_box)[..=mass as usize],
            false => &mut [],
        };
        (mass * BIN, (0..).zip(rows).map(|(suffix, row)| (suffix * BIN, row)))
    }

    /// The sums over `N` paths of one length, unless the rows do not hold for one of them.
    #[inline(always)]
    pub fn paths<I: Instructions, const N: usize>(
        &self,
        cpu: I,
        Steps(steps): &Steps,
        c_terminus: u8,
        total: u64,
        paths: [&[u8]; N],
    ) -> Option<[T::Vector<I>; N]> {
        let (mass, length) = (nominal_mass(total), paths[0].len() - 1);
        let rows = self.rows.as_deref().filter(|_| self.mass == Some(mass))?;
        let field = |position: u64| position / (BIN >> FRACTION);
        let defect = total.wrapping_add(2 * BELOW) % BIN;
        let whole = field(BELOW) << SUFFIX | field(defect).wrapping_sub(field(BELOW)) << PREFIX;
        let paths = paths.map(|path| &path[1..][..length]);
        let mut sums = [T::load(cpu, &Zeroable::zeroed()); N];
        let mut cleavages = [whole.wrapping_add(steps[usize::from(c_terminus)]); N];
        let (row, mut bits) = (((ROWS - 1) << NOMINAL) as u64, 0);
        for at in (0..length).rev() {
            for path in 0..N {
                cleavages[path] = cleavages[path].wrapping_add(steps[usize::from(paths[path][at])]);
                let gains = &rows[(cleavages[path] & row) as usize >> NOMINAL];
                sums[path] = T::add(cpu, sums[path], T::load(cpu, gains));
                bits |= cleavages[path];
            }
        }
        // Suffixes ascend, and one that outweighs the peptide has a row that was not filled.
        let are_filled = cleavages.iter().all(|&last| last % (1 << SUFFIX) <= mass << NOMINAL);
        (bits & FAR == 0 && are_filled).then_some(sums)
    }
}
