//! Looks up the proteins of the PSMs: whether they are decoys, their names, flanking residues and
//! I/L spellings.

use std::collections::BTreeMap;

use rayon::prelude::*;
use trellis_core::chemistry::Occurrence;
use trellis_core::index::{Buffer, Index, IndexError};

use psms::{Origin, ProteinInfo, Psm};

/// Proteins are held in memory this many at a time.
const AT_ONCE: usize = 4096;
/// A PSM with a larger mass shift keeps this many residues on either side.
const LEAST_RESIDUE_DA: f64 = 50.0;
const FLANK: usize = 10;

/// By their position in the index.
pub(crate) type Proteins = BTreeMap<u32, ProteinInfo>;

/// Adds the proteins of `psms` to `proteins`.
pub(crate) fn resolve(
    index: &Index,
    psms: &mut [Psm],
    proteins: &mut Proteins,
) -> Result<(), IndexError> {
    find_places(index, psms)?;
    read_proteins(index, psms, proteins)
}

/// Gives each PSM its decoy label and its origins, without their flanks.
fn find_places(index: &Index, psms: &mut [Psm]) -> Result<(), IndexError> {
    let mut by_block: Vec<(u32, &mut Psm)> =
        psms.par_iter_mut().map(|psm| (index.parents_block(psm.peptidoform()), psm)).collect();
    by_block.par_sort_unstable_by_key(|entry| entry.0);
    let look_up = |buffer: &mut Buffer, (_, psm): (u32, &mut Psm)| {
        let parents = index.parents(psm.peptidoform(), buffer)?;
        let origin = |&Occurrence { protein, start }| Origin {
            protein,
            start,
            before: b'-',
            after: b'-',
            spelling: 0,
        };
        (psm.is_decoy, psm.origins) =
            (parents.is_decoy, parents.occurrences.iter().map(origin).collect());
        Ok(())
    };
    by_block.into_par_iter().try_for_each_init(Buffer::default, look_up)
}

fn read_proteins(
    index: &Index,
    psms: &mut [Psm],
    proteins: &mut Proteins,
) -> Result<(), IndexError> {
    let mut places: Vec<(u32, u32, u32)> = Vec::with_capacity(psms.len());
    for (at, psm) in (0..).zip(&*psms) {
        places.extend((0..).zip(&psm.origins).map(|(nth, origin)| (origin.protein, at, nth)));
    }
    places.sort_unstable_by_key(|place| place.0);
    let by_protein: Vec<_> = places.chunk_by(|a, b| a.0 == b.0).collect();
    let mut spellings: BTreeMap<(u32, String), Vec<u32>> = BTreeMap::new();
    for some in by_protein.chunks(AT_ONCE) {
        let ids: Vec<u32> = some.iter().map(|places| places[0].0).collect();
        for ((id, protein), places) in index.proteins(&ids)?.into_iter().zip(some) {
            for &(_, at, nth) in *places {
                let psm = &mut psms[at as usize];
                let (start, length) =
                    (psm.origins[nth as usize].start as usize, psm.peptidoform().residues().len());
                let flank =
                    |at: usize| protein.sequence.get(at).copied().filter(u8::is_ascii_uppercase);
                let origin = &mut psm.origins[nth as usize];
                origin.before = start.checked_sub(1).and_then(flank).unwrap_or(b'-');
                origin.after = flank(start + length).unwrap_or(b'-');

                if nth == 0 && psm.mass_shift() > LEAST_RESIDUE_DA {
                    psm.flanks = flanks(&protein.sequence, start, length).into();
                }

                // A generated decoy is not spelled anywhere.
                let spelled = protein
                    .sequence
                    .get(start..start + length)
                    .filter(|_| psm.is_decoy == protein.is_decoy);
                let letters = psm
                    .peptidoform()
                    .residues()
                    .iter()
                    .map(|&code| &index.alphabet().symbol(code).letter);
                if let Some(spelled) = spelled.filter(|spelled| !spelled.iter().eq(letters)) {
                    let spelled = String::from_utf8_lossy(spelled).into_owned();
                    spellings.entry((at, spelled)).or_default().push(nth);
                }
            }
            let length = protein.sequence.len() as u32;
            let (accession, description) = (protein.accession, protein.description);
            let (is_decoy, is_contaminant) = (protein.is_decoy, protein.is_contaminant);
            proteins.insert(
                id,
                ProteinInfo { accession, description, length, is_decoy, is_contaminant },
            );
        }
    }
    for ((at, spelling), places) in spellings {
        let Psm { other_spellings: all, origins, .. } = &mut psms[at as usize];
        *all = if all.is_empty() { spelling } else { format!("{all};{spelling}") }.into();
        let number = u16::try_from(all.split(';').count()).unwrap_or(0);
        places.iter().for_each(|&nth| origins[nth as usize].spelling = number);
    }
    Ok(())
}

/// `AKR.GLK` for a peptide between those residues.
fn flanks(protein: &[u8], start: usize, length: usize) -> String {
    let before = protein.get(..start).unwrap_or_default().iter().rev();
    let after = protein.get(start + length..).unwrap_or_default().iter();
    let mut before: Vec<&u8> =
        before.take(FLANK).take_while(|it| it.is_ascii_uppercase()).collect();
    before.reverse();
    let after = after.take(FLANK).take_while(|it| it.is_ascii_uppercase());
    before.into_iter().chain(b".").chain(after).map(|&letter| char::from(letter)).collect()
}
