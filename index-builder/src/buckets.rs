//! Gathers peptidoforms by mass bin, in memory up to a limit and in a nameless file beyond it.
//!
//! Peptidoforms arrive in any order and leave sorted. A packed peptidoform is 32-bit words: its
//! bin, decoy flag and number of codes; its number of occurrences; the occurrences; the codes,
//! padded.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bytemuck::{cast_slice, cast_slice_mut};
use trellis_core::chemistry::{Alphabet, Peptidoform, PeptidoformRecord, mass};

use crate::BuildError;

/// How many words a thread gathers before it takes the lock.
const GATHERED_WORDS: usize = 1 << 14;

/// About what `peptidoforms` take when packed, with these sums of residues and occurrences.
pub(crate) fn packed_bytes(peptidoforms: f64, residues: f64, occurrences: f64) -> f64 {
    11.5 * peptidoforms + residues + 8.0 * occurrences
}

fn pack(record: PeptidoformRecord, words: &mut Vec<u32>) {
    let codes = record.peptidoform.0;
    let flags = u32::from(record.is_decoy) << 8 | codes.len() as u32;
    words.extend([mass::mass_bin(record.mass) << 16 | flags, record.occurrences.len() as u32]);
    words.extend_from_slice(cast_slice(record.occurrences));
    let start = words.len();
    words.resize(start + codes.len().div_ceil(4), 0);
    cast_slice_mut(&mut words[start..])[..codes.len()].copy_from_slice(codes);
}

/// The words of each packed peptidoform.
fn packed_peptidoforms(mut words: &[u32]) -> impl Iterator<Item = &[u32]> {
    std::iter::from_fn(move || {
        let &[head, occurrences] = words.first_chunk()?;
        words.split_off(..2 + 2 * occurrences as usize + usize::from(head as u8).div_ceil(4))
    })
}

/// The peptidoforms of a bin that [`Bucket::load`] gave, by mass and then codes.
pub(crate) fn sorted_records<'a>(
    words: &'a [u32],
    alphabet: &Alphabet,
) -> Vec<PeptidoformRecord<'a>> {
    let mut records = Vec::with_capacity(packed_peptidoforms(words).count());
    records.extend(packed_peptidoforms(words).map(|packed| {
        let (occurrences, codes) = packed[2..].split_at(2 * packed[1] as usize);
        let peptidoform = Peptidoform(&cast_slice(codes)[..usize::from(packed[0] as u8)]);
        let (is_decoy, occurrences) = (packed[0] >> 8 & 1 == 1, cast_slice(occurrences));
        PeptidoformRecord { mass: alphabet.mass(peptidoform), peptidoform, is_decoy, occurrences }
    }));
    records.sort_unstable_by(|a, b| {
        a.mass.total_cmp(&b.mass).then_with(|| a.peptidoform.cmp(&b.peptidoform))
    });
    records
}

/// The peptidoforms of one mass bin.
#[derive(Clone, Default)]
pub(crate) struct Bucket {
    words: Vec<u32>,
    /// The byte offset and the number of words of each part in the file.
    spilled: Vec<(u64, usize)>,
    pub(crate) peptidoforms: u64,
    pub(crate) residues: u64,
}

impl Bucket {
    fn total_words(&self) -> usize {
        self.words.len() + self.spilled.iter().map(|part| part.1).sum::<usize>()
    }

    /// What it takes once loaded and sorted.
    pub(crate) fn sorted_bytes(&self) -> u64 {
        4 * self.total_words() as u64 + self.peptidoforms * size_of::<PeptidoformRecord>() as u64
    }

    /// Takes out all its packed peptidoforms.
    pub(crate) fn load(&mut self, spill: &Spill) -> Result<Vec<u32>, BuildError> {
        let total = self.total_words();
        let mut words = std::mem::take(&mut self.words);
        words.reserve_exact(total - words.len());
        for (offset, length) in std::mem::take(&mut self.spilled) {
            let start = words.len();
            words.resize(start + length, 0);
            let read = spill.file.read_exact_at(cast_slice_mut(&mut words[start..]), offset);
            read.map_err(BuildError::io("read back forms from", &spill.directory))?;
        }
        Ok(words)
    }
}

/// The file for peptidoforms that do not fit in memory. It goes when the process does.
pub(crate) struct Spill {
    file: File,
    directory: PathBuf,
    pub(crate) bytes: u64,
}

struct Store {
    buckets: Vec<Bucket>,
    spill: Spill,
    held_bytes: u64,
    limit_bytes: u64,
}

impl Store {
    fn add(&mut self, words: &[u32]) -> Result<(), BuildError> {
        for packed in packed_peptidoforms(words) {
            let bucket = &mut self.buckets[(packed[0] >> 16) as usize];
            let capacity = bucket.words.capacity();
            bucket.words.extend_from_slice(packed);
            bucket.peptidoforms += 1;
            bucket.residues += u64::from(packed[0] as u8) - 2;
            self.held_bytes += 4 * (bucket.words.capacity() - capacity) as u64;
            if self.held_bytes > self.limit_bytes {
                self.spill_all().map_err(|cause| {
                    BuildError::io("set forms aside in", &self.spill.directory)(cause)
                })?;
            }
        }
        Ok(())
    }

    fn spill_all(&mut self) -> io::Result<()> {
        let mut file = BufWriter::with_capacity(1 << 18, &self.spill.file);
        for bucket in self.buckets.iter_mut().filter(|bucket| !bucket.words.is_empty()) {
            let words = std::mem::take(&mut bucket.words);
            file.write_all(cast_slice(&words))?;
            bucket.spilled.push((self.spill.bytes, words.len()));
            self.spill.bytes += 4 * words.len() as u64;
        }
        self.held_bytes = 0;
        file.flush()
    }
}

/// A bucket per mass bin, which many threads fill.
pub(crate) struct Buckets(Mutex<Store>);

impl Buckets {
    pub(crate) fn new(directory: &Path, limit_bytes: u64) -> Result<Self, BuildError> {
        let file = tempfile::tempfile_in(directory)
            .map_err(BuildError::io("create a file in", directory))?;
        let spill = Spill { file, directory: directory.into(), bytes: 0 };
        let buckets = vec![Bucket::default(); mass::mass_bin(mass::MAX_PEPTIDE_MASS) as usize + 1];
        Ok(Self(Mutex::new(Store { buckets, spill, held_bytes: 0, limit_bytes })))
    }

    pub(crate) fn filler(&self) -> Filler<'_> {
        Filler { buckets: self, words: Vec::new(), outcome: Ok(()) }
    }

    /// The buckets that have peptidoforms, in ascending mass.
    pub(crate) fn finish(self) -> (Vec<Bucket>, Spill) {
        let mut store = self.0.into_inner().expect("no holder of the lock panics");
        store.buckets.retain(|bucket| bucket.peptidoforms > 0);
        (store.buckets, store.spill)
    }
}

/// One thread's way into the buckets. [`Filler::finish`] reports the first failure.
pub(crate) struct Filler<'a> {
    buckets: &'a Buckets,
    words: Vec<u32>,
    outcome: Result<(), BuildError>,
}

impl Filler<'_> {
    pub(crate) fn push(&mut self, record: PeptidoformRecord) {
        pack(record, &mut self.words);
        if self.words.len() >= GATHERED_WORDS {
            self.hand_over();
        }
    }

    fn hand_over(&mut self) {
        if self.outcome.is_ok() {
            let mut store = self.buckets.0.lock().expect("no holder of the lock panics");
            self.outcome = store.add(&self.words);
        }
        self.words.clear();
    }

    pub(crate) fn finish(mut self) -> Result<(), BuildError> {
        self.hand_over();
        self.outcome
    }
}
