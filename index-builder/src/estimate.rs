//! What a build will cost, from a sample of its search space.

use std::fmt;
use std::path::Path;

use trellis_core::chemistry::Resolution;

use crate::buckets::packed_bytes;
use crate::memory::Budget;
use crate::space::Extent;
use crate::{BuildError, ByteSize};

/// The two trellises of one resolution, where peptidoforms share little. Modified peptidoforms
/// share more.
const TRELLIS_BYTES_PER_RESIDUE: f64 = 10.5;
const TRELLIS_BYTES_PER_FORM: f64 = 40.0;
/// A peptidoform's mass, flag, termini and two offsets in the peptide table.
const TABLE_BYTES_PER_FORM: f64 = 19.0;

/// The expected size of a build.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// Targets and decoys.
    pub forms: f64,
    /// The finished index.
    pub index: ByteSize,
    /// Disk used only during the build, for peptidoforms that do not fit in memory.
    pub scratch: ByteSize,
    /// The peak, which is never above the limit.
    pub memory: ByteSize,
}

impl Estimate {
    pub(crate) fn new(
        extent: Extent,
        protein_bytes: u64,
        resolutions: &[Resolution],
        budget: Budget,
    ) -> Self {
        let Extent { peptidoforms, residues, occurrences } = extent;
        let trellises =
            TRELLIS_BYTES_PER_FORM * peptidoforms + TRELLIS_BYTES_PER_RESIDUE * residues;
        let table = TABLE_BYTES_PER_FORM * peptidoforms + residues + 8.0 * occurrences;
        let index = protein_bytes as f64 + table + resolutions.len() as f64 * trellises;
        let packed = packed_bytes(peptidoforms, residues, occurrences);
        // Growing buckets have room to spare, which counts against their share.
        let spills = 1.5 * packed > budget.buckets().bytes() as f64;
        Self {
            forms: peptidoforms,
            index: ByteSize(index as u64),
            scratch: ByteSize(if spills { packed as u64 } else { 0 }),
            memory: budget.peak((packed + 16.0 * occurrences) as u64, index as u64),
        }
    }

    /// Refuses a build that the filesystem of `directory` has no room for.
    pub(crate) fn check_disk(&self, directory: &Path) -> Result<(), BuildError> {
        // Some network and FUSE filesystems cannot say. A write that fails is still caught.
        let Some(disk) = rustix::fs::statvfs(directory).ok().filter(|disk| disk.f_blocks > 0)
        else {
            return Ok(());
        };
        let free = ByteSize(disk.f_bavail.saturating_mul(disk.f_frsize));
        let needed = ByteSize(self.index.0.saturating_add(self.scratch.0));
        if needed > free {
            let (path, forms) = (directory.into(), rounded(self.forms));
            return Err(BuildError::Disk { path, forms, needed, free });
        }
        Ok(())
    }
}

fn rounded(count: f64) -> String {
    match count {
        ..1e6 => format!("{count:.0}"),
        ..1e9 => format!("{:.1} million", count / 1e6),
        ..1e12 => format!("{:.1} billion", count / 1e9),
        _ => format!("{count:.1e}"),
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "about {} forms, {} on disk", rounded(self.forms), self.index)?;
        if self.scratch.0 > 0 {
            write!(out, " (and {} more during the build)", self.scratch)?;
        }
        write!(out, ", up to {} of memory", self.memory)
    }
}
