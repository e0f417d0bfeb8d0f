//! Lets one stage make its next item while the threads work on its last.

use std::sync::mpsc::channel;

/// Gives `take` each item that `make` hands on, in order. `make` runs at most one item ahead, and
/// learns of a failure when it hands on the next.
pub(crate) fn overlapped<Item: Send, Error: Send>(
    make: impl FnOnce(&mut dyn FnMut(Item) -> Result<(), Error>) -> Result<(), Error>,
    mut take: impl FnMut(Item) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    // One thread is to keep one core busy. And a thread of the pool must not wait for the others,
    // since their work may need it.
    if rayon::current_num_threads() == 1 || rayon::current_thread_index().is_some() {
        return make(&mut take);
    }
    rayon::in_place_scope(|scope| {
        // `take` goes to the pool with each item, and comes back unless it has failed.
        let (home, mut away) = channel();
        home.send(Ok(&mut take)).ok();
        drop(home);
        let made = make(&mut |item| {
            let take = away.recv().expect("a stage has panicked")?;
            let home;
            (home, away) = channel();
            scope.spawn(move |_| drop(home.send(take(item).map(|()| take))));
            Ok(())
        });
        // A failure of the last item came first. Nothing comes back if `make` has met it already.
        away.recv().map_or(Ok(()), |take| take.map(drop)).and(made)
    })
}

/// Long work on all threads calls this now and then, so that the stage before it keeps going.
pub(crate) fn let_others_work() {
    while rayon::yield_now() == Some(rayon::Yield::Executed) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_come_in_order_until_the_first_failure_inside_a_pool_and_outside() {
        let run = |failing: usize| {
            let mut taken = Vec::new();
            let take = |item: usize| {
                taken.push(item);
                if item == failing { Err(item) } else { Ok(()) }
            };
            (overlapped(|hand_on| (0..20).try_for_each(hand_on), take), taken)
        };
        let both_fail = overlapped(|hand_on| hand_on(()).and(Err("second")), |()| Err("first"));
        assert_eq!(both_fail, Err("first"));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        for failing in [0, 7, 19, 20] {
            let outcome = if failing < 20 { Err(failing) } else { Ok(()) };
            let expected = (outcome, Vec::from_iter(0..=failing.min(19)));
            assert_eq!(run(failing), expected);
            assert_eq!(pool.install(|| run(failing)), expected);
        }
    }
}
