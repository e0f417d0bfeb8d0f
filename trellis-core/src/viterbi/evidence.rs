//! What each label adds to the score of each lane.

use super::backward::Pass;
use super::labels::{DOUBLY_CHARGED, HIGH_LABELS, LOW_LABELS};
use super::lanes::Instructions;
use super::{LANES, Lanes, Table};
use crate::chemistry::Resolution;
use crate::sections::Malformed;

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
    pub(super) deletions: Lanes,
}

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
            deletions: Lanes([0; LANES]),
        }
    }
}

impl Evidence {
    /// Gives every label and every deletion the value 0.
    pub fn reset(&mut self, resolution: Resolution) {
        for (first, used) in [0, HALF].into_iter().zip(self.used) {
            self.rows[first..][..used].fill(Lanes([0; LANES]));
        }
        if self.resolution == Resolution::High {
            self.row_of.fill(0);
        }
        (self.resolution, self.deletions, self.used) = (resolution, Lanes([0; LANES]), [1, 0]);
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
            let gains = gains.into_iter();
            return gains.for_each(|(label, gain)| add(&mut self.stretch(label, 1)[0], gain));
        }
        let (row_of, rows, mut used) = (&mut *self.row_of, &mut *self.rows, self.used[0]);
        for (label, gain) in gains {
            let row = &mut row_of[label as usize % HIGH_LABELS];
            // Once the rows run out, further labels share the last, which only loosens a bound.
            let (is_new, next) = (*row == 0, used.min(ROWS - 1));
            *row = std::hint::select_unpredictable(is_new, next as u16, *row);
            used += usize::from(is_new);
            add(&mut rows[usize::from(*row)], gain.max(0));
        }
        self.used[0] = used.min(ROWS);
    }

    /// The rows of `count` low-resolution labels from `first`, to be filled.
    #[inline]
    pub fn stretch(&mut self, first: u32, count: usize) -> &mut [Lanes] {
        debug_assert!(count == 0 || self.resolution == Resolution::Low);
        let first = first as usize % LOW_LABELS;
        let used = &mut self.used[first / HALF];
        *used = (first % HALF + count).max(*used);
        &mut self.rows[first..][..count]
    }

    /// The values of a label.
    pub fn row(&self, label: u32) -> &Lanes {
        match self.resolution {
            Resolution::Low => self.row_at::<true>(label),
            Resolution::High => self.row_at::<false>(label),
        }
    }

    /// The same, for a caller that knows whether the resolution is low.
    #[inline(always)]
    pub(super) fn row_at<const LOW: bool>(&self, label: u32) -> &Lanes {
        row_in::<LOW>(self.rows(), label)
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
        Lanes(std::array::from_fn(value))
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
