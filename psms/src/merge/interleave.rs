//! Reads the shards of one spectrum file together, and gives its spectra in order.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};
use std::ops::Range;

use rayon::prelude::*;

use crate::in_order::batch_size;
use crate::{MergeError, Part, ProteinInfo, Psm, SpectrumInfo};

type Matched = (SpectrumInfo, Vec<Psm>);

/// What a part has still to give of one spectrum file.
pub(super) struct Cursor<'a> {
    part: &'a Part,
    proteins: &'a BTreeMap<u32, ProteinInfo>,
    unread: Range<usize>,
    read: VecDeque<Matched>,
}

impl<'a> Cursor<'a> {
    pub fn new(part: &'a Part, file: u32, proteins: &'a BTreeMap<u32, ProteinInfo>) -> Self {
        Self { part, proteins, unread: part.results.matches.blocks_of(file), read: VecDeque::new() }
    }

    /// The position in the file of its next spectrum. If it has to read, it reads `ahead` blocks.
    fn peek(&mut self, ahead: usize) -> Result<Option<u64>, MergeError> {
        while self.read.is_empty() && !self.unread.is_empty() {
            let read = |at| Ok(self.part.block(at, self.proteins)?.into_spectra().collect());
            let blocks = Vec::from_iter(self.unread.clone().take(ahead));
            self.unread.start += blocks.len();
            let blocks: Vec<Vec<Matched>> =
                blocks.into_par_iter().map(read).collect::<Result<_, MergeError>>()?;
            self.read.extend(blocks.into_iter().flatten());
        }
        Ok(self.read.front().map(|(spectrum, _)| spectrum.index))
    }
}

pub(super) struct Interleaved<'a> {
    cursors: Vec<Cursor<'a>>,
    /// The position in the file of a cursor's next spectrum, and which cursor that is.
    waiting: BinaryHeap<Reverse<(u64, usize)>>,
    /// The cursors that are neither waiting nor at their end.
    moved: Range<usize>,
}

impl<'a> Interleaved<'a> {
    pub fn new(cursors: Vec<Cursor<'a>>) -> Self {
        Self { moved: 0..cursors.len(), cursors, waiting: BinaryHeap::new() }
    }
}

impl Iterator for Interleaved<'_> {
    type Item = Result<Matched, MergeError>;

    fn next(&mut self) -> Option<Self::Item> {
        let ahead = batch_size().div_ceil(self.cursors.len());
        for at in &mut self.moved {
            match self.cursors[at].peek(ahead) {
                Ok(index) => self.waiting.extend(index.map(|index| Reverse((index, at)))),
                Err(error) => return Some(Err(error)),
            }
        }
        let Reverse((_, at)) = self.waiting.pop()?;
        self.moved = at..at + 1;
        self.cursors[at].read.pop_front().map(Ok)
    }
}
