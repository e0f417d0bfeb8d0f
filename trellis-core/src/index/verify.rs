//! Checks a whole index, beyond what a search needs before it uses a block.

use super::reader::Format;
use super::sequences::Sequences;
use super::{Buffer, Index, IndexError};
use crate::sections::Malformed;

impl Index {
    /// Reads every protein, and the dictionary of sequences.
    #[doc(hidden)]
    pub fn verify_proteins(&self) -> Result<(), IndexError> {
        self.protein_blocks().try_for_each(|block| block.map(drop))?;
        let (Format::Two { sequences: file }, mut buffer) = (&self.format, Buffer::default())
        else {
            return Ok(());
        };
        for (at, band) in self.manifest.bands.iter().enumerate() {
            (Sequences::from_bytes(file.block(at, band.block, &mut buffer)?))
                .and_then(|sequences| sequences.verify(band.sequences, self.contents().proteins))
                .map_err(|cause| file.malformed(band.block, cause))?;
        }
        Ok(())
    }

    /// Reads every block of a part, and checks the masses and the number of its peptidoforms.
    #[doc(hidden)]
    pub fn verify_part(&self, part: usize, buffer: &mut Buffer) -> Result<(), IndexError> {
        let paths = match &self.format {
            Format::One { tables, unused, .. } => {
                let mut paths = 0;
                for at in tables.of_part[part].clone() {
                    for (file, blocks) in unused {
                        file.block(at, blocks[at], buffer)?;
                    }
                    let table = self.table(tables, at, buffer)?;
                    let count = table.verify(self.alphabet(), self.contents().proteins);
                    paths += count.map_err(|cause| self.malformed(part, cause))?;
                }
                Ok(paths)
            }
            Format::Two { .. } => {
                let trellis = self.trellis(part, buffer)?;
                trellis.verify(self.alphabet()).map(|()| trellis.paths(0..trellis.groups()))
            }
        };
        let counted = |paths| match paths == u64::from(self.parts()[part].peptidoforms) {
            true => Ok(()),
            false => Err(Malformed("the number of peptidoforms is wrong")),
        };
        paths.and_then(counted).map_err(|cause| self.malformed(part, cause))
    }
}
