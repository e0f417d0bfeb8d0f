//! What each label adds to the score of each lane.

use super::{LANES, Lanes};
use crate::trellis::LABELS;

/// The evidence of a batch of spectra, transposed to `[label][lane]`.
///
/// Most labels have no evidence in any lane, and share the first row. The others take rows as
/// they come, which keeps the table within a core's cache.
///
/// Sums saturate. They stay upper bounds as long as no true sum over the end of a path exceeds
/// `i16::MAX`, which the caller ensures by its choice of scale.
#[derive(Debug)]
pub struct Evidence {
    row_of: Box<[u16; ROWS]>,
    rows: Box<[Lanes; ROWS]>,
    used: usize,
    free_tail: bool,
}

/// Any 16 bits name an entry of either array, so the kernel needs no bounds check and a damaged
/// label cannot leave the table. Memory that is never touched costs nothing.
const ROWS: usize = 1 << 16;

impl Default for Evidence {
    fn default() -> Self {
        Self {
            row_of: bytemuck::zeroed_box(),
            rows: bytemuck::zeroed_box(),
            used: 1,
            free_tail: false,
        }
    }
}

impl Evidence {
    /// Gives every label the value `floor`. With `free_tail`, a path scores its best prefix.
    pub fn reset(&mut self, floor: Lanes, free_tail: bool) {
        self.row_of[..LABELS].fill(0);
        (self.rows[0], self.used, self.free_tail) = (floor, 1, free_tail);
    }

    /// Adds to the value of a label in one lane.
    #[inline]
    pub fn raise(&mut self, label: u16, lane: usize, gain: i16) {
        // Without a branch: the next free row is prepared, and taken if the label has none.
        self.rows[self.used % ROWS] = self.rows[0];
        let row = &mut self.row_of[usize::from(label) % LABELS];
        let is_new = *row == 0;
        *row = std::hint::select_unpredictable(is_new, self.used as u16, *row);
        self.used += usize::from(is_new);
        let value = &mut self.rows[usize::from(*row)].0[lane % LANES];
        *value = value.saturating_add(gain);
    }

    /// Gives `count` labels from `first`, which have no rows yet, consecutive rows to fill.
    pub fn stretch(&mut self, first: u16, count: usize) -> &mut [Lanes] {
        let (start, floor) = (self.used, self.rows[0]);
        self.used += count;
        let labels = self.row_of[usize::from(first)..][..count].iter_mut();
        labels.zip(start..).for_each(|(row, next)| *row = next as u16);
        let rows = &mut self.rows[start..self.used];
        rows.fill(floor);
        rows
    }

    /// The values of a label.
    #[inline(always)]
    pub fn row(&self, label: u16) -> &Lanes {
        &self.rows[usize::from(self.row_of[usize::from(label)])]
    }

    pub(super) fn free_tail(&self) -> bool {
        self.free_tail
    }

    /// The value that stands for a sum of 0. With a free tail it is the least value, so that
    /// saturation restarts a sum that falls below 0 at no cost.
    pub(super) fn origin(&self) -> i16 {
        if self.free_tail { i16::MIN } else { 0 }
    }
}
