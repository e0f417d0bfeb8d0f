//! The peptide masses that a precursor allows.

use std::ops::Range;

use trellis_core::chemistry::mass::ISOTOPE_STEP;
use trellis_core::index::{Index, Peptidoforms};

use search_settings::Tolerance;

/// Closed intervals of neutral mass: at least one, ascending and apart.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Window(Vec<(f64, f64)>);

impl Window {
    /// The window of an observed neutral mass. No isotope errors means 0.
    pub fn new(mass: f64, charge: u8, tolerance: Tolerance, isotope_errors: &[i8]) -> Self {
        let errors = if isotope_errors.is_empty() { &[0] } else { isotope_errors };
        let interval =
            |&error: &i8| tolerance.masses(mass - f64::from(error) * ISOTOPE_STEP, charge);
        let mut intervals: Vec<(f64, f64)> = errors.iter().map(interval).collect();
        intervals.sort_by(|a, b| a.0.total_cmp(&b.0));
        intervals.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            if overlaps {
                kept.1 = kept.1.max(next.1);
            }
            overlaps
        });
        Self(intervals)
    }

    pub fn high(&self) -> f64 {
        self.0[self.0.len() - 1].1
    }

    #[inline]
    pub fn holds(&self, mass: f64) -> bool {
        self.0.iter().any(|&(low, high)| low <= mass && mass <= high)
    }

    /// The peptidoforms of a part that the window holds, as ascending ranges that are not empty.
    pub fn ranges(&self, peptidoforms: &Peptidoforms) -> impl Iterator<Item = Range<usize>> {
        self.0
            .iter()
            .map(|&(low, high)| peptidoforms.between(low, high))
            .filter(|range| !range.is_empty())
    }
}

/// The parts that any of the windows overlaps, ascending.
pub(super) fn parts<'a>(
    index: &Index,
    windows: impl IntoIterator<Item = &'a Window>,
) -> Vec<usize> {
    let intervals = windows.into_iter().flat_map(|window| &window.0);
    let mut ranges: Vec<_> = intervals.map(|&(low, high)| index.parts_between(low, high)).collect();
    ranges.sort_unstable_by_key(|range| range.start);
    let mut parts: Vec<usize> = Vec::new();
    for range in ranges {
        let unseen = parts.last().map_or(0, |last| last + 1);
        parts.extend(range.start.max(unseen)..range.end);
    }
    parts
}
