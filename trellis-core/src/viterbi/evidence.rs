//! What each label adds to the score of each lane.

use super::{LANES, Lanes};
use crate::trellis::LABELS;

/// The evidence of a batch of spectra, transposed to `[label][lane]`.
///
/// Sums saturate. They stay upper bounds as long as no true sum over the end of a path exceeds
/// `i16::MAX`, which the caller ensures by its choice of scale.
#[derive(Debug)]
pub struct Evidence {
    rows: Box<[Lanes; LABELS]>,
    floor: Lanes,
    /// What to undo at the next reset: single labels, and `(first, count)` stretches.
    raised: Vec<u16>,
    stretches: Vec<(u16, usize)>,
    free_tail: bool,
}

impl Default for Evidence {
    fn default() -> Self {
        let floor = Lanes([0; LANES]);
        let rows = vec![floor; LABELS].try_into().expect("there is a row per label");
        Self { rows, floor, raised: Vec::new(), stretches: Vec::new(), free_tail: false }
    }
}

impl Evidence {
    /// Gives every label the value `floor`. With `free_tail`, a path scores its best prefix.
    pub fn reset(&mut self, floor: Lanes, free_tail: bool) {
        if floor == self.floor {
            for &label in &self.raised {
                self.rows[usize::from(label) % LABELS] = floor;
            }
            for &(first, count) in &self.stretches {
                let rows = self.rows[usize::from(first) % LABELS..].iter_mut();
                rows.take(count).for_each(|row| *row = floor);
            }
        } else {
            self.rows.fill(floor);
        }
        self.raised.clear();
        self.stretches.clear();
        (self.floor, self.free_tail) = (floor, free_tail);
    }

    /// Makes a label worth at least `value` in one lane.
    #[inline]
    pub fn raise(&mut self, label: u16, lane: usize, value: i16) {
        let slot = &mut self.rows[usize::from(label) % LABELS].0[lane];
        *slot = value.max(*slot);
        self.raised.push(label);
    }

    /// Sets consecutive labels in one lane, as many as the table has room for.
    pub fn set_from(&mut self, first: u16, lane: usize, values: &[i16]) {
        let rows = &mut self.rows[usize::from(first) % LABELS..];
        rows.iter_mut().zip(values).for_each(|(row, &value)| row.0[lane] = value);
        match self.stretches.iter_mut().find(|stretch| stretch.0 == first) {
            Some(stretch) => stretch.1 = stretch.1.max(values.len()),
            None => self.stretches.push((first, values.len())),
        }
    }

    /// The values of a label. Any 16 bits name a row, so a damaged label cannot leave the table.
    #[inline(always)]
    pub fn row(&self, label: u16) -> &Lanes {
        &self.rows[usize::from(label) % LABELS]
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
