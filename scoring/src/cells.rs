//! Finds the place of a value in a sorted list with one look-up, and no search.

/// So many cells are written at once. Most gaps between peaks are shorter, and then take no branch.
const AT_ONCE: usize = 32;

/// For each cell of an axis, the first item of a list that is not below it.
pub(crate) struct Cells(Vec<u16>);

impl Cells {
    /// From the cell of each item, ascending. In a list that is too long for 16 bits, a look-up may give
    /// an earlier item.
    #[inline]
    pub fn new(cells: impl DoubleEndedIterator<Item = usize> + Clone) -> Self {
        let mut firsts = vec![0; cells.clone().next_back().unwrap_or(0) + 1 + AT_ONCE];
        let (mut next, mut item) = (0, 0u16);
        for cell in cells {
            // What lands beyond this item's cell is overwritten by the next.
            firsts[next..][..AT_ONCE].fill(item);
            while next + AT_ONCE <= cell {
                next += AT_ONCE;
                firsts[next..][..AT_ONCE].fill(item);
            }
            (next, item) = (cell + 1, item.saturating_add(1));
        }
        firsts[next] = item;
        firsts.truncate(next + 1);
        Self(firsts)
    }

    /// The position of that item, or the length of the list.
    #[inline(always)]
    pub fn first(&self, cell: usize) -> usize {
        self.0[cell.min(self.0.len() - 1)].into()
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn a_look_up_gives_what_a_search_gives() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for count in (0..200).chain([70_000]) {
            let mut list = Vec::from_iter((0..count).map(|_| rng.random_range(0..1000)));
            list.sort_unstable();
            let cells = Cells::new(list.iter().copied());
            for cell in 0..1100 {
                let plain = list.partition_point(|&it| it < cell);
                assert_eq!(cells.first(cell), plain.min(u16::MAX.into()));
            }
        }
    }
}
