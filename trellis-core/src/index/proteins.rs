//! The blocks of the protein file.

use crate::chemistry::Protein;
use crate::sections::{Malformed, Sections, put, span};

/// The number of proteins in every block but the last.
pub(super) const PER_BLOCK: usize = 256;
const DECOY: u8 = 1;
const CONTAMINANT: u8 = 2;

pub(super) fn encode(proteins: &[Protein]) -> std::io::Result<Vec<u8>> {
    let (mut starts, mut text) = (vec![0], Vec::new());
    for protein in proteins {
        let Protein { accession, description, sequence, .. } = protein;
        for field in [accession.as_bytes(), description.as_bytes(), sequence] {
            text.extend_from_slice(field);
            starts.push(u32::try_from(text.len()).map_err(std::io::Error::other)?);
        }
    }
    let mut block = Vec::new();
    put(&mut block, &[proteins.len() as u32, text.len() as u32]);
    put(&mut block, &starts);
    let flags =
        |p: &Protein| u8::from(p.is_decoy) * DECOY + u8::from(p.is_contaminant) * CONTAMINANT;
    block.extend(proteins.iter().map(flags));
    put(&mut block, &text);
    Ok(block)
}

pub(super) fn decode(block: &[u8], at: usize) -> Result<Protein, Malformed> {
    let mut block = Sections(block);
    let [proteins, text] = block.counts()?;
    let starts: &[u32] = block.array(3 * proteins + 1)?;
    let flags = *block.array::<u8>(proteins)?.get(at).ok_or(Malformed("no such protein"))?;
    let text: &[u8] = block.array(text)?;
    let field = |field| span(text, starts, 3 * at + field).map(<[u8]>::to_vec);
    let string = |bytes| String::from_utf8(bytes).map_err(|_| Malformed("a header is not text"));
    Ok(Protein {
        accession: string(field(0)?)?,
        description: string(field(1)?)?,
        sequence: field(2)?,
        is_decoy: flags & DECOY != 0,
        is_contaminant: flags & CONTAMINANT != 0,
    })
}
