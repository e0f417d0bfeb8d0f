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

const BIN: u64 = one_bin(true);
/// Near means from this far below a whole number of bins, for half a bin. The edges of every ion's
/// bins lie outside that.
const BELOW: u64 = BIN / 100 * 15;
/// With `BELOW` added, a position that is not near, or is negative, has one of these bits.
const FAR: u64 = (BIN / 2) | 1 << 63;
/// Heavier peptides go ion by ion.
const ROWS: usize = 1 << 13;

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
        steps: &[u64; 256],
        c_terminus: u8,
        total: u64,
        paths: [&[u8]; N],
    ) -> Option<[T::Vector<I>; N]> {
        let rows = self.rows.as_deref().filter(|_| self.mass == Some(nominal_mass(total)))?;
        let (whole, length) = (total.wrapping_add(2 * BELOW), paths[0].len());
        let paths = paths.map(|path| &path[..length]);
        let mut sums = [T::load(cpu, &Zeroable::zeroed()); N];
        let mut suffixes = [steps[usize::from(c_terminus)].wrapping_add(BELOW); N];
        let mut bits = 0;
        for at in (1..length).rev() {
            for path in 0..N {
                let suffix = suffixes[path].wrapping_add(steps[usize::from(paths[path][at])]);
                sums[path] =
                    T::add(cpu, sums[path], T::load(cpu, &rows[(suffix / BIN) as usize % ROWS]));
                bits |= suffix | whole.wrapping_sub(suffix);
                suffixes[path] = suffix;
            }
        }
        (bits & FAR == 0).then_some(sums)
    }
}
