//! Takes in the records of each file: counts them, decides how each is searched, and searches
//! whenever a chunk is full. A file that fails is taken out again, whole.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use tracing::{info, warn};
use trellis_core::chemistry::{Fragmentation, Resolution, Series, mass};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::chunk::{Chunk, Entry};
use super::{Context, Progress, SearchError, prepare, resolution};
use crate::results::{FileInfo, Results, Sample};
use crate::settings::EngineChoice;
use crate::spectra::{Record, Spectrum, read_file};

/// The resolution of a file is judged from this many spectra at its start.
const PREVIEW: usize = 400;

pub(super) struct Intake<'a> {
    context: &'a Context<'a>,
    progress: Progress<'a>,
    results: Results,
    chunk: Chunk,
    /// The file being read.
    file: u32,
    /// Its first spectra, until its resolution is known.
    preview: Vec<Spectrum>,
    /// The sample of its searched spectra. It joins the others once the file proves whole.
    sample: Sample,
}

impl<'a> Intake<'a> {
    pub fn new(context: &'a Context<'a>, results: Results, progress: Progress<'a>) -> Self {
        let (chunk, preview, sample) = Default::default();
        Self { context, progress, results, chunk, file: 0, preview, sample }
    }

    pub fn read(&mut self, file: u32, path: &Path) -> Result<(), SearchError> {
        self.file = file;
        let mut taken = Ok(());
        let read = read_file(path, &mut |record| {
            taken = self.take(record);
            if taken.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        taken?;
        match read {
            Ok(()) => {
                self.end_preview()?;
                self.results.sample.extend(self.sample.spectra.drain(..));
            }
            Err(error) => self.discard(error.to_string()),
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Results, SearchError> {
        self.search_chunk()?;
        self.results.sample.extend(self.sample.spectra);
        Ok(self.results)
    }

    fn info(&mut self) -> &mut FileInfo {
        &mut self.results.run.files[self.file as usize]
    }

    fn take(&mut self, record: Record) -> Result<(), SearchError> {
        match record {
            Record::Skipped { index, reason } => self.skip(index, reason.name(), reason.is_ms2()),
            Record::Spectrum(spectrum)
                if spectrum.peaks.len() < self.context.settings.min_peaks as usize =>
            {
                self.skip(spectrum.index, "too_few_peaks", true);
            }
            Record::Spectrum(spectrum) if self.info().apparent_resolution.is_some() => {
                self.admit(spectrum)?
            }
            Record::Spectrum(spectrum) => {
                self.preview.push(spectrum);
                if self.preview.len() == PREVIEW {
                    self.end_preview()?;
                }
            }
        }
        Ok(())
    }

    fn skip(&mut self, index: u64, reason: &str, is_ms2: bool) {
        if self.results.run.shard.takes(index) {
            self.info().spectra_read += u64::from(is_ms2);
            self.info().skipped.add(reason, 1);
        }
    }

    fn end_preview(&mut self) -> Result<(), SearchError> {
        let preview = std::mem::take(&mut self.preview);
        if preview.is_empty() {
            return Ok(());
        }
        let (apparent, source) = resolution::apparent_resolution(&preview);
        self.info().apparent_resolution = Some(apparent);
        let (forced, path) =
            (self.context.settings.fragments.resolution(), self.info().path.clone());
        if forced.is_none() {
            info!("{path}: {} fragments, judged from its {source}", apparent.name());
        }
        let chosen = forced.unwrap_or(apparent);
        if self
            .results
            .run
            .model
            .as_ref()
            .is_some_and(|text| *text != self.context.models.of(chosen).to_string())
        {
            warn!(
                "{path}: the model is not for {} fragments, so the built-in one is used",
                chosen.name()
            );
        }
        preview.into_iter().try_for_each(|spectrum| self.admit(spectrum))
    }

    fn admit(&mut self, mut spectrum: Spectrum) -> Result<(), SearchError> {
        let (context, shard, file) = (self.context, self.results.run.shard, self.file);
        let settings = context.settings;
        let unknown_charge = spectrum.precursors.is_empty();
        if unknown_charge {
            spectrum.precursors = prepare::guess_precursors(&spectrum, &settings.unknown_charges);
        }
        let first = spectrum.precursors[0];
        let hash = spectrum.peak_hash();
        let info = self.info();
        let identity = [hash, spectrum.index, first.mz.to_bits(), first.charge.into()];
        info.hash = xxh3_64_with_seed(bytemuck::bytes_of(&identity), info.hash);
        if !shard.takes_mass(mass::neutral(first.mz, first.charge)) {
            return Ok(());
        }

        let resolution = (settings.fragments.resolution().or(spectrum.resolution))
            .or(info.apparent_resolution)
            .unwrap_or(Resolution::Low);
        let series = settings.ions.series().or(spectrum.series).unwrap_or(Series::By);
        if let (EngineChoice::Trellis, Some(what)) =
            (settings.engine, context.unserved(resolution, series))
        {
            return Err(SearchError::NoTrellis { path: info.path.clone(), what });
        }
        let trellis = context.uses_trellis(Fragmentation::new(resolution, series, first.charge));
        info.spectra_read += 1;
        info.spectra_searched += 1;
        info.unknown_charge += u64::from(unknown_charge);
        info.fragments.add(resolution.name(), 1);
        info.ions.add(series.name(), 1);
        info.engines.add(if trellis { "trellis" } else { "direct" }, 1);

        self.chunk.push(Entry { spectrum, file, hash, resolution, series });
        if self.chunk.is_full() { self.search_chunk() } else { Ok(()) }
    }

    fn search_chunk(&mut self) -> Result<(), SearchError> {
        let start = Instant::now();
        let searched = self.chunk.search(self.context, &mut self.results, self.progress)?;
        let (current, earlier): (Vec<_>, Vec<_>) =
            searched.into_iter().partition(|s| s.file == self.file);
        self.sample.extend(current);
        self.results.sample.extend(earlier);
        self.results.run.add_time("search", start.elapsed().as_secs_f64());
        Ok(())
    }

    /// Forgets the file being read. What it gave lies at the end of every list.
    fn discard(&mut self, error: String) {
        let Results { spectra, psms, .. } = &mut self.results;
        spectra.truncate(spectra.partition_point(|spectrum| spectrum.file < self.file));
        psms.truncate(psms.partition_point(|psm| (psm.spectrum as usize) < spectra.len()));
        self.chunk.discard(self.file);
        self.preview.clear();
        self.sample.spectra.clear();
        let path = std::mem::take(&mut self.info().path);
        *self.info() = FileInfo { path, error: Some(error), ..FileInfo::default() };
    }
}
