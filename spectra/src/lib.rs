//! Reads spectrum files: MGF, MS2, mzML and mzXML, each told by its content; and prepares
//! their peaks for scoring.
//!
//! A parser fills one `Draft` per record. `Delivery` numbers the drafts, turns each into a
//! spectrum or a reason to skip it, and refuses runs that a database search cannot use.

mod acquisition;
mod centroid;
mod delivery;
mod dia;
mod draft;
mod envelope;
mod error;
mod fields;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod instrument;
mod isolation;
mod isotopes;
mod limits;
mod peak_list;
mod peaks;
mod precursors;
mod prepare;
mod record;
mod resolution;
mod spectrum;
mod strongest;
#[cfg(test)]
mod tests;
mod title;
mod xml;

use std::ops::ControlFlow;
use std::path::Path;

use trellis_core::text::{self, Input, Kind};

use delivery::{Delivery, Observer, Sink};
use error::{Position, Stop};
use peak_list::{Mgf, Ms2, Split};
use xml::{MzMl, MzXml};

pub use acquisition::{Acquisition, IsolationWindow, MsScan};
pub use delivery::FileReport;
pub use envelope::{isotope_shares, peaks_between, strongest_near};
pub use error::ReadError;
pub use isolation::{Isolation, IsolationTracker};
pub use isotopes::isotope_pairs;
pub use precursors::Ms1Evidence;
pub use prepare::{guess_precursors, prepare_peaks};
pub use record::{Record, Skip};
pub use resolution::{Resolutions, apparent_resolution};
pub use spectrum::{Peak, Precursor, Spectrum};
pub use strongest::{by_intensity, intensity_ranks, strongest};

/// Gives `sink` every spectrum record of a file, in file order, until it breaks.
///
/// The report is empty if `sink` broke. Memory is bounded, and the current rayon pool shares the
/// work. An error may follow records that were already given: the caller must then discard what it
/// made of them.
pub fn read_file(
    path: &Path,
    sink: &mut impl FnMut(Record) -> ControlFlow<()>,
) -> Result<FileReport, ReadError> {
    read_scans(path, sink, None)
}

/// As [`read_file`]. An `observer` is shown each scan of any MS level before `sink` gets its record.
/// Only then are the peaks of MS1 and MS3 scans decoded. One that is damaged is not shown, and
/// the report has a warning.
pub fn read_scans(
    path: &Path,
    sink: Sink,
    observer: Option<Observer>,
) -> Result<FileReport, ReadError> {
    let input = text::open(path).map_err(|error| Position::File.stop(error));
    match input.and_then(|input| read(input, sink, observer)) {
        Ok(report) => Ok(report),
        Err(Stop::Asked) => Ok(FileReport::default()),
        Err(Stop::Failed(fault)) => Err(ReadError::new(path, fault)),
    }
}

fn read(input: Input, sink: Sink, observer: Option<Observer>) -> Result<FileReport, Stop> {
    let (mut delivery, kind) = (Delivery::new(sink), input.kind());
    delivery.observer = observer.map(|observer| observer as Observer);
    match kind {
        Kind::Mgf => peak_list::read::<Mgf>(input, Split::default(), &mut delivery)?,
        Kind::Ms2 => peak_list::read::<Ms2>(input, Split::default(), &mut delivery)?,
        Kind::MzMl => xml::read::<MzMl>(input, &mut delivery)?,
        Kind::MzXml => xml::read::<MzXml>(input, &mut delivery)?,
        _ => {
            let error = input.wrong_kind("spectra in MGF, MS2, mzML or mzXML format");
            return Err(Position::File.stop(error));
        }
    }
    Ok(FileReport { kind: Some(kind), warnings: delivery.finish()? })
}
