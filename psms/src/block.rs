//! Some spectra of one file with their PSMs: the unit in which matches are stored and streamed.

use std::mem::take;

use rayon::prelude::*;

use crate::{Psm, SpectrumInfo};

/// A block takes no further spectrum once it has this many PSMs.
const FULL: usize = 1024;

/// Spectra of one file, in order, each with all its PSMs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Block {
    /// Each has a PSM.
    pub spectra: Vec<SpectrumInfo>,
    /// By spectrum, then peptide number, then charge, then rank.
    pub psms: Vec<Psm>,
}

/// A PSM with its spectrum, outside any block.
#[derive(Clone, Debug, PartialEq)]
pub struct Match {
    /// Without its peaks.
    pub spectrum: SpectrumInfo,
    /// Its `spectrum` field means nothing here.
    pub psm: Psm,
}

impl Block {
    /// The spectrum of one of its PSMs.
    pub fn spectrum(&self, psm: &Psm) -> &SpectrumInfo {
        &self.spectra[psm.spectrum as usize]
    }

    /// The PSMs of each of [`Self::spectra`].
    pub fn by_spectrum(&self) -> impl Iterator<Item = &[Psm]> {
        self.psms.chunk_by(|a, b| a.spectrum == b.spectrum)
    }

    /// The lists of fresh PSMs lie all over the memory. Loops that do nothing but read them wait for
    /// many at once, and leave them in the cache.
    pub(crate) fn fetch(&self) {
        let near = |psm: &Psm| {
            usize::from(psm.codes.first().is_some_and(|&code| code > 0))
                + usize::from(psm.origins.first().is_some_and(|it| it.start > 0))
                + usize::from(psm.gradients.first().is_some_and(|&it| it > 0.0))
                + psm.features.as_ref().map_or(0, |it| it.matches.len())
        };
        let matches = self.psms.iter().filter_map(|psm| psm.features.as_ref()?.matches.first());
        let sum = self.psms.iter().map(near).sum::<usize>();
        std::hint::black_box(matches.fold(sum, |sum, it| sum + usize::from(it.rank)));
    }

    /// A copy of one of its PSMs.
    pub fn detach(&self, psm: &Psm) -> Match {
        Match { spectrum: self.spectrum(psm).clone(), psm: psm.clone() }
    }

    /// Keeps the PSMs that `keep` chooses, and the spectra that still have one.
    pub fn retain(&mut self, mut keep: impl FnMut(&SpectrumInfo, &Psm) -> bool) {
        self.psms.retain(|psm| keep(&self.spectra[psm.spectrum as usize], psm));
        self.psms.shrink_to_fit();
        let mut places = (0..).zip(self.psms.chunk_by_mut(|a, b| a.spectrum == b.spectrum));
        let (mut next, mut at) = (places.next(), 0..);
        self.spectra.retain(|_| {
            let at = at.next();
            let own = next.take_if(|(_, psms)| Some(psms[0].spectrum) == at);
            let Some((place, psms)) = own else { return false };
            psms.iter_mut().for_each(|psm| psm.spectrum = place);
            next = places.next();
            true
        });
        self.spectra.shrink_to_fit();
    }

    /// Takes it apart.
    pub fn into_spectra(self) -> impl Iterator<Item = (SpectrumInfo, Vec<Psm>)> {
        let counts: Vec<usize> = self.by_spectrum().map(<[Psm]>::len).collect();
        let mut psms = self.psms.into_iter();
        let own = counts.into_iter().map(move |count| psms.by_ref().take(count).collect());
        self.spectra.into_iter().zip(own)
    }

    /// Adds a spectrum to the last of `blocks`, or to a new one if that is full or another file's.
    pub fn append(blocks: &mut Vec<Self>, spectrum: SpectrumInfo, psms: impl Iterator<Item = Psm>) {
        let has_room = |it: &mut Self| has_room(&it.spectra[0], it.psms.len(), &spectrum);
        let mut block = blocks.pop_if(has_room).unwrap_or_else(|| {
            // A small file leaves most of its block empty, and there may be thousands.
            if let Some(last) = blocks.last_mut().filter(|last| last.psms.len() < FULL) {
                last.psms.shrink_to_fit();
            }
            Self { spectra: Vec::new(), psms: Vec::with_capacity(FULL + FULL / 32) }
        });
        block.push(spectrum, psms);
        blocks.push(block);
    }

    fn push(&mut self, spectrum: SpectrumInfo, psms: impl Iterator<Item = Psm>) {
        let place = self.spectra.len() as u32;
        self.psms.extend(psms.map(|psm| Psm { spectrum: place, ..psm }));
        self.spectra.push(spectrum);
    }

    /// The blocks that [`Self::append`] makes of the spectra that have a PSM, filled on all threads.
    pub fn all(mut spectra: Vec<(SpectrumInfo, Vec<Psm>)>) -> Vec<Self> {
        spectra.retain(|(_, psms)| !psms.is_empty());
        let (mut groups, mut rest) = (Vec::new(), &mut spectra[..]);
        while let [first, ..] = &*rest {
            let mut held = 0;
            let fits = |(spectrum, psms): &&(SpectrumInfo, Vec<Psm>)| {
                held += psms.len();
                has_room(&first.0, held - psms.len(), spectrum)
            };
            let count = rest.iter().take_while(fits).count();
            groups.extend(rest.split_off_mut(..count));
        }
        let fill = |group: &mut [(SpectrumInfo, Vec<Psm>)]| {
            let psms = Vec::with_capacity(group.iter().map(|(_, psms)| psms.len()).sum());
            let mut block = Self { spectra: Vec::with_capacity(group.len()), psms };
            for (spectrum, psms) in group {
                let (native_id, title) = (take(&mut spectrum.native_id), take(&mut spectrum.title));
                let spectrum = SpectrumInfo { native_id, title, ..*spectrum };
                block.push(spectrum, take(psms).into_iter());
            }
            block
        };
        groups.into_par_iter().map(fill).collect()
    }
}

/// Whether a block with this first spectrum and so many PSMs takes the next spectrum.
fn has_room(first: &SpectrumInfo, psms: usize, next: &SpectrumInfo) -> bool {
    psms < FULL && first.file == next.file
}
