//! Gathers records by a small number, in memory up to a limit and in a nameless file beyond it, and
//! then works through the buckets in order.
//!
//! Records arrive in any order, so whoever takes a bucket sorts it.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use rayon::prelude::*;

use crate::BuildError;
use crate::memory::{Budget, Share, batches};

/// How many bytes a thread gathers before it takes the lock.
const GATHERED_BYTES: usize = 1 << 16;

#[derive(Clone, Default)]
struct Bucket {
    bytes: Vec<u8>,
    /// The offset and length of each part in the file.
    spilled: Vec<(u64, usize)>,
    /// The memory that the work on its records will take.
    cost: u64,
}

struct Store {
    buckets: Vec<Bucket>,
    /// For the records that do not fit in memory. It goes when the process does.
    file: File,
    file_bytes: u64,
    held_bytes: u64,
    latest_spilled: usize,
}

impl Store {
    /// Moves one bucket's records to the file. Going round takes those that have waited longest, and
    /// keeps no thread waiting for long. The memory that is freed is used again at once.
    fn spill_next(&mut self) -> io::Result<()> {
        self.latest_spilled = (self.latest_spilled + 1) % self.buckets.len();
        let bucket = &mut self.buckets[self.latest_spilled];
        let bytes = std::mem::take(&mut bucket.bytes);
        self.held_bytes -= bytes.capacity() as u64;
        if !bytes.is_empty() {
            self.file.write_all(&bytes)?;
            bucket.spilled.push((self.file_bytes, bytes.len()));
            self.file_bytes += bytes.len() as u64;
        }
        Ok(())
    }
}

/// Buckets that many threads fill.
pub(crate) struct Buckets {
    store: Mutex<Store>,
    directory: PathBuf,
    limit_bytes: u64,
}

impl Buckets {
    pub(crate) fn new(directory: &Path, limit_bytes: u64) -> Result<Self, BuildError> {
        let file = tempfile::tempfile_in(directory)
            .map_err(BuildError::io("create a file in", directory))?;
        let (buckets, file_bytes, held_bytes, latest_spilled) = Default::default();
        let store = Mutex::new(Store { buckets, file, file_bytes, held_bytes, latest_spilled });
        Ok(Self { store, directory: directory.into(), limit_bytes })
    }

    /// Those of the peptides by band, and those of the lattices by mass bin.
    pub(crate) fn for_build(directory: &Path, budget: Budget) -> Result<[Self; 2], BuildError> {
        let new = |share: Share| Self::new(directory, share.bytes());
        Ok([new(budget.peptides())?, new(budget.lattices())?])
    }

    pub(crate) fn filler(&self) -> Filler<'_> {
        Filler { buckets: self, bytes: Vec::new(), records: Vec::new(), outcome: Ok(()) }
    }

    fn add(&self, records: &[Record], mut bytes: &[u8]) -> io::Result<()> {
        let store = &mut *self.store.lock().expect("no holder of the lock panics");
        for &Record { bucket, length, cost } in records {
            if store.buckets.len() <= bucket {
                store.buckets.resize(bucket + 1, Bucket::default());
            }
            let bucket = &mut store.buckets[bucket];
            let capacity = bucket.bytes.capacity();
            bucket.bytes.extend_from_slice(bytes.split_off(..length).unwrap_or_default());
            bucket.cost += cost;
            store.held_bytes += (bucket.bytes.capacity() - capacity) as u64;
            while store.held_bytes > self.limit_bytes {
                store.spill_next()?;
            }
        }
        Ok(())
    }

    /// Gives `work` the number and the records of each bucket, on all threads, and `write` what it
    /// returns, in order. One wave of buckets is written while the next is worked on.
    ///
    /// `what` names a bucket, should one not fit in memory. `progress` hears of the cost that is
    /// done, and of all.
    pub(crate) fn drain<T: Send>(
        self,
        budget: Budget,
        what: &'static str,
        progress: &(dyn Fn(u64, u64) + Sync),
        work: impl Fn(u32, Vec<u8>) -> Result<T, BuildError> + Sync,
        mut write: impl FnMut(T) -> Result<(), BuildError> + Send,
    ) -> Result<(), BuildError> {
        let Store { mut buckets, file, .. } =
            self.store.into_inner().expect("no holder of the lock panics");
        let costs: Vec<u64> = buckets.iter().map(|bucket| bucket.cost).collect();
        let largest = costs.iter().copied().max().unwrap_or(0);
        budget.require(budget.wave(), largest, what)?;
        let load = |bucket: Bucket| {
            let mut bytes = bucket.bytes;
            bytes.reserve_exact(bucket.spilled.iter().map(|part| part.1).sum());
            for (offset, length) in bucket.spilled {
                let start = bytes.len();
                bytes.resize(start + length, 0);
                file.read_exact_at(&mut bytes[start..], offset)?;
            }
            Ok(bytes)
        };
        let failed = BuildError::io("read back peptides from", &self.directory);
        let (mut finished, mut done) = (Vec::new(), 0);
        for wave in batches(&costs, budget.wave().batch_bytes(largest)) {
            done += costs[wave.clone()].iter().sum::<u64>();
            let filled = buckets[wave.clone()]
                .par_iter_mut()
                .zip(wave)
                .with_max_len(1)
                .filter(|it| it.0.cost > 0);
            let working = filled.map(|(bucket, at)| {
                work(at as u32, load(std::mem::take(bucket)).map_err(&failed)?)
            });
            let (written, next) = rayon::join(
                || finished.into_iter().try_for_each(&mut write),
                || working.collect::<Result<Vec<T>, _>>(),
            );
            written?;
            finished = next?;
            progress(done >> 10, costs.iter().sum::<u64>() >> 10);
        }
        finished.into_iter().try_for_each(write)
    }
}

struct Record {
    bucket: usize,
    length: usize,
    cost: u64,
}

/// One thread's way into the buckets. [`Filler::finish`] reports the first failure.
pub(crate) struct Filler<'a> {
    buckets: &'a Buckets,
    bytes: Vec<u8>,
    records: Vec<Record>,
    outcome: io::Result<()>,
}

impl Filler<'_> {
    /// Adds the record that `write` appends. `cost` is the memory that the work on it will take.
    #[inline]
    pub(crate) fn push(&mut self, bucket: u32, cost: u64, write: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        write(&mut self.bytes);
        let length = self.bytes.len() - start;
        self.records.push(Record { bucket: bucket as usize, length, cost: cost + length as u64 });
        if self.bytes.len() >= GATHERED_BYTES {
            self.hand_over();
        }
    }

    fn hand_over(&mut self) {
        if self.outcome.is_ok() {
            self.outcome = self.buckets.add(&self.records, &self.bytes);
        }
        self.bytes.clear();
        self.records.clear();
    }

    pub(crate) fn finish(mut self) -> Result<(), BuildError> {
        self.hand_over();
        self.outcome.map_err(BuildError::io("set peptides aside in", &self.buckets.directory))
    }
}
