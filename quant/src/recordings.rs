//! Keeps what quantification needs of each spectrum file, while a search or a merge reads it.

use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use confidence::Identifications;
use psms::{FileInfo, Results};
use rayon::prelude::*;
use spectra::{FileReport, MsScan, ReadError, Record, read_scans};

use crate::isobaric::{ReporterRecorder, ReporterRegions};
use crate::label_free::{SurveyFile, SurveyRecorder};
use crate::spool::Spool;
use crate::{Plan, QuantError};

type Sink<'a> = &'a mut dyn FnMut(Record) -> ControlFlow<()>;
type Observer<'a> = &'a mut dyn FnMut(MsScan);
type Read = Result<FileReport, ReadError>;

/// The recordings of the files so far, which wait on disk. The default records nothing.
#[derive(Default)]
pub struct Recordings {
    files: Option<Files>,
    /// The first recording that could not be written.
    failure: Option<io::Error>,
}

enum Recording {
    Reporters(ReporterRegions),
    Surveys(SurveyFile),
    Unreadable,
}

/// A file has what the plan needs, unless it could not be read.
pub(crate) struct Files {
    pub plan: Plan,
    pub scratch: PathBuf,
    /// Both have a place for each file.
    pub reporters: Spool<ReporterRegions>,
    pub surveys: Vec<Option<SurveyFile>>,
}

impl Files {
    fn push(&mut self, recording: Recording) -> io::Result<()> {
        let file = self.surveys.len();
        self.surveys.push(None);
        match recording {
            Recording::Reporters(regions) => self.reporters.extend(file, &[regions])?,
            Recording::Surveys(surveys) => self.surveys[file] = Some(surveys),
            Recording::Unreadable => {}
        }
        Ok(())
    }
}

impl Recordings {
    /// Its files under `scratch` go with it, or with the quantities.
    pub fn new(plan: Option<Plan>, scratch: &Path) -> Self {
        let (reporters, surveys) = (Spool::new(scratch), Vec::new());
        let files = plan.map(|plan| Files { plan, scratch: scratch.into(), reporters, surveys });
        Self { files, failure: None }
    }

    /// Reads the next file of the search, as [`read_scans`] does.
    pub fn read(&mut self, path: &Path, sink: Sink, observer: Option<Observer>) -> Read {
        let Some(files) = &mut self.files else { return read_scans(path, sink, observer) };
        let (read, recording) = record(files, path, sink, observer.unwrap_or(&mut |_| ()));
        if let Err(error) = recording.and_then(|recording| files.push(recording)) {
            *self = Self { files: None, failure: Some(error) };
        }
        read
    }

    /// Reads the files of saved results again, as many at once as there are threads.
    pub fn read_again(&mut self, results: &Results) -> Result<(), QuantError> {
        let Some(files) = &mut self.files else { return Ok(()) };
        let again = |files: &Files, &(file, info): &(u32, &FileInfo)| {
            let mut matched = Vec::new();
            for block in results.matches.blocks_of(file) {
                matched.extend(
                    results.matches.spectra_in(block)?.iter().map(|it| (it.index, it.hash)),
                );
            }
            record_again(files, info, &matched)
        };
        let all: Vec<_> = (0..).zip(&results.search.files).collect();
        for some in all.chunks(rayon::current_num_threads()) {
            for recording in some.par_iter().map(|it| again(files, it)).collect::<Vec<_>>() {
                files.push(recording?)?;
            }
        }
        Ok(())
    }

    /// About how much memory the quantities of these identifications will take.
    pub fn bytes_to_quantify(&self, found: &Identifications) -> u64 {
        let Some(Files { plan, .. }) = &self.files else { return 0 };
        let admitted = found.peptides.iter().filter(|it| !it.is_decoy && it.q_value <= plan.fdr);
        plan.bytes_for(admitted.count())
    }

    pub(crate) fn finish(self) -> io::Result<Option<Files>> {
        self.failure.map_or(Ok(self.files), Err)
    }
}

fn record(
    Files { plan, scratch, .. }: &Files,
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
        (read, recorder.finish(scratch).map(Recording::Surveys))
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
    files: &Files,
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
        files,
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
