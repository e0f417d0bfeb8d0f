//! What each label adds to the score of each lane.

use std::array::from_fn;

use super::backward::Pass;
use super::labels::{DOUBLY_CHARGED, HIGH_LABELS, LOW_LABELS};
use super::lanes::Instructions;
use super::{LANES, Lanes, Table};
use crate::chemistry::Resolution;
use crate::sections::Malformed;
use crate::vectors::{Base, SimdBase, base, i16x8};

/// The evidence of a batch of spectra, transposed to `[label][lane]`.
///
/// At low resolution nearly every label has evidence, and a label is the number of its row. At high
/// resolution most have none in any lane, and share the first row. The others take rows as they
/// come, which keeps the table within a core's cache.
///
/// Sums saturate. They stay upper bounds if a lane either has no negative evidence, or is scaled so
/// that no sum over a path leaves the range of `i16`.
#[derive(Debug)]
pub struct Evidence {
    pub(super) resolution: Resolution,
    row_of: Box<[u16; HIGH_LABELS]>,
    rows: Box<[Lanes; ROWS]>,
    /// How many rows have been written, from the first and from [`DOUBLY_CHARGED`]. All others are
    /// zeros.
    used: [usize; 2],
    /// Low-resolution values again, as `[lane][label]`. A second look reads many paths in one lane, whose
    /// values so fit the first-level cache. They are made at first use.
    columns: Vec<Column>,
    pub(super) deletions: Lanes,
    /// The highest fragment charge of each lane.
    pub(super) max_charges: [u8; LANES],
}

/// The spare labels keep the lanes from competing for the same places in a cache.
type Column = [i16; LOW_LABELS + 2080];

/// Any 16 bits name a row, so the kernel needs no bounds check. Memory that is never touched costs
/// nothing.
const ROWS: usize = 1 << 16;
const HALF: usize = DOUBLY_CHARGED as usize;

impl Default for Evidence {
    fn default() -> Self {
        Self {
            resolution: Resolution::High,
            row_of: bytemuck::zeroed_box(),
            rows: bytemuck::zeroed_box(),
            used: [1, 0],
            columns: Vec::new(),
            deletions: Lanes([0; LANES]),
            max_charges: [2; LANES],
        }
    }
}

impl Evidence {
    /// Gives every label and every deletion the value 0, and every lane both charges.
    pub fn reset(&mut self, resolution: Resolution) {
        for (first, used) in [0, HALF].into_iter().zip(self.used) {
            self.rows[first..][..used].fill(Lanes([0; LANES]));
            if self.resolution == Resolution::Low {
                self.columns.iter_mut().for_each(|column| column[first..][..used].fill(0));
            }
        }
        if self.resolution == Resolution::High {
            self.row_of.fill(0);
        }
        if resolution == Resolution::Low && self.columns.is_empty() {
            self.columns = bytemuck::zeroed_vec(LANES);
        }
        (self.resolution, self.deletions, self.used) = (resolution, Lanes([0; LANES]), [1, 0]);
        self.max_charges = [2; LANES];
    }

    /// Says that a lane has no ions of a higher charge, and no evidence for them, though others of its batch may.
    pub fn set_max_charge(&mut self, lane: usize, charge: u8) {
        self.max_charges[lane % LANES] = charge;
    }

    /// A lane with a negative `term` has no negative evidence, and pays that term for each ion without
    /// evidence below its last match.
    pub fn set_deletion(&mut self, lane: usize, term: i16) {
        self.deletions.0[lane % LANES] = term;
    }

    /// Adds to the values of some labels in one lane. At high resolution a loss counts as 0.
    #[inline]
    pub fn raise(&mut self, lane: usize, gains: impl IntoIterator<Item = (u32, i16)>) {
        let add = |row: &mut Lanes, gain| {
            row.0[lane % LANES] = row.0[lane % LANES].saturating_add(gain);
        };
        if self.resolution == Resolution::Low {
            return gains.into_iter().for_each(|(label, gain)| {
                let own = &mut self.stretch(lane, label, 1)[0];
                *own = own.saturating_add(gain);
                add(&mut self.rows[label as usize % LOW_LABELS], gain);
            });
        }
        let (row_of, rows, mut used) = (&mut *self.row_of, &mut *self.rows, self.used[0]);
        gains.into_iter().for_each(|(label, gain)| {
            let row = &mut row_of[label as usize % HIGH_LABELS];
            // Once the rows run out, further labels share the last, which only loosens a bound.
            let (is_new, next) = (*row == 0, used.min(ROWS - 1));
            *row = std::hint::select_unpredictable(is_new, next as u16, *row);
            used += usize::from(is_new);
            add(&mut rows[usize::from(*row)], gain.max(0));
        });
        self.used[0] = used.min(ROWS);
    }

    /// The values of `count` low-resolution labels from `first` in one lane, to be filled. The kernel
    /// sees them after [`Self::transpose`].
    #[inline]
    pub fn stretch(&mut self, lane: usize, first: u32, count: usize) -> &mut [i16] {
        debug_assert_eq!(self.resolution, Resolution::Low);
        let first = first as usize % LOW_LABELS;
        let used = &mut self.used[first / HALF];
        *used = (first % HALF + count).max(*used);
        &mut self.columns[lane % LANES][first..][..count]
    }

    /// Copies the stretches of all lanes to the rows, eight lanes by eight labels at a time.
    pub fn transpose(&mut self) {
        for (first, used) in [0, HALF].into_iter().zip(self.used) {
            let blocks = self.rows[first..][..used.next_multiple_of(8)].as_chunks_mut::<8>().0;
            for (label, rows) in (first..).step_by(8).zip(blocks) {
                for (eighth, columns) in self.columns.as_chunks::<8>().0.iter().enumerate() {
                    let mut square: [i16x8<Base>; 8] =
                        from_fn(|at| i16x8::from_slice(base(), &columns[at][label..label + 8]));
                    for _ in 0..3 {
                        square = from_fn(|at| match (square[at / 2], square[at / 2 + 4]) {
                            (upper, lower) if at % 2 == 0 => upper.zip_low(lower),
                            (upper, lower) => upper.zip_high(lower),
                        });
                    }
                    for (row, values) in rows.iter_mut().zip(square) {
                        values.store_array(&mut row.0.as_chunks_mut().0[eighth]);
                    }
                }
            }
        }
    }

    /// The low-resolution values of one lane, by label.
    #[inline(always)]
    pub(super) fn column(&self, lane: usize) -> &Column {
        &self.columns[lane % LANES]
    }

    /// The values of a label.
    pub fn row(&self, label: u32) -> &Lanes {
        match self.resolution {
            Resolution::Low => row_in::<true>(self.rows(), label),
            Resolution::High => row_in::<false>(self.rows(), label),
        }
    }
}

#[inline(always)]
fn row_in<const LOW: bool>((row_of, rows): <Evidence as Table>::Rows<'_>, label: u32) -> &Lanes {
    let label = label as usize;
    &rows[if LOW { label % LOW_LABELS } else { row_of[label % HIGH_LABELS].into() }]
}

impl Table for Evidence {
    const LANES: usize = LANES;
    const CEILING: i16 = i16::MAX;
    const TAKES_LOW: bool = true;
    type Rows<'a> = (&'a [u16; HIGH_LABELS], &'a [Lanes; ROWS]);
    type Sums = Lanes;
    type Vector<I: Instructions> = I::Vector;

    #[inline(never)]
    fn run(pass: Pass<Self>) -> Result<(), Malformed> {
        pass.dispatch()
    }

    #[inline(always)]
    fn resolution(&self) -> Resolution {
        self.resolution
    }

    #[inline(always)]
    fn fine(&self) -> Option<&Evidence> {
        Some(self)
    }

    fn pack(value: impl Fn(usize) -> i16) -> Lanes {
        Lanes(from_fn(value))
    }

    #[inline(always)]
    fn lane(sums: &Lanes, lane: usize) -> i16 {
        sums.0[lane]
    }

    #[inline(always)]
    fn set(sums: &mut Lanes, lane: usize, value: i16) {
        sums.0[lane] = value;
    }

    #[inline(always)]
    fn least(a: &Lanes, b: &Lanes) -> Lanes {
        let mut least = *a;
        for lane in 0..LANES {
            least.0[lane] = a.0[lane].min(b.0[lane]);
        }
        least
    }

    #[inline(always)]
    fn rows(&self) -> Self::Rows<'_> {
        (&self.row_of, &self.rows)
    }

    #[inline(always)]
    fn gains<I: Instructions, const LOW: bool>(
        rows: Self::Rows<'_>,
        cpu: I,
        label: u32,
    ) -> I::Vector {
        cpu.load(row_in::<LOW>(rows, label))
    }

    #[inline(always)]
    fn load<I: Instructions>(cpu: I, sums: &Lanes) -> I::Vector {
        cpu.load(sums)
    }

    #[inline(always)]
    fn store<I: Instructions>(cpu: I, vector: I::Vector) -> Lanes {
        cpu.store(vector)
    }

    #[inline(always)]
    fn add<I: Instructions>(cpu: I, a: I::Vector, b: I::Vector) -> I::Vector {
        cpu.saturating_add(a, b)
    }

    #[inline(always)]
    fn max<I: Instructions>(cpu: I, a: I::Vector, b: I::Vector) -> I::Vector {
        cpu.max(a, b)
    }

    #[inline(always)]
    fn at_least<I: Instructions>(cpu: I, a: I::Vector, b: I::Vector) -> u128 {
        cpu.at_least(a, b).into()
    }
}
