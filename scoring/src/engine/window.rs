//! The peptide masses that a precursor allows.

use std::ops::{ControlFlow, Range};

use trellis_core::Malformed;
use trellis_core::chemistry::Alphabet;
use trellis_core::chemistry::mass::{ISOTOPE_STEP, neutral};
use trellis_core::index::Index;
use trellis_core::trellis::{MASS_DRIFT, Trellis};

use search_settings::Tolerance;

/// Closed intervals of neutral mass, ascending and apart.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Window(Vec<(f64, f64)>);

impl Window {
    /// The window of an observed neutral mass. No isotope errors means 0.
    pub fn new(mass: f64, charge: u8, tolerance: Tolerance, isotope_errors: &[i8]) -> Self {
        Self::at_offsets(mass, charge, tolerance, isotope_errors, &[0.0])
    }

    /// The same for a precursor that is heavier than its peptide by any of `offsets`.
    pub fn at_offsets(
        mass: f64,
        charge: u8,
        tolerance: Tolerance,
        isotope_errors: &[i8],
        offsets: &[f64],
    ) -> Self {
        let errors = if isotope_errors.is_empty() { &[0] } else { isotope_errors };
        let at_offsets = |&error: &i8| {
            let (low, high) = tolerance.masses(mass - f64::from(error) * ISOTOPE_STEP, charge);
            offsets.iter().map(move |offset| (low - offset, high - offset))
        };
        Self::of(errors.iter().flat_map(at_offsets).collect())
    }

    /// From intervals in any order.
    pub fn of(mut intervals: Vec<(f64, f64)>) -> Self {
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

    /// Adds the peptides whose monoisotopic peak, or the next one, lies in a range of m/z.
    pub fn with_isolated(&self, (low, high): (f64, f64), charge: u8) -> Self {
        let masses = (neutral(low, charge) - ISOTOPE_STEP, neutral(high, charge));
        Self::of(self.0.iter().copied().chain([masses]).collect())
    }

    /// The part of it that `other` has too.
    pub fn within(&self, other: &Self) -> Self {
        let clip = |&(low, high): &(f64, f64)| {
            other.0.iter().map(move |it| (low.max(it.0), high.min(it.1)))
        };
        Self(self.0.iter().flat_map(clip).filter(|(low, high)| low <= high).collect())
    }

    /// Whether it spans so many mass bins that queries of similar mass share nearly all of them.
    pub fn is_open(&self) -> bool {
        self.0.iter().map(|(low, high)| high - low).sum::<f64>() > Tolerance::OPEN_DA
    }

    pub fn high(&self) -> f64 {
        self.0.last().map_or(0.0, |last| last.1)
    }

    #[inline]
    pub fn holds(&self, mass: f64) -> bool {
        self.0.iter().any(|&(low, high)| low <= mass && mass <= high)
    }

    /// The groups of a trellis that may have a candidate, as ascending ranges that are not empty.
    pub fn groups(&self, trellis: &Trellis) -> impl Iterator<Item = Range<usize>> {
        let mut end = 0;
        let unseen = move |&(low, high): &(f64, f64)| {
            let groups = trellis.between(low, high);
            let start = groups.start.max(end);
            end = groups.end.max(start);
            (start < end).then_some(start..end)
        };
        self.0.iter().filter_map(unseen)
    }

    /// The number of candidates among one range that [`Self::groups`] gave.
    pub fn count(
        &self,
        trellis: &Trellis,
        alphabet: &Alphabet,
        mut groups: Range<usize>,
    ) -> Result<u64, Malformed> {
        let is_inside = |group: usize| {
            let mass = trellis.mass(group);
            self.0.iter().any(|&(low, high)| low <= mass - MASS_DRIFT && mass + MASS_DRIFT <= high)
        };
        // A group on the very edge of the window is counted one by one.
        let mut count = 0;
        while !groups.is_empty() {
            let edge = match (is_inside(groups.start), is_inside(groups.end - 1)) {
                (true, true) => break,
                (false, _) => groups.next(),
                (true, false) => groups.next_back(),
            };
            trellis.each_path(edge.unwrap_or(0), &mut Vec::new(), |peptidoform| {
                count += u64::from(self.holds(alphabet.mass(peptidoform)));
                ControlFlow::Continue(())
            })?;
        }
        Ok(count + trellis.paths(groups))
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
