//! Gathers the PSMs of each chunk in the store. Of its peaks, only a sample is kept.

use std::collections::BTreeSet;
use std::io;

use psms::{Block, Collector, KeptSpectra, Results, SampledSpectrum, SearchInfo, SpectrumInfo};
use rayon::prelude::*;
use spectra::Spectrum;
use trellis_core::index::Index;

use crate::SearchError;
use crate::origins::{self, Proteins};
use crate::read::{Chunk, Entry};
use crate::request::Failure;
use crate::search::BySpectrum;

/// What the chunks so far have given.
pub(crate) struct Matches {
    collector: Collector,
    proteins: Proteins,
    sample: KeptSpectra,
    /// The sample of the latest file. It joins the other once that file can no longer fail.
    latest_sample: KeptSpectra,
}

impl Matches {
    pub fn new(collector: Collector) -> Self {
        let (proteins, sample, latest_sample) = Default::default();
        Self { collector, proteins, sample, latest_sample }
    }

    /// Keeps the spectra that have a PSM, and looks up their proteins. The peaks go first, so that
    /// the later steps can use their memory.
    pub fn add(
        &mut self,
        index: &Index,
        chunk: Chunk,
        mut psms: BySpectrum,
    ) -> Result<(), Failure> {
        // What a file has given lies at the end, and only the first can have given anything.
        if let Some(&failed) = chunk.failed_files.first() {
            self.collector.forget(failed)?;
            self.latest_sample.spectra.retain(|spectrum| spectrum.file < failed);
        }
        let Chunk { mut entries, .. } = chunk;
        self.sample(&entries, &psms);
        entries.par_iter_mut().for_each(|entry| entry.spectrum.peaks = Vec::new());
        origins::resolve(index, &mut psms, &mut self.proteins).map_err(SearchError::from)?;
        let spectra = entries.into_par_iter().map(info).zip(psms).collect();
        Ok(self.collector.extend(Block::all(spectra))?)
    }

    fn sample(&mut self, entries: &[Entry], psms: &BySpectrum) {
        let Some(latest_file) = entries.last().map(|entry| entry.file) else { return };
        let is_earlier = |spectrum: &mut SampledSpectrum| spectrum.file != latest_file;
        self.sample.extend(self.latest_sample.spectra.extract_if(.., is_earlier));
        for (sample, is_latest) in [(&mut self.sample, false), (&mut self.latest_sample, true)] {
            let matched = entries.iter().zip(psms).filter(|it| !it.1.is_empty()).map(|it| it.0);
            let own = matched.filter(|entry| (entry.file == latest_file) == is_latest);
            sample
                .offer(own.map(|it| (it.hash, it.file, it.spectrum.index, &it.spectrum.peaks[..])));
        }
    }

    pub fn into_results(self, search: SearchInfo) -> io::Result<Results> {
        let Self { collector, mut proteins, mut sample, latest_sample } = self;
        sample.extend(latest_sample.spectra);
        let matches = collector.finish();
        // How many proteins a file has named before it fails depends on the size of a chunk.
        if search.files.iter().any(|file| file.error.is_some()) {
            let mut named = BTreeSet::new();
            matches.each(matches.blocks(), |block| {
                named.extend(block.psms.iter().flat_map(|psm| &psm.origins).map(|it| it.protein));
                Ok(())
            })?;
            proteins.retain(|id, _| named.contains(id));
        }
        Ok(Results { search, matches, proteins, sample })
    }
}

fn info(Entry { spectrum, file, hash, resolution, series, .. }: Entry) -> SpectrumInfo {
    let Spectrum { index, scan, retention_seconds, native_id, title, .. } = spectrum;
    let (native_id, title) = (native_id.into(), title.into());
    SpectrumInfo {
        file,
        index,
        scan,
        native_id,
        title,
        retention_seconds,
        hash,
        resolution,
        series,
    }
}
