//! Looks up the proteins of the PSMs: whether they are decoys, their names, flanking residues and
//! I/L spellings.

use std::collections::BTreeMap;

use rayon::prelude::*;
use trellis_core::chemistry::{Alphabet, Occurrence, Protein};
use trellis_core::index::{Buffer, Index, IndexError};

use psms::{Origin, ProteinInfo, Psm};

use crate::search::BySpectrum;

/// Proteins are held in memory this many at a time.
const AT_ONCE: usize = 1 << 15;
const PER_TASK: usize = 512;
/// A PSM with a larger mass shift keeps this many residues on either side.
const LEAST_RESIDUE_DA: f64 = 50.0;
const FLANK: usize = 10;

/// By their position in the index.
pub(crate) type Proteins = BTreeMap<u32, ProteinInfo>;

/// Adds the proteins of `psms` to `proteins`.
pub(crate) fn resolve(
    index: &Index,
    psms: &mut BySpectrum,
    proteins: &mut Proteins,
) -> Result<(), IndexError> {
    let mut psms = by_block(index, psms);
    find_places(index, &mut psms)?;
    read_proteins(index, &mut psms, proteins)
}

/// In an order that reads each block of the index once. It is also near to the order of mass in which
/// they were made, and lie in memory.
fn by_block<'a>(index: &Index, psms: &'a mut BySpectrum) -> Vec<&'a mut Psm> {
    let all = Vec::from_iter(psms.iter_mut().flatten()).into_par_iter();
    let mut all: Vec<_> = all.map(|psm| (index.parents_block(psm.peptidoform()), psm)).collect();
    all.par_sort_unstable_by_key(|entry| entry.0);
    all.into_iter().map(|entry| entry.1).collect()
}

/// Gives each PSM its decoy label and its origins, without their flanks.
fn find_places(index: &Index, psms: &mut [&mut Psm]) -> Result<(), IndexError> {
    let look_up = |buffer: &mut Buffer, psm: &mut &mut Psm| {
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
    psms.par_iter_mut().try_for_each_init(Buffer::default, look_up)
}

fn read_proteins(
    index: &Index,
    psms: &mut [&mut Psm],
    proteins: &mut Proteins,
) -> Result<(), IndexError> {
    let named = psms.par_iter().flat_map_iter(|psm| psm.origins.iter().map(|it| it.protein));
    let mut ids: Vec<u32> = named.collect();
    ids.par_sort_unstable();
    ids.dedup();
    let mut spellings: BTreeMap<(usize, String), Vec<usize>> = BTreeMap::new();
    for ids in ids.chunks(AT_ONCE) {
        let read: Result<Vec<_>, _> =
            ids.par_chunks(PER_TASK).map(|it| index.proteins(it)).collect();
        let read: Vec<Protein> = read?.into_iter().flat_map(BTreeMap::into_values).collect();
        let describe = |(at, psm): (usize, &mut &mut Psm)| {
            let count = psm.origins.len();
            let in_protein = |nth: usize| {
                let protein = &read[ids.binary_search(&psm.origins[nth].protein).ok()?];
                let spelled = describe_origin(index.alphabet(), psm, nth, protein)?;
                Some(((at, spelled), nth))
            };
            (0..count).filter_map(in_protein).collect::<Vec<_>>()
        };
        let others: Vec<_> = psms.par_iter_mut().enumerate().flat_map_iter(describe).collect();
        others.into_iter().for_each(|(key, nth)| spellings.entry(key).or_default().push(nth));
        let info = |(&id, protein): (&u32, Protein)| {
            let length = protein.sequence.len() as u32;
            let Protein { accession, description, is_decoy, is_contaminant, .. } = protein;
            (id, ProteinInfo { accession, description, length, is_decoy, is_contaminant })
        };
        let infos: Vec<_> = ids.par_iter().zip(read).map(info).collect();
        match proteins.is_empty() {
            true => *proteins = infos.into_iter().collect(),
            false => proteins.extend(infos),
        }
    }
    for ((at, spelling), places) in spellings {
        let Psm { other_spellings: all, origins, .. } = &mut *psms[at];
        *all = if all.is_empty() { spelling } else { format!("{all};{spelling}") }.into();
        let number = u16::try_from(all.split(';').count()).unwrap_or(0);
        places.iter().for_each(|&nth| origins[nth].spelling = number);
    }
    Ok(())
}

/// Gives the `nth` origin of a PSM its flanks. Returns how `protein` spells it, if that differs.
fn describe_origin(
    alphabet: &Alphabet,
    psm: &mut Psm,
    nth: usize,
    protein: &Protein,
) -> Option<String> {
    let (start, length) = (psm.origins[nth].start as usize, psm.peptidoform().residues().len());
    let flank = |at: usize| protein.sequence.get(at).copied().filter(u8::is_ascii_uppercase);
    psm.origins[nth].before = start.checked_sub(1).and_then(flank).unwrap_or(b'-');
    psm.origins[nth].after = flank(start + length).unwrap_or(b'-');
    if nth == 0 && psm.mass_shift() > LEAST_RESIDUE_DA {
        psm.flanks = flanks(&protein.sequence, start, length).into();
    }

    // A generated decoy is not spelled anywhere.
    let spelled =
        protein.sequence.get(start..start + length).filter(|_| psm.is_decoy == protein.is_decoy)?;
    let letters = psm.peptidoform().residues().iter().map(|&code| alphabet.letter(code));
    (!spelled.iter().copied().eq(letters)).then(|| String::from_utf8_lossy(spelled).into_owned())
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
