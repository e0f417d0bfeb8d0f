//! How a build shares out its memory limit.
//!
//! The shares decide how much is done at a time, never what comes out.

use std::ops::Range;

use crate::BuildError;
pub use trellis_core::settings::ByteSize;

/// The program itself, its stacks, file buffers and the sample behind the estimate.
const BASE_BYTES: u64 = 40_000_000;
/// The least that leaves room to encode a bin.
const MIN_WORKING_BYTES: u64 = 20_000_000;

/// The allocator keeps freed memory for a second, which matters most under a small limit.
const RETAINED_BYTES: u64 = 80_000_000;
/// The allocator keeps a heap for each thread, and memory freed in one is of no use to another.
const WORKING_BYTES_PER_THREAD: u64 = 32_000_000;

/// Runs `work` on the current pool, or on one of `threads` if that is fewer.
pub(crate) fn on_at_most<T: Send, E: From<BuildError> + Send>(
    threads: u64,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> Result<T, E> {
    if threads >= rayon::current_num_threads() as u64 {
        return work();
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.max(1) as usize).build();
    pool.map_err(BuildError::Threads)?.install(work)
}

/// With fewer in a batch, the threads wait too long for its last item.
const ITEMS_PER_THREAD: u64 = 12;

/// Enough work to keep every thread busy for a while. More at a time gains nothing.
fn thread_batch_bytes() -> u64 {
    48_000_000 * rayon::current_num_threads() as u64
}

/// What is left of a memory limit beside the proteins.
///
/// | Share | For |
/// |---|---|
/// | 15% | The buckets of peptides |
/// | 20% | The buckets of lattices |
/// | 40% | The wave of buckets that is being worked on |
///
/// The rest covers memory that the allocator keeps after it is freed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    held_bytes: u64,
    working_bytes: u64,
}

/// One use's part of a [`Budget`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    budget: Budget,
    percent: u64,
}

impl Budget {
    /// The most that the proteins may take of `limit`.
    pub(crate) fn room_for_proteins(limit: ByteSize) -> Result<u64, BuildError> {
        let least = BASE_BYTES + MIN_WORKING_BYTES;
        let too_small =
            BuildError::Memory { what: "a build", needed: ByteSize(least + 20_000_000) };
        limit.0.checked_sub(least).filter(|&room| room > 0).ok_or(too_small)
    }

    pub(crate) fn new(limit: ByteSize, protein_bytes: u64) -> Self {
        let held_bytes = BASE_BYTES + protein_bytes;
        Self { held_bytes, working_bytes: limit.0.saturating_sub(held_bytes) }
    }

    /// About the most that a build takes, given its packed peptides and peptidoforms and its
    /// output.
    pub(crate) fn peak(self, packed_bytes: u64, index_bytes: u64) -> ByteSize {
        let in_flight = index_bytes.saturating_mul(2).min(2 * thread_batch_bytes());
        let working = packed_bytes.saturating_add(in_flight).min(self.working_bytes);
        ByteSize(self.held_bytes + working)
    }

    /// Refuses if `bytes` are above a share, and says what limit would do. It leaves out
    /// [`RETAINED_BYTES`]: an item that large is worked on alone, and little is freed meanwhile.
    pub(crate) fn require(
        self,
        share: Share,
        bytes: u64,
        what: &'static str,
    ) -> Result<(), BuildError> {
        let working = bytes.div_ceil(share.percent) * 100;
        let least = self.held_bytes + working;
        match working > self.working_bytes {
            true => Err(BuildError::Memory { what, needed: ByteSize(least + least / 10) }),
            false => Ok(()),
        }
    }

    /// The most threads that it can afford.
    pub(crate) fn threads(self) -> u64 {
        self.working_bytes / WORKING_BYTES_PER_THREAD
    }

    pub(crate) fn peptides(self) -> Share {
        Share { budget: self, percent: 15 }
    }

    pub(crate) fn lattices(self) -> Share {
        Share { budget: self, percent: 20 }
    }

    pub(crate) fn wave(self) -> Share {
        Share { budget: self, percent: 40 }
    }
}

impl Share {
    pub(crate) fn bytes(self) -> u64 {
        let working = self.budget.working_bytes;
        working.saturating_sub(RETAINED_BYTES).max(working / 4) / 100 * self.percent
    }

    /// How much to take on at a time, of items that take up to `largest` bytes each.
    pub(crate) fn batch_bytes(self, largest: u64) -> u64 {
        let items = ITEMS_PER_THREAD * rayon::current_num_threads() as u64;
        self.bytes().min(thread_batch_bytes().max(items * largest))
    }
}

/// Splits items into batches whose sizes sum to at most `limit`. A larger item is a batch of its own.
pub(crate) fn batches(sizes: &[u64], limit: u64) -> Vec<Range<usize>> {
    let mut batches = Vec::new();
    let (mut start, mut sum) = (0, 0);
    for (at, &size) in sizes.iter().enumerate() {
        if sum > 0 && size > 0 && sum + size > limit {
            batches.push(start..at);
            (start, sum) = (at, 0);
        }
        sum += size;
    }
    batches.extend((sum > 0).then_some(start..sizes.len()));
    batches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_need_a_unit() {
        let sizes =
            [("2GB", 2e9), (" 1.5 gb", 1.5e9), ("500M", 5e8), ("2KiB", 2048.0), ("9B", 9.0)];
        for (text, bytes) in sizes {
            assert_eq!(text.parse::<ByteSize>().unwrap(), ByteSize(bytes as u64));
        }
        for text in ["2000", "GB", "-1GB", "0GB", "1,5GB", "2 gigs", "nanGB"] {
            assert!(text.parse::<ByteSize>().unwrap_err().to_string().contains("2GB"), "{text}");
        }
        assert_eq!(ByteSize(1_540_000).to_string(), "1.5MB");
    }

    #[test]
    fn batches_cover_every_item_that_has_a_size() {
        assert_eq!(batches(&[0, 3, 2, 0, 9, 0, 1, 4, 0], 5), [0..4, 4..6, 6..9]);
        assert_eq!(batches(&[0, 0], 5), []);
    }

    #[test]
    fn a_refusal_names_a_limit_that_is_enough() {
        let check = |limit| {
            let budget = Budget::new(limit, 5_000_000);
            budget.require(budget.wave(), 70_000_000, "")
        };
        let Err(BuildError::Memory { needed, .. }) = check(ByteSize(100_000_000)) else {
            panic!("70MB are more than 40% of 55MB");
        };
        check(needed.to_string().parse().unwrap()).unwrap();
    }
}
