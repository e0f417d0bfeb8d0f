//! Which lanes want which groups of a trellis.

use std::ops::Range;

/// Stretches of groups in ascending order, each with a bit for every lane whose window holds it.
#[derive(Debug, Default)]
pub struct Windows {
    /// Where a lane's window opens or closes, and that lane's bit.
    edges: Vec<(usize, u128)>,
}

impl Windows {
    /// Closes every window.
    pub fn clear(&mut self) {
        self.edges.clear();
    }

    /// Adds groups to a lane's window that it does not have yet, if there are any.
    pub fn open(&mut self, lane: usize, groups: Range<usize>) {
        if groups.is_empty() {
            return;
        }
        for edge in [groups.start, groups.end] {
            let at = self.edges.partition_point(|other| other.0 < edge);
            match self.edges.get_mut(at) {
                Some(known) if known.0 == edge => known.1 ^= 1 << lane,
                _ => self.edges.insert(at, (edge, 1 << lane)),
            }
        }
    }

    #[inline]
    pub(super) fn stretches(&self) -> impl Iterator<Item = (Range<usize>, u128)> {
        let mut lanes = 0;
        self.edges.windows(2).filter_map(move |pair| {
            lanes ^= pair[0].1;
            (lanes != 0).then_some((pair[0].0..pair[1].0, lanes))
        })
    }
}
