//! A bounded number of spectra, searched together.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use trellis_core::chemistry::{Fragmentation, Resolution, Series, mass};
use trellis_core::index::IndexError;
use trellis_core::viterbi::LANES;

use super::{Context, Progress, describe, prepare_peaks, rank};
use crate::engine::{Engine, Window};
use crate::results::{Psm, Results, SampledSpectrum, SpectrumInfo};
use crate::scoring::Query;
use crate::spectra::{Peak, Precursor, Spectrum};

/// The memory of a full chunk. A larger one fills the lanes with closer masses.
const CHUNK_BYTES: usize = 96 << 20;
/// What a spectrum takes while it is searched, its peaks aside.
const SPECTRUM_BYTES: usize = 640;

/// A spectrum, and how it is to be searched.
pub(super) struct Entry {
    pub spectrum: Spectrum,
    pub file: u32,
    pub hash: u64,
    pub resolution: Resolution,
    pub series: Series,
}

/// A spectrum under one reading of its precursor.
pub(super) struct Task {
    /// The position of its spectrum in the chunk.
    pub entry: u32,
    pub precursor: Precursor,
    pub how: Fragmentation,
    pub window: Window,
}

#[derive(Default)]
pub(super) struct Chunk {
    entries: Vec<Entry>,
    bytes: usize,
    /// The queries of earlier chunks.
    queries_done: u64,
}

impl Chunk {
    pub fn push(&mut self, entry: Entry) {
        let Spectrum { peaks, title, .. } = &entry.spectrum;
        self.bytes += SPECTRUM_BYTES + peaks.capacity() * size_of::<Peak>() + title.len();
        self.entries.push(entry);
    }

    pub fn is_full(&self) -> bool {
        self.bytes >= CHUNK_BYTES
    }

    pub fn discard(&mut self, file: u32) {
        self.entries.retain(|entry| entry.file != file);
    }

    /// Empties the chunk into `results`, and hands back the peaks of the spectra with a PSM.
    pub fn search(
        &mut self,
        context: &Context,
        results: &mut Results,
        progress: Progress,
    ) -> Result<Vec<SampledSpectrum>, IndexError> {
        let tasks = self.tasks(context);
        let mut psms = self.run(context, &tasks, progress)?;
        self.queries_done += tasks.len() as u64;
        self.bytes = 0;

        // Each query's PSMs are together and in order, whichever thread made them.
        psms.sort_by_cached_key(|psm| (psm.spectrum, psm.charge, psm.precursor_mz.to_bits()));
        let mut groups = psms.chunk_by_mut(|a, b| a.spectrum == b.spectrum).peekable();
        let mut peaks = Vec::new();
        for (at, Entry { spectrum, file, hash, resolution, series }) in
            (0..).zip(self.entries.drain(..))
        {
            let Some(group) = groups.next_if(|group| group[0].spectrum == at) else { continue };
            group.iter_mut().for_each(|psm| psm.spectrum = results.spectra.len() as u32);
            let Spectrum { index, scan, retention_seconds, .. } = spectrum;
            let (native_id, title) = (spectrum.native_id.into(), spectrum.title.into());
            results.spectra.push(SpectrumInfo {
                file,
                index,
                scan,
                native_id,
                title,
                retention_seconds,
                hash,
                resolution,
                series,
            });
            peaks.push(SampledSpectrum { hash, file, index, peaks: spectrum.peaks });
        }
        if results.psms.is_empty() {
            results.psms = psms;
        } else {
            results.psms.append(&mut psms);
        }
        Ok(peaks)
    }

    /// By fragmentation, then by mass.
    fn tasks(&self, context: &Context) -> Vec<Task> {
        let settings = context.settings;
        let mut tasks = Vec::with_capacity(self.entries.len());
        for (entry, Entry { spectrum, resolution, series, .. }) in (0..).zip(&self.entries) {
            tasks.extend(spectrum.precursors.iter().map(|&precursor| {
                let Precursor { mz, charge } = precursor;
                let (tolerance, errors) = (settings.precursor_tolerance, &settings.isotope_errors);
                let window = Window::new(mass::neutral(mz, charge), charge, tolerance, errors);
                Task {
                    entry,
                    precursor,
                    how: Fragmentation::new(*resolution, *series, charge),
                    window,
                }
            }));
        }
        tasks.sort_by_cached_key(|task| (task.how, task.window.low().max(0.0).to_bits()));
        tasks
    }

    /// Threads take batches in turn, so that together they read the index from front to back.
    fn run(
        &self,
        context: &Context,
        tasks: &[Task],
        progress: Progress,
    ) -> Result<Vec<Psm>, IndexError> {
        let batches: Vec<&[Task]> =
            tasks.chunk_by(|a, b| a.how == b.how).flat_map(|alike| alike.chunks(LANES)).collect();
        let (next, done) = (AtomicUsize::new(0), AtomicU64::new(self.queries_done));
        let work = |_: rayon::BroadcastContext| {
            let mut engine = Engine::new(context.index, context.simd, context.settings.beam.0);
            let mut psms = Vec::new();
            while let Some(batch) = batches.get(next.fetch_add(1, Relaxed)) {
                self.run_batch(context, &mut engine, batch, &mut psms)
                    .inspect_err(|_| next.store(batches.len(), Relaxed))?;
                let size = batch.len() as u64;
                progress(
                    done.fetch_add(size, Relaxed) + size,
                    self.queries_done + tasks.len() as u64,
                );
            }
            Ok(psms)
        };
        rayon::broadcast(work).into_iter().try_fold(
            Vec::new(),
            |mut all: Vec<Psm>, some: Result<Vec<Psm>, IndexError>| {
                let mut some = some?;
                some.append(&mut all);
                Ok(some)
            },
        )
    }

    fn run_batch(
        &self,
        context: &Context,
        engine: &mut Engine,
        batch: &[Task],
        psms: &mut Vec<Psm>,
    ) -> Result<(), IndexError> {
        let peaks: Vec<Cow<[Peak]>> = (batch.iter())
            .map(|task| {
                let peaks = &self.entries[task.entry as usize].spectrum.peaks;
                prepare_peaks(peaks, task.precursor, task.how, context.settings)
            })
            .collect();
        let queries: Vec<Query> = (batch.iter().zip(&peaks))
            .map(|(task, peaks)| Query::new(peaks, task.precursor, task.how))
            .collect();
        let ranked = rank::rank(context, engine, batch, &queries)?;
        for ((task, query), ranked) in batch.iter().zip(&queries).zip(ranked) {
            describe::describe(context, &mut engine.fragmenter, task, query, ranked, psms);
        }
        Ok(())
    }
}
