//! Work on all threads whose results are taken in order, with few of them in memory at once.

use rayon::prelude::*;

/// How many blocks are worked on at once.
pub(crate) fn batch_size() -> usize {
    (6 * rayon::current_num_threads()).min(96)
}

/// Gives `take` what `make` gives for each item. One batch is taken while the next is made.
pub(crate) fn in_order<Item: Send, Made: Send, Error: Send>(
    items: impl IntoIterator<Item = Item>,
    make: impl Fn(Item) -> Result<Made, Error> + Sync,
    mut take: impl FnMut(Made) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let (mut items, mut made) = (items.into_iter(), Vec::new());
    loop {
        let batch: Vec<Item> = items.by_ref().take(batch_size()).collect();
        let (taken, next) = rayon::join(
            || made.into_iter().try_for_each(&mut take),
            || batch.into_par_iter().with_max_len(1).map(&make).collect::<Result<Vec<_>, _>>(),
        );
        made = taken.and(next)?;
        if made.is_empty() {
            return Ok(());
        }
    }
}
