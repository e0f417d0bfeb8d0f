//! Numbered lists that wait in a temporary file, so that memory holds one of them at a time.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::marker::PhantomData;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::{NamedTempFile, TempPath};

/// Every run adds a piece to every list, and the places of the pieces stay in memory.
const MOST_LISTS: usize = 256;

/// Over how many lists to deal the items of so many runs, for each to be about as large as a run.
pub(crate) fn lists_for(runs: usize) -> usize {
    runs.clamp(1, MOST_LISTS)
}

/// A list that was never added to is empty.
#[derive(Debug)]
pub(crate) struct Spool<T> {
    scratch: PathBuf,
    /// It is opened for each use: a network filesystem cannot remove a directory with an open file.
    path: Option<TempPath>,
    lists: Vec<List>,
    items: PhantomData<fn() -> T>,
}

#[derive(Clone, Debug, Default)]
struct List {
    pieces: Vec<Range<u64>>,
    length: usize,
}

impl<T: Serialize + DeserializeOwned> Spool<T> {
    /// Its file is made in `scratch` at first use, and goes with it.
    pub fn new(scratch: &Path) -> Self {
        Self { scratch: scratch.into(), path: None, lists: Vec::new(), items: PhantomData }
    }

    /// Adds to the end of one list.
    pub fn extend(&mut self, list: usize, items: &[T]) -> io::Result<()> {
        self.append([(list, items)])
    }

    /// Adds each item to the end of its list, in the order in which they come.
    pub fn deal(&mut self, mut items: Vec<T>, list_of: impl Fn(&T) -> usize) -> io::Result<()> {
        items.sort_by_cached_key(&list_of);
        let pieces = items.chunk_by(|a, b| list_of(a) == list_of(b));
        self.append(pieces.map(|piece| (list_of(&piece[0]), piece)))
    }

    fn append<'a>(&mut self, pieces: impl IntoIterator<Item = (usize, &'a [T])>) -> io::Result<()>
    where
        T: 'a,
    {
        let mut pieces = pieces.into_iter().filter(|(_, items)| !items.is_empty()).peekable();
        if pieces.peek().is_none() {
            return Ok(());
        }
        let path = match &mut self.path {
            Some(path) => path,
            none => none.insert(NamedTempFile::new_in(&self.scratch)?.into_temp_path()),
        };
        let mut out = BufWriter::new(File::options().write(true).open(path)?);
        let mut end = out.seek(io::SeekFrom::End(0))?;
        for (list, items) in pieces {
            let bytes = postcard::to_stdvec(items).map_err(io::Error::other)?;
            out.write_all(&bytes)?;
            if self.lists.len() <= list {
                self.lists.resize(list + 1, List::default());
            }
            self.lists[list].pieces.push(end..end + bytes.len() as u64);
            self.lists[list].length += items.len();
            end += bytes.len() as u64;
        }
        out.flush()
    }

    /// How many items a list has.
    pub fn length(&self, list: usize) -> usize {
        self.lists.get(list).map_or(0, |list| list.length)
    }

    /// One list.
    pub fn read(&self, list: usize) -> io::Result<Vec<T>> {
        let (Some(path), Some(List { pieces, length })) = (&self.path, self.lists.get(list)) else {
            return Ok(Vec::new());
        };
        let (file, mut items) = (File::open(path)?, Vec::with_capacity(*length));
        for piece in pieces {
            let mut bytes = vec![0; (piece.end - piece.start) as usize];
            file.read_exact_at(&mut bytes, piece.start)?;
            items.extend(postcard::from_bytes::<Vec<T>>(&bytes).map_err(io::Error::other)?);
        }
        Ok(items)
    }

    /// Each list in turn, up to the last that has an item.
    pub fn lists(&self) -> impl Iterator<Item = io::Result<Vec<T>>> {
        (0..self.lists.len()).map(|list| self.read(list))
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn lists_on_disk_are_those_in_memory_and_leave_no_file() {
        let (dir, mut rng) =
            (tempfile::tempdir().unwrap(), rand_chacha::ChaCha8Rng::seed_from_u64(1));
        let (mut spool, mut plain) = (Spool::new(dir.path()), vec![Vec::new(); 12]);
        for round in 0..40 {
            let count = rng.random_range(0..30) * (round % 5);
            let item = |_| (2 * rng.random_range(0..5usize), rng.random::<f64>());
            let mut items = Vec::from_iter((0..count).map(item));
            if round % 3 == 0 {
                items.iter_mut().for_each(|item| item.0 = 3);
                spool.extend(3, &items).unwrap();
            } else {
                spool.deal(items.clone(), |item| item.0).unwrap();
            }
            items.into_iter().for_each(|item| plain[item.0].push(item));
            for (list, plain) in plain.iter().enumerate() {
                assert_eq!((&spool.read(list).unwrap(), spool.length(list)), (plain, plain.len()));
            }
        }
        assert_eq!(spool.lists().collect::<io::Result<Vec<_>>>().unwrap(), plain[..9]);
        drop(spool);
        assert_eq!(dir.path().read_dir().unwrap().count(), 0);
    }
}
