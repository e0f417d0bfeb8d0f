//! What each label adds to the score of each lane.

use super::labels::LABELS;
use super::{LANES, Lanes};

/// The evidence of a batch of spectra, transposed to `[label][lane]`.
///
/// Most labels have no evidence in any lane, and share the first row. The others take rows as
/// they come, which keeps the table within a core's cache.
///
/// Sums saturate. They stay upper bounds if a lane either has no negative evidence, or is scaled so
/// that no sum over a path leaves the range of `i16`.
#[derive(Debug)]
pub struct Evidence {
    row_of: Box<[u16; LABELS]>,
    rows: Box<[Lanes; ROWS]>,
    used: usize,
    pub(super) deletions: Lanes,
}

/// Any 16 bits name a row, so the kernel needs no bounds check. Memory that is never touched costs
/// nothing.
const ROWS: usize = 1 << 16;

impl Default for Evidence {
    fn default() -> Self {
        Self {
            row_of: bytemuck::zeroed_box(),
            rows: bytemuck::zeroed_box(),
            used: 1,
            deletions: Lanes([0; LANES]),
        }
    }
}

impl Evidence {
    /// Gives every label the value 0. A lane with a negative term in `deletions` has no negative
    /// evidence, and pays that term for each ion without evidence below its last match.
    pub fn reset(&mut self, deletions: Lanes) {
        self.deletions = deletions;
        self.row_of.fill(0);
        self.used = 1;
    }

    /// Adds to the value of a label in one lane.
    #[inline]
    pub fn raise(&mut self, label: u16, lane: usize, gain: i16) {
        // Without a branch: the next free row is prepared, and taken if the label has none.
        self.rows[self.used % ROWS] = Lanes([0; LANES]);
        let row = &mut self.row_of[usize::from(label) % LABELS];
        let is_new = *row == 0;
        *row = std::hint::select_unpredictable(is_new, self.used as u16, *row);
        self.used += usize::from(is_new);
        let value = &mut self.rows[usize::from(*row)].0[lane % LANES];
        *value = value.saturating_add(gain);
    }

    /// Gives `count` labels from `first`, which have no rows yet, consecutive rows to fill.
    pub fn stretch(&mut self, first: u16, count: usize) -> &mut [Lanes] {
        let start = self.used;
        self.used += count;
        let labels = self.row_of[usize::from(first)..][..count].iter_mut();
        labels.zip(start..).for_each(|(row, next)| *row = next as u16);
        let rows = &mut self.rows[start..self.used];
        rows.fill(Lanes([0; LANES]));
        rows
    }

    /// The values of a label.
    #[inline(always)]
    pub fn row(&self, label: u16) -> &Lanes {
        &self.rows[usize::from(self.row_of[usize::from(label) % LABELS])]
    }

    /// The same, off the kernel's straight path.
    #[cold]
    pub(super) fn rare_row(&self, label: u16) -> &Lanes {
        self.row(label)
    }
}
