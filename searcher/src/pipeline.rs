//! The way of a spectrum from its file to its q-value, one stage after another.

use std::time::{Duration, Instant};

use reports::{Outcome, OutputDir, OutputError, OutputRequest};
use scoring::{Models, SearchContext};
use trellis_core::index::Index;

use crate::request::Progress;
use crate::search::Matches;
use crate::{Identifications, Results, SearchError, SearchRequest, origins, read};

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
}

/// Reads, searches, rescores, estimates the FDR and writes every file.
pub fn run(
    index: Index,
    request: &SearchRequest,
    output: &OutputRequest,
    dir: OutputDir,
    progress: Progress,
) -> Result<Outcome, PipelineError> {
    let results = search(&index, request, progress)?;
    // Unmapping takes a while, which need not hold up the results.
    rayon::spawn(move || drop(index));
    let writing = write_candidates(&results, output, &dir)?;
    let found = identify(results);
    Ok(write_identifications(found, writing, output, dir)?)
}

/// Searches every file. A file that cannot be read leaves its error in the results, and no PSM.
pub fn search(
    index: &Index,
    request: &SearchRequest,
    progress: Progress,
) -> Result<Results, SearchError> {
    let start = Instant::now();
    let mut info = request.describe(index)?;
    let context = SearchContext::new(
        index,
        &request.settings,
        Models::new(request.model.as_ref()),
        request.simd,
        info.has_features,
    );

    let mut matches = Matches::default();
    read::in_chunks(request, &context, &mut info.files, &mut |chunk| {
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

/// The rest of [`run`], for the results of a search or a merge. It writes every file, or none.
pub fn write_results(
    results: Results,
    output: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    let writing = write_candidates(&results, output, &dir)?;
    write_identifications(identify(results), writing, output, dir)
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
    written_so_far: Duration,
    output: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    found.results.search.add_time("write", written_so_far.as_secs_f64());
    reports::write_identifications(found, output, dir)
}
