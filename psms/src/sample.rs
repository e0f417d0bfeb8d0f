//! A bounded sample of spectra that keep their peaks, for the report and for hints.
//!
//! It holds the spectra with the lowest hashes, so it is a fair sample, and the sample of merged
//! parts is that of one search.

use serde::{Deserialize, Serialize};

use scoring::{Annotation, Models, Query, annotate};
use spectra::{Peak, Precursor, prepare_peaks};
use trellis_core::chemistry::Fragmentation;

use crate::{Match, Results};

/// The most spectra in a sample.
const SIZE: usize = 2000;
/// A spectrum with more peaks is never sampled. This bounds the memory of a sample.
const MAX_PEAKS: usize = 4000;

/// A spectrum that keeps its peaks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SampledSpectrum {
    /// These three are those of its [`super::SpectrumInfo`].
    pub hash: u64,
    /// The position of its file.
    pub file: u32,
    /// Its position in that file.
    pub index: u64,
    /// As read, before any precursor removal or deisotoping.
    pub peaks: Vec<Peak>,
}

/// The sampled spectra of a search.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct KeptSpectra {
    /// In order of hash.
    pub spectra: Vec<SampledSpectrum>,
}

impl KeptSpectra {
    /// Offers more spectra, and keeps those with the lowest hashes.
    pub fn extend(&mut self, more: impl IntoIterator<Item = SampledSpectrum>) {
        self.spectra.extend(more.into_iter().filter(|spectrum| spectrum.peaks.len() <= MAX_PEAKS));
        self.spectra
            .sort_unstable_by_key(|spectrum| (spectrum.hash, spectrum.file, spectrum.index));
        self.spectra.truncate(SIZE);
    }

    /// The same for spectra given by their hash, file, position and peaks. It copies few of them.
    pub fn offer<'a>(&mut self, more: impl Iterator<Item = (u64, u32, u64, &'a [Peak])>) {
        let mut more = Vec::from_iter(more.filter(|it| it.3.len() <= MAX_PEAKS));
        if more.len() > SIZE {
            more.select_nth_unstable_by_key(SIZE, |it| (it.0, it.1, it.2));
            more.truncate(SIZE);
        }
        let copy = |(hash, file, index, peaks): (_, _, _, &[Peak])| SampledSpectrum {
            hash,
            file,
            index,
            peaks: peaks.to_vec(),
        };
        self.extend(more.into_iter().map(copy));
    }
}

impl Results {
    /// Reads the models of the search, to annotate any number of its PSMs.
    pub fn annotator(&self) -> Annotator<'_> {
        Annotator { results: self, models: self.search.models() }
    }
}

/// Aligns PSMs to their peaks again, exactly as their search did.
pub struct Annotator<'a> {
    results: &'a Results,
    models: Models,
}

impl Annotator<'_> {
    /// `peaks` are those of the PSM's spectrum, as read.
    pub fn annotate(&self, Match { spectrum, psm }: &Match, peaks: &[Peak]) -> Annotation {
        let search = &self.results.search;
        let precursor = Precursor { mz: psm.precursor_mz, charge: psm.charge };
        let fragmentation = Fragmentation::new(spectrum.resolution, spectrum.series, psm.charge);
        let peaks = prepare_peaks(peaks, precursor, fragmentation, &search.settings);
        let query = Query::new(&peaks, precursor, fragmentation);
        let model = self.models.of(spectrum.resolution);
        annotate(model, &search.index.alphabet, &query, psm.peptidoform(), psm.shift())
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn offering_keeps_what_extending_keeps() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let (mut offered, mut extended) = (KeptSpectra::default(), KeptSpectra::default());
        for (file, count) in [(0, 10), (1, 3 * SIZE as u64), (2, 0), (3, SIZE as u64)] {
            let spectrum = |index| {
                let peaks = if rng.random_bool(0.01) { MAX_PEAKS + 1 } else { 1 };
                let peaks = vec![Peak { mz: index as f32, intensity: 1.0 }; peaks];
                SampledSpectrum { hash: rng.random_range(0..500), file, index, peaks }
            };
            let more = Vec::from_iter((0..count).map(spectrum));
            offered.offer(more.iter().map(|it| (it.hash, it.file, it.index, &it.peaks[..])));
            extended.extend(more);
            assert!(offered == extended);
        }
        assert_eq!(offered.spectra.len(), SIZE);
    }
}
