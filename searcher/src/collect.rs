//! Gathers the PSMs of each chunk in the store. Of its peaks, only a sample is kept.

use std::collections::BTreeSet;
use std::io;

use psms::{
    Block, Collector, KeptSpectra, Psm, Results, SampledSpectrum, SearchInfo, SpectrumInfo,
};
use spectra::Spectrum;

use crate::origins::Proteins;
use crate::read::{Chunk, Entry};

/// What the chunks so far have given.
pub(crate) struct Matches {
    collector: Collector,
    pub proteins: Proteins,
    sample: KeptSpectra,
    /// The sample of the latest file. It joins the other once that file can no longer fail.
    latest_sample: KeptSpectra,
}

impl Matches {
    pub fn new(collector: Collector) -> Self {
        let (proteins, sample, latest_sample) = Default::default();
        Self { collector, proteins, sample, latest_sample }
    }

    /// Keeps the spectra that have a PSM. `psms` name their spectra by positions in the chunk.
    pub fn add(&mut self, chunk: Chunk, psms: Vec<Psm>) -> io::Result<()> {
        // What a file has given lies at the end, and only the first can have given anything.
        if let Some(&failed) = chunk.failed_files.first() {
            self.collector.forget(failed)?;
            self.latest_sample.spectra.retain(|spectrum| spectrum.file < failed);
        }
        let latest_file = chunk.entries.last().map(|entry| entry.file);
        let mut sampled = std::mem::take(&mut self.latest_sample.spectra);
        let (mut psms, mut blocks) = (psms.into_iter(), Vec::new());
        for (at, Entry { spectrum, file, hash, resolution, series, .. }) in (0..).zip(chunk.entries)
        {
            let count = psms.as_slice().iter().take_while(|psm| psm.spectrum == at).count();
            if count == 0 {
                continue;
            }
            let Spectrum { index, scan, retention_seconds, .. } = spectrum;
            let (native_id, title) = (spectrum.native_id.into(), spectrum.title.into());
            let info = SpectrumInfo {
                file,
                index,
                scan,
                native_id,
                title,
                retention_seconds,
                hash,
                resolution,
                series,
            };
            Block::append(&mut blocks, info, psms.by_ref().take(count));
            sampled.push(SampledSpectrum { hash, file, index, peaks: spectrum.peaks });
        }
        drop(psms);
        let (latest, earlier): (Vec<_>, Vec<_>) =
            sampled.into_iter().partition(|spectrum| Some(spectrum.file) == latest_file);
        self.latest_sample.extend(latest);
        self.sample.extend(earlier);
        self.collector.extend(blocks)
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
