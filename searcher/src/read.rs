//! Reads the spectrum files into chunks of bounded size. It counts each record, and decides how
//! each spectrum is to be searched.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::path::Path;

use psms::FileInfo;
use quant::Recordings;
use scoring::SearchContext;
use search_settings::{FragmentTolerance, Precursors, SearchSettings};
use spectra::{
    Isolation, IsolationTracker, MsScan, Peak, Record, Resolutions, Spectrum, guess_precursors,
};
use tracing::{info, warn};
use trellis_core::chemistry::{Resolution, Series, mass};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::request::Failure;
use crate::tolerance::{self, Sample};
use crate::{SearchError, SearchRequest, precursors};

/// The resolution of a file is judged from this many spectra at its start.
const PREVIEW: usize = 400;
/// The fragment tolerance is learned from a sample of this much of a file, which waits until then.
const LEARNING_BYTES: usize = 64 << 20;
const RESOLUTIONS: [Resolution; 2] = [Resolution::Low, Resolution::High];
/// What a spectrum takes while it is searched, its peaks and PSMs aside.
const SPECTRUM_BYTES: usize = 640;
/// What a PSM takes, and how many a precursor has for the rescorer to choose from.
const PSM_BYTES: usize = 640;
const ELIGIBLE: u32 = 5;

/// A spectrum, and how it is to be searched.
pub(crate) struct Entry {
    pub spectrum: Spectrum,
    /// Nothing where the settings make no use of it.
    pub isolation: Option<Box<Isolation>>,
    pub file: u32,
    pub hash: u64,
    pub resolution: Resolution,
    pub series: Series,
    /// That learned from its file.
    pub fragment_tolerance: Option<FragmentTolerance>,
}

impl Entry {
    fn bytes(&self, settings: &SearchSettings) -> usize {
        let psms = settings.top.max(ELIGIBLE) * u32::from(settings.peptides_per_spectrum);
        let Spectrum { peaks, title, .. } = &self.spectrum;
        let isolation = self.isolation.as_ref().map_or(0, |it| it.bytes());
        SPECTRUM_BYTES
            + precursors::stated(self, settings).count() * psms as usize * PSM_BYTES
            + peaks.capacity() * size_of::<Peak>()
            + title.len()
            + isolation
    }
}

/// Spectra that are searched together, in order of file and position.
#[derive(Default)]
pub(crate) struct Chunk {
    pub entries: Vec<Entry>,
    /// The files that have proved unreadable since the last chunk, which may have had some spectra
    /// of the first of them.
    pub failed_files: Vec<u32>,
    bytes: usize,
}

type Sink<'a> = &'a mut dyn FnMut(Chunk) -> Result<(), Failure>;

/// Gives `sink` the spectra of all files, and fills in the counts or the error of each of `files`.
pub(crate) fn in_chunks(
    request: &SearchRequest,
    context: &SearchContext,
    files: &mut [FileInfo],
    recordings: &mut Recordings,
    sink: Sink,
) -> Result<(), Failure> {
    let mut chunk = Chunk::default();
    for ((file, path), info) in (0..).zip(request.sorted_paths()).zip(&mut *files) {
        let (chunk, preview) = (&mut chunk, Vec::new());
        let is_learned = request.settings.fragment_tolerance == FragmentTolerance::Auto;
        let (resolutions, samples) = (None, is_learned.then(Default::default));
        FileReader { request, context, file, info, preview, resolutions, samples, chunk, sink }
            .read(path, recordings)?;
    }
    match files.iter().map(|file| file.error.clone()).collect() {
        Some(errors) => Err(SearchError::NothingRead(errors).into()),
        None => sink(chunk),
    }
}

struct FileReader<'a> {
    request: &'a SearchRequest,
    context: &'a SearchContext<'a>,
    file: u32,
    info: &'a mut FileInfo,
    /// The first spectra, until the file's resolution is known.
    preview: Vec<(Spectrum, Option<Isolation>)>,
    resolutions: Option<Resolutions>,
    /// One for each of [`RESOLUTIONS`], and the bytes they are from, until the tolerance is learned.
    samples: Option<([Sample; 2], usize)>,
    chunk: &'a mut Chunk,
    sink: Sink<'a>,
}

impl FileReader<'_> {
    /// A file that fails is taken out again, whole.
    fn read(mut self, path: &Path, recordings: &mut Recordings) -> Result<(), Failure> {
        let mut taken = Ok(());
        let tracker = RefCell::new(IsolationTracker::default());
        let observe: &mut dyn FnMut(MsScan) = &mut |scan| tracker.borrow_mut().observe(scan);
        let observer = (self.request.settings.precursors != Precursors::File).then_some(observe);
        let mut sink = |record| {
            taken = self.take(record, &mut tracker.borrow_mut());
            if taken.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        let read = recordings.read(path, &mut sink, observer);
        taken?;
        let error = match read {
            Ok(report) => {
                self.info.kind = report.kind;
                self.info.warnings.extend(report.warnings);
                self.end_preview()?;
                self.learn_tolerance()?;
                return self.flush();
            }
            Err(error) => error,
        };
        self.chunk.entries.retain(|entry| entry.file != self.file);
        self.chunk.bytes =
            self.chunk.entries.iter().map(|entry| entry.bytes(&self.request.settings)).sum();
        self.chunk.failed_files.push(self.file);
        let FileInfo { path, location, .. } = std::mem::take(self.info);
        *self.info =
            FileInfo { path, location, error: Some(error.to_string()), ..FileInfo::default() };
        Ok(())
    }

    fn take(&mut self, record: Record, tracker: &mut IsolationTracker) -> Result<(), Failure> {
        match record {
            Record::Skipped { index, reason } => self.skip(index, reason.name(), reason.is_ms2()),
            Record::Spectrum(spectrum)
                if spectrum.peaks.len() < self.request.settings.min_peaks as usize =>
            {
                self.skip(spectrum.index, "too_few_peaks", true);
            }
            Record::Spectrum(spectrum) => {
                let isolation = tracker.take(spectrum.index);
                if let Some(resolutions) = self.resolutions {
                    return self.add(spectrum, isolation, resolutions);
                }
                self.preview.push((spectrum, isolation));
                if self.preview.len() == PREVIEW {
                    self.end_preview()?;
                }
            }
        }
        Ok(())
    }

    fn skip(&mut self, index: u64, reason: &str, is_ms2: bool) {
        if self.request.shard.takes(index) {
            self.info.spectra_read += u64::from(is_ms2);
            self.info.skipped.add(reason, 1);
        }
    }

    fn end_preview(&mut self) -> Result<(), Failure> {
        let (preview, isolations): (Vec<_>, Vec<_>) = self.preview.drain(..).unzip();
        if preview.is_empty() {
            return Ok(());
        }
        let resolutions = *self.resolutions.insert(Resolutions::judge(&preview));
        let Resolutions { prevailing: apparent, source, .. } = resolutions;
        self.info.apparent_resolution = Some(apparent);
        let (forced, path) = (self.request.settings.fragments.resolution(), &self.info.path);
        if forced.is_none() {
            info!("{path}: {} fragments, judged from its {source}", apparent.name());
            self.info.warnings.extend(resolutions.warning());
        }
        let chosen = forced.unwrap_or(apparent);
        if self.request.model.as_ref().is_some_and(|model| model.resolution() != chosen) {
            warn!(
                "{path}: the model is not for {} fragments, so the built-in one is used",
                chosen.name()
            );
        }
        let mut spectra = preview.into_iter().zip(isolations);
        spectra.try_for_each(|(spectrum, isolation)| self.add(spectrum, isolation, resolutions))
    }

    /// Gives it to the spectra that have waited for it, unless that is done or not wanted.
    fn learn_tolerance(&mut self) -> Result<(), Failure> {
        let Some((samples, _)) = self.samples.take() else { return Ok(()) };
        let settings = tolerance::pilot_settings(&self.request.settings);
        let pilot = self.context.with_settings(&settings);
        for (sample, resolution) in samples.iter().zip(RESOLUTIONS) {
            let Some(learned) = sample.learn(&pilot).map_err(SearchError::from)? else { continue };
            self.info.fragment_tolerances.insert(resolution.name().into(), learned);
            let own = self.chunk.entries.iter_mut().rev().take_while(|it| it.file == self.file);
            own.filter(|it| it.resolution == resolution)
                .for_each(|it| it.fragment_tolerance = Some(learned));
        }
        Ok(())
    }

    /// Hands on full chunks, but for the spectra that still wait for their tolerance. A larger chunk
    /// fills the lanes with closer masses.
    fn flush(&mut self) -> Result<(), Failure> {
        let settings = &self.request.settings;
        let full = usize::try_from(settings.memory().for_sweep()).unwrap_or(usize::MAX).max(1);
        while self.chunk.bytes >= full {
            let (mut count, mut bytes) = (0, 0);
            for entry in &self.chunk.entries {
                if bytes >= full || entry.file == self.file && self.samples.is_some() {
                    break;
                }
                (count, bytes) = (count + 1, bytes + entry.bytes(settings));
            }
            if count == 0 {
                break;
            }
            let entries = self.chunk.entries.split_off(count);
            let bytes = entries.iter().map(|entry| entry.bytes(settings)).sum();
            (self.sink)(std::mem::replace(
                self.chunk,
                Chunk { entries, bytes, ..Chunk::default() },
            ))?;
        }
        Ok(())
    }

    /// Counts a spectrum and adds it to the chunk, unless it is another shard's.
    fn add(
        &mut self,
        mut spectrum: Spectrum,
        isolation: Option<Isolation>,
        resolutions: Resolutions,
    ) -> Result<(), Failure> {
        let (settings, info) = (&self.request.settings, &mut *self.info);
        let unknown_charge = spectrum.precursors.is_empty();
        if unknown_charge {
            spectrum.precursors = guess_precursors(&spectrum, &settings.unknown_charges);
        }
        let (first, hash) = (spectrum.precursors[0], spectrum.peak_hash());
        let identity = [hash, spectrum.index, first.mz.to_bits(), first.charge.into()];
        info.hash = xxh3_64_with_seed(bytemuck::bytes_of(&identity), info.hash);

        let resolution = settings.fragments.resolution().unwrap_or(resolutions.of(&spectrum));
        let series = settings.ions.series().or(spectrum.series).unwrap_or(Series::By);
        let is_used =
            |it: &Isolation| !it.surveys.is_empty() || settings.precursors == Precursors::Window;
        let entry = Entry {
            spectrum,
            isolation: isolation.filter(is_used).map(Box::new),
            file: self.file,
            hash,
            resolution,
            series,
            fragment_tolerance: info.fragment_tolerances.get(resolution.name()).copied(),
        };
        if let Some((samples, bytes)) = &mut self.samples {
            samples[usize::from(resolution == RESOLUTIONS[1])].offer(&entry);
            let isolation = entry.isolation.as_ref().map_or(0, |it| it.bytes());
            *bytes += SPECTRUM_BYTES + size_of_val(&entry.spectrum.peaks[..]) + isolation;
        }
        if self.request.shard.takes_mass(mass::neutral(first.mz, first.charge)) {
            info.spectra_read += 1;
            info.spectra_searched += 1;
            info.unknown_charge += u64::from(unknown_charge);
            info.without_scan_number += u64::from(entry.spectrum.lacks_scan_number);
            info.fragments.add(resolution.name(), 1);
            info.ions.add(series.name(), 1);
            info.engines.add(if self.context.uses_trellis() { "trellis" } else { "direct" }, 1);
            self.chunk.bytes += entry.bytes(settings);
            self.chunk.entries.push(entry);
        }
        if self.samples.as_ref().is_some_and(|it| it.1 >= LEARNING_BYTES) {
            self.learn_tolerance()?;
        }
        self.flush()
    }
}
