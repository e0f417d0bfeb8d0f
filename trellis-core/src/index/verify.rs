//! Checks a whole index, beyond what a search needs before it uses a block.

use super::proteins::PER_BLOCK;
use super::{Buffer, Index, IndexError, TrellisSet};
use crate::sections::Malformed;
use crate::trellis::Trellis;

impl Index {
    /// Reads every protein.
    pub fn verify_proteins(&self) -> Result<(), IndexError> {
        let count = u32::try_from(self.contents().proteins).unwrap_or(u32::MAX);
        for first in (0..count).step_by(PER_BLOCK) {
            self.proteins(&(first..count).take(PER_BLOCK).collect::<Vec<_>>())?;
        }
        Ok(())
    }

    /// Reads every peptidoform and trellis of a part.
    pub fn verify_part(&self, part: usize, buffer: &mut Buffer) -> Result<(), IndexError> {
        let peptidoforms = self.peptidoforms(part, buffer)?;
        let count = peptidoforms.masses().len();
        let check_peptidoform = |id| {
            let record = peptidoforms.record(id)?;
            let known = record
                .occurrences
                .iter()
                .all(|at| u64::from(at.protein) < self.contents().proteins);
            let sound = known && record.mass == self.alphabet().mass(record.peptidoform);
            sound.then_some(()).ok_or(Malformed("a form has the wrong mass or an unknown protein"))
        };
        (0..count).try_for_each(check_peptidoform).map_err(|cause| self.malformed(part, cause))?;
        for set in TrellisSet::all(&self.contents().resolutions) {
            verify_paths(&self.trellis(set, part, buffer)?, count)
                .map_err(|cause| self.malformed(part, cause))?;
        }
        Ok(())
    }
}

/// Every path must have its own rank, and every peptidoform one path.
fn verify_paths(trellis: &Trellis, peptidoforms: usize) -> Result<(), Malformed> {
    let mut paths = vec![1];
    for node in 1..=trellis.root() {
        let mut before = 0;
        for &exit in trellis.exits(node)? {
            if usize::from(exit.skipped) != before {
                return Err(Malformed("the paths of a node are miscounted"));
            }
            before += paths[usize::from(trellis.run(node, exit)?.to)];
        }
        paths.push(before);
    }
    let mut named = Vec::with_capacity(peptidoforms);
    for rank in 0..paths[usize::from(trellis.root())] {
        named.extend(trellis.path_peptidoforms(rank)?);
    }
    named.sort_unstable();
    named
        .into_iter()
        .eq(0..peptidoforms)
        .then_some(())
        .ok_or(Malformed("the paths do not name each form once"))
}
