//! What must hold for any bytes at all. The fuzz targets and the seeded tests both call these.

use std::ops::ControlFlow;

use trellis_core::text::Input;

use super::delivery::{Delivery, Sink};
use super::error::{Position, Stop};
use super::peak_list::{self, Dialect, Mgf, Ms2, Split, plain};
use super::xml::{self, Document, MzMl, MzXml};
use super::{MsScan, Record, Spectrum};

/// Reads the bytes as MGF, both in blocks and plainly.
pub fn mgf(bytes: &[u8]) {
    twins_agree::<Mgf>(bytes, split_for(bytes));
}

/// Reads the bytes as MS2, both in blocks and plainly.
pub fn ms2(bytes: &[u8]) {
    twins_agree::<Ms2>(bytes, split_for(bytes));
}

/// Reads the bytes as mzML, with and without the scans of other levels.
pub fn mzml(bytes: &[u8]) {
    observing_changes_nothing::<MzMl>(bytes);
}

/// Reads the bytes as mzXML, likewise.
pub fn mzxml(bytes: &[u8]) {
    observing_changes_nothing::<MzXml>(bytes);
}

/// Except that it may find damage in a scan that a search passes over.
fn observing_changes_nothing<D: Document>(bytes: &[u8]) {
    let plain = outcome_of(bytes, xml::read::<D>);
    let observed = Outcome::of(bytes, |input, sink| {
        let mut check = |scan: MsScan| {
            assert!(scan.peaks.is_sorted_by_key(|peak| peak.mz));
            assert!(scan.peaks.iter().all(|it| it.intensity.is_finite() && it.intensity > 0.0));
        };
        let mut delivery = Delivery::new(sink);
        delivery.observer = Some(&mut check);
        xml::read::<D>(input, &mut delivery)?;
        delivery.finish()
    });
    assert!(observed == plain || observed.error.is_some());
}

fn split_for(bytes: &[u8]) -> Split {
    Split { block_bytes: 1 + bytes.len() % 401, threads: 1 + bytes.len() % 3 }
}

/// The records given, and the message of the error that followed them.
#[derive(Debug, PartialEq)]
pub(super) struct Outcome {
    pub records: Vec<Record>,
    pub error: Option<String>,
}

impl Outcome {
    /// Panics if a record breaks an invariant.
    pub(super) fn of<T>(bytes: &[u8], read: impl FnOnce(Input, Sink) -> Result<T, Stop>) -> Self {
        let mut records = Vec::new();
        let input = Input::from_reader(bytes).map_err(|error| Position::File.stop(error));
        let result = input.and_then(|input| {
            read(input, &mut |record| {
                let (Record::Spectrum(Spectrum { index, .. }) | Record::Skipped { index, .. }) =
                    record;
                assert_eq!(index, records.len() as u64);
                if let Record::Spectrum(spectrum) = &record {
                    check_invariants(spectrum);
                }
                records.push(record);
                ControlFlow::Continue(())
            })
        });
        let error =
            if let Err(Stop::Failed(fault)) = result { Some(fault.to_string()) } else { None };
        assert!(!error.iter().any(|message| message.contains(char::is_control)), "{error:?}");
        Self { records, error }
    }
}

pub(super) fn twins_agree<D: Dialect>(bytes: &[u8], split: Split) {
    let fast = outcome_of(bytes, |input, delivery| peak_list::read::<D>(input, split, delivery));
    assert_eq!(fast, outcome_of(bytes, plain::read::<D>), "{split:?}");
}

fn outcome_of(
    bytes: &[u8],
    read: impl FnOnce(Input, &mut Delivery) -> Result<(), Stop>,
) -> Outcome {
    Outcome::of(bytes, |input, sink| {
        let mut delivery = Delivery::new(sink);
        read(input, &mut delivery)?;
        delivery.finish()
    })
}

fn check_invariants(spectrum: &Spectrum) {
    let Spectrum { peaks, precursors, .. } = spectrum;
    let is_positive = |value: f64| value.is_finite() && value > 0.0;
    assert!(is_positive(spectrum.precursor_mz));
    assert!(spectrum.retention_seconds.is_none_or(f64::is_finite));
    assert!(precursors.iter().all(|precursor| is_positive(precursor.mz) && precursor.charge > 0));
    assert!(precursors.is_sorted_by(|a, b| (a.charge, a.mz) < (b.charge, b.mz)));
    assert!(!peaks.is_empty() && peaks.is_sorted_by_key(|peak| peak.mz));
    assert!(
        peaks.iter().all(|peak| is_positive(peak.mz.into()) && is_positive(peak.intensity.into()))
    );
}
