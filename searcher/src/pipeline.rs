//! The way of a spectrum from its file to its q-value, one stage after another.

use std::time::Instant;

use reports::{Outcome, OutputDir, OutputError, OutputRequest};
use scoring::SearchContext;
use trellis_core::index::Index;

use crate::request::Progress;
use crate::search::Matches;
use crate::{Identifications, Results, SearchError, SearchRequest, origins, read};

/// Why [`run`] wrote nothing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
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
) -> Result<Outcome, RunError> {
    let results = search(&index, request, progress)?;
    // Unmapping takes a while, which need not hold up the results.
    rayon::spawn(move || drop(index));
    Ok(write_results(results, output, dir)?)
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
        info.models(),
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

/// Takes the results of a search or a merge through [`identify`], and writes every file, or none.
pub fn write_results(
    results: Results,
    request: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    let start = Instant::now();
    reports::write_candidates(&results.0, request, &dir)?;
    let writing = start.elapsed();
    let Identifications(mut found) = identify(results);
    found.results.search.add_time("write", writing.as_secs_f64());
    reports::write_identifications(found, request, dir)
}
