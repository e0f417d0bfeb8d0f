//! What a build will cost, from a sample of its search space.

use std::fmt;
use std::path::Path;

use crate::memory::Budget;
use crate::space::Extent;
use crate::{BuildError, ByteSize};

/// Spread evenly over all mass bins, so many would still be more than each can count.
const MOST_PEPTIDOFORMS: f64 = 7e13;
/// A sequence in the dictionary, and each of its occurrences if it has several.
const SEQUENCE_BYTES: f64 = 10.0;
const LISTED_OCCURRENCE_BYTES: f64 = 12.0;
/// An occurrence, as the digest leaves it.
const DIGESTED_BYTES: f64 = 16.0;

/// The expected size of a build.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// Targets and decoys.
    pub forms: f64,
    /// The finished index.
    pub index: ByteSize,
    /// Disk used only during the build, for peptides that do not fit in memory.
    pub scratch: ByteSize,
    /// The peak, which is never above the limit.
    pub memory: ByteSize,
}

impl Estimate {
    pub(crate) fn new(extent: Extent, protein_bytes: u64, budget: Budget) -> Self {
        let dictionary =
            SEQUENCE_BYTES * extent.sequences + LISTED_OCCURRENCE_BYTES * extent.listed_occurrences;
        let index = protein_bytes as f64 + dictionary + extent.trellis_bytes;
        let buckets = [
            (DIGESTED_BYTES * extent.occurrences, budget.peptides()),
            (extent.packed_bytes, budget.lattices()),
        ];
        // Growing buckets have room to spare, which counts against their share.
        let spilled = buckets.iter().filter(|(bytes, share)| 1.5 * bytes > share.bytes() as f64);
        Self {
            forms: extent.peptidoforms,
            index: ByteSize(index as u64),
            scratch: ByteSize(spilled.map(|it| it.0).sum::<f64>() as u64),
            memory: budget.peak((1.5 * (buckets[0].0 + buckets[1].0)) as u64, index as u64),
        }
    }

    /// Refuses a build that the filesystem of `directory` has no room for, or the format.
    pub(crate) fn check_disk(&self, directory: &Path) -> Result<(), BuildError> {
        if self.forms > MOST_PEPTIDOFORMS {
            let cause = format!(
                "about {} peptidoforms are more than an index can count",
                rounded(self.forms)
            );
            return Err(BuildError::too_large(directory, cause));
        }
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
        write!(out, "about {} peptidoforms, {} on disk", rounded(self.forms), self.index)?;
        if self.scratch.0 > 0 {
            write!(out, " (and {} more during the build)", self.scratch)?;
        }
        write!(out, ", up to {} of memory", self.memory)
    }
}
