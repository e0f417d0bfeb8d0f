//! Why a spectrum file cannot be read: the file, the position, the cause and the remedy.

use std::fmt;
use std::path::{Path, PathBuf};

use trellis_core::text::{self, TextError};

use super::limits;

/// A spectrum file that cannot be searched.
#[derive(Debug, thiserror::Error)]
#[error("{}: {fault}", path.display())]
pub struct ReadError {
    path: PathBuf,
    fault: Box<Fault>,
}

impl ReadError {
    pub(super) fn new(path: &Path, fault: Box<Fault>) -> Self {
        Self { path: path.to_owned(), fault }
    }
}

/// Why a reader returns before the end of its file.
#[derive(Debug)]
pub(super) enum Stop {
    /// The sink has had enough.
    Asked,
    Failed(Box<Fault>),
}

#[derive(Debug, thiserror::Error)]
#[error("{position}{cause}")]
pub(super) struct Fault {
    position: Position,
    cause: Cause,
}

#[derive(Debug)]
pub(super) enum Position {
    File,
    Line(u64),
    /// The line that ends the record with this id, or a line inside it.
    Spectrum {
        line: u64,
        id: Excerpt,
    },
}

impl Position {
    pub(super) fn stop(self, cause: impl Into<Cause>) -> Stop {
        Stop::Failed(Box::new(Fault { position: self, cause: cause.into() }))
    }
}

impl fmt::Display for Position {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File => Ok(()),
            Self::Line(line) => write!(formatter, "line {line}: "),
            Self::Spectrum { line, id } => write!(formatter, "line {line}, spectrum {id}: "),
        }
    }
}

/// The start of a piece of the user's file, safe to print on a terminal.
#[derive(Debug)]
pub(super) struct Excerpt(String);

impl Excerpt {
    pub(super) fn of(bytes: impl AsRef<[u8]>) -> Self {
        const LETTERS: usize = 80;
        let text = text::decode(bytes.as_ref());
        let more = text.chars().nth(LETTERS).map(|_| '…');
        Self(text.chars().take(LETTERS).chain(more).collect())
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:?}", self.0)
    }
}

pub(super) const REDO: &str = "convert or copy the file again";

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("expected {wanted}, but found {found}; correct it, or {REDO}")]
    Unexpected { wanted: &'static str, found: Excerpt },
    #[error(
        "{0} has a decimal comma or another comma; write numbers with a decimal point and \
         separate them with spaces (export under an English locale)"
    )]
    Comma(Excerpt),
    #[error("the file ends before {0}, so it is truncated; {REDO}")]
    Truncated(&'static str),
    #[error("the line is longer than the limit of {} bytes; {REDO}", limits::LINE_BYTES)]
    LineTooLong,
    #[error(
        "the spectrum has more than the limit of {} peaks; centroid it, or {REDO}",
        limits::PEAKS
    )]
    TooManyPeaks,
    #[error("the spectrum has more than the limit of {} precursors; {REDO}", limits::PRECURSORS)]
    TooManyPrecursors,
    #[error("the XML is damaged: {0}; {REDO}")]
    Xml(Excerpt),
    #[error("XML elements are nested deeper than the limit of {}; {REDO}", limits::XML_DEPTH)]
    TooDeep,
    #[error("{what} is larger than the limit of {limit_bytes} bytes; {REDO}")]
    TooLarge { what: &'static str, limit_bytes: usize },
    #[error("a peak array {0}; {REDO}")]
    Array(&'static str),
    #[error("a peak array holds {found} values where {declared} are expected; {REDO}")]
    ArrayLength { declared: u64, found: usize },
    #[error(
        "a peak array is stored as {0}, which is not supported; convert the file with \
         msconvert --zlib"
    )]
    Unsupported(Excerpt),
    #[error(
        "{profile} of the {ms2} MS2 spectra are in profile mode, and the search needs centroids; \
         convert the run with msconvert --filter \"peakPicking vendor\""
    )]
    Profile { profile: u64, ms2: u64 },
    #[error(
        "this appears to be a data-independent (DIA) run, with isolation windows of about \
         {width_th:.0} Th, and the search needs one precursor per spectrum; make pseudo-spectra \
         with DIA-Umpire first, or use a DIA search engine"
    )]
    Dia { width_th: f64 },
    #[error(
        "there are no MS2 spectra among its {records} spectra; check that the run acquired MS2 \
         scans and that the conversion kept them"
    )]
    NoMs2 { records: u64 },
}

impl Cause {
    pub(super) fn unexpected(wanted: &'static str, found: impl AsRef<[u8]>) -> Self {
        Self::Unexpected { wanted, found: Excerpt::of(found) }
    }
}
