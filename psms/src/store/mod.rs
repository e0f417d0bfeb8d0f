//! The matches of a search, as a list of blocks in order of file and spectrum.
//!
//! Few blocks are held in memory, and many are read from a file whenever a stage passes over them.
//! A stage cannot tell which, so no row depends on the memory limit.

mod collector;
mod file;

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::collector::Collector;
pub(crate) use self::file::{BlockFile, Place};
use crate::in_order::in_order;
use crate::{Block, Psm, SpectrumInfo};

/// What is known of a block without reading it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Outline {
    pub file: u32,
    pub spectra: u32,
    /// One for each peptide of each spectrum.
    pub winners: u32,
}

impl Outline {
    pub fn of(block: &Block) -> Self {
        Self {
            file: block.spectra.first().map_or(0, |spectrum| spectrum.file),
            spectra: block.spectra.len() as u32,
            winners: block.psms.chunk_by(Psm::compete).count() as u32,
        }
    }
}

/// The spectra that have a PSM, with those PSMs. Only one that is on disk can fail.
#[derive(Debug, Default)]
pub struct Store {
    pub(crate) outlines: Vec<Outline>,
    /// For each block, how many eligible PSMs each spectrum came with. A part that is only being read
    /// has no such lists.
    pub(crate) eligible: Vec<Box<[u8]>>,
    /// Every block, or none.
    pub(crate) held: Vec<Block>,
    /// It has every block, unless they are held.
    pub(crate) file: Option<BlockFile>,
}

impl From<Vec<Block>> for Store {
    fn from(mut held: Vec<Block>) -> Self {
        // A merge may hold thousands of stores, each with a last block that had room for more.
        held.last_mut().into_iter().for_each(|block| block.psms.shrink_to_fit());
        let mut store = Self::default();
        store.outline(&held);
        Self { held, ..store }
    }
}

impl Store {
    /// Takes note of blocks that are about to be added.
    fn outline(&mut self, blocks: &[Block]) {
        let count =
            |psms: &[Psm]| psms.iter().filter(|psm| psm.is_eligible()).count().min(255) as u8;
        let both = |block: &Block| (Outline::of(block), block.by_spectrum().map(count).collect());
        let (outlines, eligible): (Vec<_>, Vec<_>) = blocks.par_iter().map(both).unzip();
        self.outlines.extend(outlines);
        self.eligible.extend(eligible);
    }

    /// How many spectra it has.
    pub fn spectra(&self) -> usize {
        self.outlines.iter().map(|it| it.spectra as usize).sum()
    }

    /// The positions of all blocks.
    pub fn blocks(&self) -> Range<usize> {
        0..self.outlines.len()
    }

    /// Those of one spectrum file.
    pub fn blocks_of(&self, file: u32) -> Range<usize> {
        let start = self.outlines.partition_point(|it| it.file < file);
        start..self.outlines.partition_point(|it| it.file <= file)
    }

    /// How many spectra come before each block, and then how many there are.
    pub fn spectra_before(&self) -> Vec<usize> {
        self.running_total(|it| it.spectra)
    }

    /// The same for winners, of which each peptide of each spectrum has one.
    pub fn winners_before(&self) -> Vec<usize> {
        self.running_total(|it| it.winners)
    }

    fn running_total(&self, count: fn(&Outline) -> u32) -> Vec<usize> {
        let mut totals = vec![0];
        for (at, outline) in self.outlines.iter().enumerate() {
            totals.push(totals[at] + count(outline) as usize);
        }
        totals
    }

    /// All blocks, unless they are on disk.
    pub fn held(&self) -> Option<&[Block]> {
        self.on_disk().is_none().then_some(&self.held)
    }

    fn on_disk(&self) -> Option<&BlockFile> {
        self.file.as_ref().filter(|_| self.held.len() < self.outlines.len())
    }

    /// One block.
    pub fn block(&self, at: usize) -> io::Result<Cow<'_, Block>> {
        self.on_disk()
            .map_or_else(|| Ok(Cow::Borrowed(&self.held[at])), |it| it.block(at).map(Cow::Owned))
    }

    /// Its spectra alone, which are far quicker to read.
    pub fn spectra_in(&self, at: usize) -> io::Result<Cow<'_, [SpectrumInfo]>> {
        match self.on_disk() {
            Some(file) => file.spectra(at).map(Cow::Owned),
            None => Ok(Cow::Borrowed(&self.held[at].spectra)),
        }
    }

    /// For each of those spectra, how many eligible PSMs the search gave it, up to 255.
    pub fn eligible_in(&self, at: usize) -> &[u8] {
        &self.eligible[at]
    }

    /// Calls `make` on all threads with the position of each of `blocks` and that block. `take` gets
    /// the results in order.
    pub fn scan<'s, Made: Send>(
        &'s self,
        blocks: Range<usize>,
        make: impl Fn(usize, Cow<'s, Block>) -> Made + Sync,
        take: impl FnMut(Made) -> io::Result<()> + Send,
    ) -> io::Result<()> {
        in_order(blocks, |at| Ok(make(at, self.block(at)?)), take)
    }

    /// Gives `take` each of `blocks` in turn.
    pub fn each(
        &self,
        blocks: Range<usize>,
        mut take: impl FnMut(&Block) -> io::Result<()> + Send,
    ) -> io::Result<()> {
        self.scan(blocks, |_, block| block, |block| take(&block))
    }

    /// Changes each block, given its position. It must keep its spectra and their numbers of
    /// peptides. Blocks on disk move to a new temporary file beside their old one.
    pub fn update(&mut self, change: impl Fn(usize, &mut Block) + Sync) -> io::Result<()> {
        let Some(old) = self.on_disk() else {
            let blocks = self.held.par_iter_mut().enumerate().with_max_len(1);
            blocks.for_each(|(at, block)| change(at, block));
            self.file = None;
            return Ok(());
        };
        let mut new = BlockFile::create(old.path().parent().unwrap_or(Path::new("")))?;
        let encode = |at| {
            let mut block = old.block(at)?;
            change(at, &mut block);
            file::encode(&block)
        };
        in_order(self.blocks(), encode, |bytes| new.push(&bytes))?;
        self.file = Some(new);
        Ok(())
    }
}
