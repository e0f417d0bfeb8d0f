//! Keeps what quantification needs of each spectrum file, while a search or a merge reads it.

use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use psms::{FileInfo, Results};
use rayon::prelude::*;
use spectra::{FileReport, MsScan, ReadError, Record, read_scans};

use crate::isobaric::{ReporterRecorder, ReporterRegions};
use crate::label_free::{SurveyFile, SurveyRecorder};
use crate::{Plan, QuantError};

type Sink<'a> = &'a mut dyn FnMut(Record) -> ControlFlow<()>;
type Observer<'a> = &'a mut dyn FnMut(MsScan);
type Read = Result<FileReport, ReadError>;

/// The recordings of the files so far. The default records nothing.
#[derive(Default)]
pub struct Recordings {
    plan: Option<Plan>,
    scratch: PathBuf,
    files: Vec<io::Result<Recording>>,
}

enum Recording {
    Reporters(ReporterRegions),
    Surveys(SurveyFile),
    Unreadable,
}

/// A recording of each file, or none of one that could not be read.
pub(crate) enum Files {
    Reporters(Vec<Option<ReporterRegions>>),
    Surveys(Vec<Option<SurveyFile>>),
}

impl Recordings {
    /// MS1 scans are kept in files under `scratch`, which go with the recordings.
    pub fn new(plan: Option<Plan>, scratch: &Path) -> Self {
        Self { plan, scratch: scratch.into(), files: Vec::new() }
    }

    /// Reads the next file of the search, as [`read_scans`] does.
    pub fn read(&mut self, path: &Path, sink: Sink, observer: Option<Observer>) -> Read {
        let Some(plan) = &self.plan else { return read_scans(path, sink, observer) };
        let (read, recording) =
            record(plan, &self.scratch, path, sink, observer.unwrap_or(&mut |_| ()));
        self.files.push(recording);
        read
    }

    /// Reads the files of saved results again, as many at once as there are threads.
    pub fn read_again(&mut self, results: &Results) -> Result<(), QuantError> {
        let Some(plan) = &self.plan else { return Ok(()) };
        let again = |&(file, info): &(u32, &FileInfo)| {
            let mut matched = Vec::new();
            for block in results.matches.blocks_of(file) {
                matched.extend(
                    results.matches.spectra_in(block)?.iter().map(|it| (it.index, it.hash)),
                );
            }
            record_again(plan, &self.scratch, info, &matched)
        };
        let files: Vec<_> = (0..).zip(&results.search.files).collect();
        for some in files.chunks(rayon::current_num_threads()) {
            for recording in some.par_iter().map(again).collect::<Vec<_>>() {
                self.files.push(Ok(recording?));
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Option<(Plan, Files)>, QuantError> {
        let Some(plan) = self.plan else { return Ok(None) };
        let files = self.files.into_iter().collect::<io::Result<Vec<_>>>()?.into_iter();
        let surveys = |it| if let Recording::Surveys(file) = it { Some(file) } else { None };
        let regions = |it| if let Recording::Reporters(file) = it { Some(file) } else { None };
        let files = match plan.is_label_free() {
            true => Files::Surveys(files.map(surveys).collect()),
            false => Files::Reporters(files.map(regions).collect()),
        };
        Ok(Some((plan, files)))
    }
}

fn record(
    plan: &Plan,
    scratch: &Path,
    path: &Path,
    sink: Sink,
    also: Observer,
) -> (Read, io::Result<Recording>) {
    let (read, recording) = if plan.is_label_free() {
        let mut recorder = SurveyRecorder::new(scratch);
        let read = read_scans(
            path,
            sink,
            Some(&mut |scan| {
                also(scan);
                recorder.observe(scan);
            }),
        );
        (read, recorder.finish().map(Recording::Surveys))
    } else {
        let mut recorder = ReporterRecorder::new(&plan.channels);
        let read = read_scans(
            path,
            sink,
            Some(&mut |scan| {
                also(scan);
                recorder.observe(scan);
            }),
        );
        (read, Ok(Recording::Reporters(recorder.finish())))
    };
    let recording = if read.is_ok() { recording } else { Ok(Recording::Unreadable) };
    (read, recording)
}

/// Looks for the file where the search found it, and then by its path as it was given. It must
/// still hold the spectra that were matched, each a position and a hash.
fn record_again(
    plan: &Plan,
    scratch: &Path,
    info: &FileInfo,
    matched: &[(u64, u64)],
) -> Result<Recording, QuantError> {
    if info.error.is_some() {
        return Ok(Recording::Unreadable);
    }
    let location = info.location.as_deref().map(Path::new).filter(|path| path.exists());
    let path = location.unwrap_or(Path::new(&info.path));
    let mut unseen = matched.iter().peekable();
    let (read, recording) = record(
        plan,
        scratch,
        path,
        &mut |record| {
            if let Record::Spectrum(spectrum) = record {
                unseen.next_if(|it| it.0 == spectrum.index && it.1 == spectrum.peak_hash());
            }
            ControlFlow::Continue(())
        },
        &mut |_| (),
    );
    let report = read.map_err(|error| QuantError::Spectra(format!("cannot read {error}")))?;
    // A search with `--precursors file` has not looked at the MS1 scans.
    for warning in report.warnings.iter().filter(|it| !info.warnings.contains(it)) {
        tracing::warn!("{}: {warning}", info.path);
    }
    match unseen.next() {
        Some(_) => Err(QuantError::Spectra(format!("{} has changed", path.display()))),
        None => Ok(recording?),
    }
}
