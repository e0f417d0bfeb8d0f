//! Keeps index format 1 searchable. Its trellises were of another kind, so today's are derived from
//! its peptide table as they are needed, in memory.

mod manifest;
mod table;

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

pub(super) use self::manifest::read_manifest;
pub(super) use self::table::Table;
use super::format::Extent;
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

/// The trellises that were derived lately.
#[derive(Debug)]
pub(super) struct Derived {
    by_part: Vec<Mutex<Option<Block>>>,
    /// The parts that have one, oldest first, and the bytes of all.
    kept: Mutex<(VecDeque<usize>, usize)>,
}

impl Derived {
    pub fn new(parts: usize) -> Self {
        Self { by_part: (0..parts).map(|_| Mutex::default()).collect(), kept: Mutex::default() }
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
        while *bytes > KEPT_BYTES
            && let Some(oldest) = parts.pop_front()
        {
            *bytes -= slot(oldest).take().map_or(0, |block| size_of_val(&*block));
        }
        Ok(block)
    }
}

/// The trellis of the peptidoforms of a table.
pub(super) fn derive(table: &Table, alphabet: &Alphabet) -> Result<Block, Malformed> {
    let path = |id| table.peptidoform(id).map(|it| (alphabet.additive_mass(it.0), it.0));
    let mut paths = (0..table.masses().len()).map(path).collect::<Result<Vec<_>, _>>()?;
    if paths.is_empty() {
        return Err(Malformed("a part has no peptidoforms"));
    }
    let encoded = Encoder::new(alphabet, Folding::WhereItPays)
        .encode(&mut paths, |codes| Lattice::single(codes));
    let bytes = encoded.map_err(|_| Malformed("the masses of a part lie far apart"))?.bytes;
    Ok(bytemuck::pod_collect_to_vec(&bytes).into())
}
