//! A bounded sample of spectra that keep their peaks, for the report and for hints.
//!
//! It holds the spectra with the lowest hashes, so it is a fair sample, and the sample of merged
//! parts is that of one search.

use serde::{Deserialize, Serialize};

use crate::spectra::Peak;

/// The most spectra in a sample.
const SIZE: usize = 2000;
/// A spectrum with more peaks is never sampled. This bounds the memory of a sample.
const MAX_PEAKS: usize = 4000;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SampledSpectrum {
    /// These three are those of its [`super::SpectrumInfo`].
    pub hash: u64,
    pub file: u32,
    pub index: u64,
    /// As read, before any precursor removal or deisotoping.
    pub peaks: Vec<Peak>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sample {
    /// In order of hash.
    pub spectra: Vec<SampledSpectrum>,
}

impl Sample {
    pub fn extend(&mut self, more: impl IntoIterator<Item = SampledSpectrum>) {
        self.spectra.extend(more.into_iter().filter(|spectrum| spectrum.peaks.len() <= MAX_PEAKS));
        self.spectra
            .sort_unstable_by_key(|spectrum| (spectrum.hash, spectrum.file, spectrum.index));
        self.spectra.truncate(SIZE);
    }
}
