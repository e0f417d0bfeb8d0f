//! The way of a spectrum from its file to its q-value and its quantities, one stage after another.

use std::time::{Duration, Instant};

use quant::{QuantError, Quantities, Recordings};
use reports::{Outcome, OutputDir, OutputError, OutputRequest};
use scoring::{Models, SearchContext};
use search_settings::Shard;
use trellis_core::index::Index;

use crate::request::Progress;
use crate::search::Matches;
use crate::{
    Identifications, Results, SearchError, SearchRequest, missing_modifications, origins, read,
};

/// Why [`run`] wrote nothing.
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
}

/// Reads, searches, rescores, estimates the FDR, quantifies and writes every file.
pub fn run(
    index: Index,
    request: &SearchRequest,
    output: &OutputRequest,
    dir: OutputDir,
    progress: Progress,
) -> Result<Outcome, PipelineError> {
    // A shard checks the design too, but leaves quantification to the merge.
    let plan = request.plan()?.filter(|_| request.shard == Shard::WHOLE);
    let mut recordings = Recordings::new(plan, dir.scratch());
    let results = search_and_record(&index, request, &mut recordings, progress)?;
    let writing = write_candidates(&results, output, &dir)?;
    let mut found = identify(results);
    missing_modifications::add_hints(&index, request.simd, &mut found.0);
    // Unmapping takes a while, which need not hold up the results.
    rayon::spawn(move || drop(index));
    let quantities = quantify(&mut found, recordings)?;
    Ok(write_identifications(found, quantities, writing, output, dir)?)
}

/// Searches every file. A file that cannot be read leaves its error in the results, and no PSM.
pub fn search(
    index: &Index,
    request: &SearchRequest,
    progress: Progress,
) -> Result<Results, SearchError> {
    search_and_record(index, request, &mut Recordings::default(), progress)
}

fn search_and_record(
    index: &Index,
    request: &SearchRequest,
    recordings: &mut Recordings,
    progress: Progress,
) -> Result<Results, SearchError> {
    let start = Instant::now();
    let mut info = request.describe(index)?;
    let context = SearchContext::new(
        index,
        &info.index.description.settings,
        &request.settings,
        Models::new(request.model.as_ref()),
        request.simd,
        info.has_features,
    );

    let mut matches = Matches::default();
    read::in_chunks(request, &context, &mut info.files, recordings, &mut |chunk| {
        Ok(matches.search(&context, chunk, progress)?)
    })?;
    let mut results = matches.into_results(info);
    origins::resolve(index, &mut results)?;

    let searching: f64 = results.search.seconds.iter().map(|stage| stage.1).sum();
    results.search.add_time("read", start.elapsed().as_secs_f64() - searching);
    Ok(Results(results))
}

/// Rescores and estimates the FDR, and writes nothing.
pub fn identify(results: Results) -> Identifications {
    let start = Instant::now();
    let rescored = confidence::rescore(results.0);
    let mut found = confidence::estimate_fdr(rescored);
    found.results.search.add_time("confidence", start.elapsed().as_secs_f64());
    Identifications(found)
}

fn quantify(
    Identifications(found): &mut Identifications,
    recordings: Recordings,
) -> Result<Option<Quantities>, QuantError> {
    let start = Instant::now();
    let quantities = quant::quantify(found, recordings)?;
    if quantities.is_some() {
        found.results.search.add_time("quantify", start.elapsed().as_secs_f64());
    }
    Ok(quantities)
}

/// The rest of [`run`], for the results of a search or a merge. It writes every file, or none. To
/// quantify, it reads the spectrum files again.
pub fn write_results(
    mut results: Results,
    output: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    let recordings = record_again(&mut results, &dir).map_err(|cause| dir.failure(cause))?;
    let writing = write_candidates(&results, output, &dir)?;
    let mut found = identify(results);
    let quantities = quantify(&mut found, recordings).map_err(|cause| dir.failure(cause))?;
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
    results: &Results,
    output: &OutputRequest,
    dir: &OutputDir,
) -> Result<Duration, OutputError> {
    let start = Instant::now();
    reports::write_candidates(&results.0, output, dir)?;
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
