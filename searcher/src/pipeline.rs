//! The way of a spectrum from its file to its q-value and its quantities, one stage after another.

use std::io;
use std::time::{Duration, Instant};

use psms::{Collector, MergeError};
use quant::{QuantError, Quantities, Recordings};
use reports::{Outcome, OutputDir, OutputError, OutputRequest};
use scoring::{Models, SearchContext};
use search_settings::Shard;
use trellis_core::index::Index;
use trellis_core::viterbi::Simd;

use crate::collect::Matches;
use crate::memory::MemoryWatch;
use crate::overlap::overlapped;
use crate::read::Chunk;
use crate::request::{Failure, Progress};
use crate::results::in_memory;
use crate::search::Sweeps;
use crate::{
    Identifications, Parts, Results, SearchError, SearchRequest, missing_modifications, read,
};

/// Why [`run`] wrote no results.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PipelineError {
    /// The search failed.
    #[error(transparent)]
    Search(#[from] SearchError),
    /// Its results could not be written.
    #[error(transparent)]
    Output(#[from] OutputError),
    /// Quantification was refused before the search, or failed after it.
    #[error(transparent)]
    Quant(#[from] QuantError),
    /// A part of a merge cannot be read.
    #[error(transparent)]
    Merge(#[from] MergeError),
}

/// Reads, searches, rescores, estimates the FDR, quantifies and writes every file. Matches go to
/// disk as they are found, so it keeps to the memory limit of the settings. If a stage after the search
/// fails, the matches stay in a hidden directory that a warning names, and can be merged from there.
pub fn run(
    index: Index,
    request: &SearchRequest,
    output: &OutputRequest,
    mut dir: OutputDir,
    progress: Progress,
) -> Result<Outcome, PipelineError> {
    // A shard checks the design too, but leaves quantification to the merge.
    let plan = request.plan()?.filter(|_| request.shard == Shard::WHOLE);
    let mut memory = MemoryWatch::new(request.settings.memory());
    memory.check_spectra(0);
    dir.keep_part_on_failure();
    let mut recordings = Recordings::new(plan, dir.scratch());
    let unwritten = |cause| dir.failure(cause);
    let store = Collector::on_disk(dir.scratch(), request.settings.memory()).map_err(unwritten)?;
    let mut results = match search_into(store, &index, request, &mut recordings, progress) {
        Ok(results) => results,
        Err(Failure::Search(error)) => return Err(error.into()),
        Err(Failure::Store(cause)) => return Err(unwritten(cause).into()),
    };
    let writing = write_candidates(&mut results, output, &dir)?;
    memory.check_spectra(results.0.matches.spectra());
    let mut found = rescore_and_estimate(results, request.simd).map_err(unwritten)?;
    missing_modifications::add_hints(&index, request.simd, &mut found.0);
    // Unmapping takes a while, which need not hold up the results.
    rayon::spawn(move || drop(index));
    let quantities = quantify(&mut found, recordings, memory)?;
    Ok(write_identifications(found, quantities, writing, output, dir)?)
}

/// Searches every file, and holds all matches in memory. A file that cannot be read leaves its error
/// in the results, and no PSM.
pub fn search(
    index: &Index,
    request: &SearchRequest,
    progress: Progress,
) -> Result<Results, SearchError> {
    match search_into(Collector::default(), index, request, &mut Recordings::default(), progress) {
        Ok(results) => Ok(results),
        Err(Failure::Search(error)) => Err(error),
        Err(Failure::Store(cause)) => in_memory(Err(cause)),
    }
}

fn search_into(
    store: Collector,
    index: &Index,
    request: &SearchRequest,
    recordings: &mut Recordings,
    progress: Progress,
) -> Result<Results, Failure> {
    let start = Instant::now();
    let mut info = request.describe(index).map_err(SearchError::from)?;
    let context = SearchContext::new(
        index,
        &info.index.description.settings,
        &request.settings,
        Models::new(request.model.as_ref()),
        request.simd,
        info.has_features,
    );

    let (mut sweeps, mut matches) = (Sweeps::default(), Matches::new(store));
    let (mut searching, mut collecting) = (Duration::ZERO, Duration::ZERO);
    let files = &mut info.files;
    overlapped(
        |sink| read::in_chunks(request, &context, files, recordings, sink),
        |chunk: Chunk| {
            let start = Instant::now();
            let psms =
                sweeps.search(&context, &chunk.entries, progress).map_err(SearchError::from)?;
            let searched = Instant::now();
            matches.add(index, chunk, psms)?;
            (searching, collecting) =
                (searching + (searched - start), collecting + searched.elapsed());
            Ok(())
        },
    )?;
    info.add_time("read", (start.elapsed() - searching - collecting).as_secs_f64());
    info.add_time("search", searching.as_secs_f64());
    info.add_time("collect", collecting.as_secs_f64());
    Ok(Results(matches.into_results(info)?))
}

/// Rescores and estimates the FDR, and writes nothing.
pub fn identify(results: Results) -> Identifications {
    in_memory(rescore_and_estimate(results, Simd::best()))
}

fn rescore_and_estimate(results: Results, simd: Simd) -> io::Result<Identifications> {
    let start = Instant::now();
    let rescored = confidence::rescore(results.0, simd)?;
    let mut found = confidence::estimate_fdr(rescored)?;
    found.results.search.add_time("confidence", start.elapsed().as_secs_f64());
    Ok(Identifications(found))
}

fn quantify(
    Identifications(found): &mut Identifications,
    recordings: Recordings,
    mut memory: MemoryWatch,
) -> Result<Option<Quantities>, QuantError> {
    memory.check_tables(found, recordings.bytes_to_quantify(found));
    let start = Instant::now();
    let quantities = quant::quantify(found, recordings)?;
    if quantities.is_some() {
        found.results.search.add_time("quantify", start.elapsed().as_secs_f64());
    }
    Ok(quantities)
}

/// Joins parts on disk, within the memory limit of their settings, and goes on as [`write_results`].
pub fn run_merge(
    Parts { parts, mut whole }: Parts,
    output: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, PipelineError> {
    let limit = whole.0.search.settings.memory();
    let mut memory = MemoryWatch::new(limit);
    memory.check_spectra(parts.spectra());
    let (start, unwritten) = (Instant::now(), |cause| dir.failure(cause));
    let store = Collector::on_disk(dir.scratch(), limit).map_err(unwritten)?;
    parts.join(&mut whole.0, store).map_err(unwritten)??;
    whole.0.search.add_time("collect", start.elapsed().as_secs_f64());
    Ok(write_watched(whole, output, dir, memory)?)
}

/// The rest of [`run`], for the results of a search or a merge. It writes every file, or none. To
/// quantify, it reads the spectrum files again.
pub fn write_results(
    results: Results,
    output: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    let memory = MemoryWatch::new(results.0.search.settings.memory());
    write_watched(results, output, dir, memory)
}

fn write_watched(
    mut results: Results,
    output: &OutputRequest,
    dir: OutputDir,
    memory: MemoryWatch,
) -> Result<Outcome, OutputError> {
    let recordings = record_again(&mut results, &dir).map_err(|cause| dir.failure(cause))?;
    let writing = write_candidates(&mut results, output, &dir)?;
    let mut found =
        rescore_and_estimate(results, Simd::best()).map_err(|cause| dir.failure(cause))?;
    let quantities =
        quantify(&mut found, recordings, memory).map_err(|cause| dir.failure(cause))?;
    write_identifications(found, quantities, writing, output, dir)
}

fn record_again(results: &mut Results, dir: &OutputDir) -> Result<Recordings, QuantError> {
    let start = Instant::now();
    let plan = results.plan()?.filter(|_| results.0.search.shard == Shard::WHOLE);
    let mut recordings = Recordings::new(plan, dir.scratch());
    recordings.read_again(&results.0)?;
    results.0.search.add_time("read", start.elapsed().as_secs_f64());
    Ok(recordings)
}

/// Saves `search.part` and the pin, which rescoring must not touch. Gives the time that it took.
fn write_candidates(
    results: &mut Results,
    output: &OutputRequest,
    dir: &OutputDir,
) -> Result<Duration, OutputError> {
    let start = Instant::now();
    reports::write_candidates(&mut results.0, output, dir)?;
    Ok(start.elapsed())
}

fn write_identifications(
    Identifications(mut found): Identifications,
    quantities: Option<Quantities>,
    written_so_far: Duration,
    output: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    found.results.search.add_time("write", written_so_far.as_secs_f64());
    reports::write_identifications(found, quantities.as_ref(), output, dir)
}
