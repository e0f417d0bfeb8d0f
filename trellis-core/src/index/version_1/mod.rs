//! Keeps index format 1 searchable. Its trellises were of another kind, so today's are derived from
//! its peptide table as they are needed, in memory.

mod manifest;
mod table;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

pub(super) use self::manifest::read_manifest;
pub(super) use self::table::Table;
use super::format::{Extent, Part};
use crate::chemistry::Alphabet;
use crate::sections::Malformed;
use crate::trellis::{Encoder, Folding, Lattice};

/// The oldest derived trellises are dropped beyond this. A search moves up in mass, so it is done
/// with those, and the widest window of an open search fits.
const KEPT_BYTES: usize = 256 << 20;

/// The aligned block of a trellis.
pub(super) type Block = Arc<[u64]>;

/// A file of format 1's own trellises, which only `verify` reads: its number, and its blocks.
pub(super) type UnusedFile = (usize, Vec<Extent>);

/// Format 1 cut a crowded mass bin into several tables. They make one trellis, so that a capped
/// beam sees the same bin as in format 2.
#[derive(Debug)]
pub(super) struct Tables {
    pub all: Vec<Part>,
    /// For each part, its tables.
    pub of_part: Vec<Range<usize>>,
}

impl Tables {
    /// Replaces the entries of tables by one for each mass bin.
    pub fn join(parts: &mut Vec<Part>) -> Self {
        let (all, mut of_part) = (std::mem::take(parts), Vec::<Range<usize>>::new());
        for bin in all.chunk_by(|a, b| a.bin == b.bin) {
            let peptidoforms = bin.iter().fold(0, |sum, it| it.peptidoforms.saturating_add(sum));
            parts.push(Part { peptidoforms, max_mass: bin[bin.len() - 1].max_mass, ..bin[0] });
            let start = of_part.last().map_or(0, |last| last.end);
            of_part.push(start..start + bin.len());
        }
        Self { all, of_part }
    }
}

/// The trellises that were derived lately.
#[derive(Debug)]
pub(super) struct Derived {
    most_bytes: usize,
    by_part: Vec<Mutex<Option<Block>>>,
    /// The parts that have one, oldest first, and the bytes of all.
    kept: Mutex<(VecDeque<usize>, usize)>,
}

impl Derived {
    pub fn new(parts: usize) -> Self {
        let by_part = (0..parts).map(|_| Mutex::default()).collect();
        Self { most_bytes: KEPT_BYTES, by_part, kept: Mutex::default() }
    }

    /// The trellis of a part. A thread that needs one which another is deriving waits for it.
    pub fn get<E>(
        &self,
        part: usize,
        derive: impl FnOnce() -> Result<Block, E>,
    ) -> Result<Block, E> {
        let slot = |part: usize| self.by_part[part].lock().unwrap_or_else(PoisonError::into_inner);
        let block = match &mut *slot(part) {
            Some(block) => return Ok(block.clone()),
            empty => empty.insert(derive()?).clone(),
        };
        let (parts, bytes) = &mut *self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        parts.push_back(part);
        *bytes += size_of_val(&*block);
        while *bytes > self.most_bytes
            && let Some(oldest) = parts.pop_front()
        {
            *bytes -= slot(oldest).take().map_or(0, |block| size_of_val(&*block));
        }
        Ok(block)
    }
}

/// The trellis of the peptidoforms of a mass bin's tables.
pub(super) fn derive(tables: &[Table], alphabet: &Alphabet) -> Result<Block, Malformed> {
    let mut paths = Vec::with_capacity(tables.iter().map(|table| table.masses().len()).sum());
    for table in tables {
        for id in 0..table.masses().len() {
            let codes = table.peptidoform(id)?.0;
            paths.push((alphabet.additive_mass(codes), codes));
        }
    }
    if paths.is_empty() {
        return Err(Malformed("a part has no peptidoforms"));
    }
    let encoded = Encoder::new(alphabet, Folding::WhereItPays)
        .encode(&mut paths, |codes| Lattice::single(codes));
    let bytes = encoded.map_err(|_| Malformed("the masses of a part lie far apart"))?.bytes;
    Ok(bytemuck::pod_collect_to_vec(&bytes).into())
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn threads_get_the_right_trellis_while_the_oldest_are_dropped() {
        let (cache, derived) =
            (Derived { most_bytes: 5 * 64, ..Derived::new(20) }, AtomicUsize::new(0));
        let get = |part: usize| {
            let derive = || {
                derived.fetch_add(1, Relaxed);
                Ok::<Block, ()>([part as u64; 8].into())
            };
            assert_eq!(*cache.get(part, derive).unwrap(), [part as u64; 8]);
        };
        [0, 1, 2, 3, 4, 0, 5, 1, 0].into_iter().for_each(get);
        assert_eq!(derived.load(Relaxed), 7, "only part 0 was dropped and derived again");
        std::thread::scope(|scope| {
            for seed in 0..4 {
                let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
                scope.spawn(move || (0..5000).for_each(|_| get(rng.random_range(0..20))));
            }
        });
        let held = cache.by_part.iter().filter(|slot| slot.lock().unwrap().is_some()).count();
        assert_eq!((held, cache.kept.lock().unwrap().1), (5, 5 * 64));
    }
}
