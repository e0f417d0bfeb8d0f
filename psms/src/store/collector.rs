//! Fills a store as a search or a merge finds its blocks.

use std::io;
use std::path::Path;

use rayon::prelude::*;
use search_settings::MemoryLimit;

use super::{BlockFile, Store};
use crate::Block;

/// A block takes about this many times as much memory as disk.
const MEMORY_PER_DISK: u64 = 2;

/// A store that is being filled. The default holds every block in memory, and writes none.
#[derive(Debug, Default)]
pub struct Collector {
    store: Store,
    /// Once its file is longer than this, the store holds no block.
    most_held: u64,
}

impl Collector {
    /// Writes every block to a file in `scratch`, which [`crate::Results::save`] makes a part of.
    pub fn on_disk(scratch: &Path, limit: MemoryLimit) -> io::Result<Self> {
        let store = Store { file: Some(BlockFile::create(scratch)?), ..Store::default() };
        Ok(Self { store, most_held: limit.for_matches() / MEMORY_PER_DISK })
    }

    /// `blocks` follow those that it has.
    pub fn extend(&mut self, mut blocks: Vec<Block>) -> io::Result<()> {
        let holds_all = self.store.held.len() == self.store.outlines.len();
        self.store.outline(&blocks);
        let Store { held, file, .. } = &mut self.store;
        if let Some(file) = file {
            file.extend(&blocks)?;
            if !holds_all || file.end > self.most_held {
                std::mem::take(held).into_par_iter().chain(blocks).for_each(drop);
                return Ok(());
            }
        }
        held.append(&mut blocks);
        Ok(())
    }

    /// Drops the blocks of a spectrum file and of all later ones.
    pub fn forget(&mut self, file: u32) -> io::Result<()> {
        let count = self.store.blocks_of(file).start;
        self.store.outlines.truncate(count);
        self.store.eligible.truncate(count);
        self.store.held.truncate(count);
        self.store.file.as_mut().map_or(Ok(()), |file| file.truncate(count))
    }

    /// What it has collected.
    pub fn finish(self) -> Store {
        self.store
    }
}
