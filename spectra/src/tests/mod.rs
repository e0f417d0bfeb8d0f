//! What the readers' tests share. The small samples are the fuzzers' seeds.

mod arrays;
mod damage;
mod peak_lists;
mod public_data;
mod runs;
mod titles;
mod twins;
mod xml;

use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use super::fuzzing::Outcome;
use super::{Peak, Record, Skip, Spectrum};

const MGF: &str = include_str!("../../../fuzz/seeds/mgf/run.mgf");
const MS2: &str = include_str!("../../../fuzz/seeds/ms2/run.ms2");
const MZML: &str = include_str!("../../../fuzz/seeds/mzml/run.mzML");
const MZXML: &str = include_str!("../../../fuzz/seeds/mzxml/run.mzXML");

/// The peaks of scan 7 in every sample.
const PEAKS: [Peak; 4] = [
    Peak { mz: 147.125, intensity: 10.0 },
    Peak { mz: 276.25, intensity: 250.5 },
    Peak { mz: 389.5, intensity: 3000.0 },
    Peak { mz: 504.75, intensity: 42.0 },
];

fn outcome(bytes: impl AsRef<[u8]>) -> Outcome {
    Outcome::of(bytes.as_ref(), |input, sink| super::read(input, sink, None))
}

#[track_caller]
fn records(bytes: impl AsRef<[u8]>) -> Vec<Record> {
    let Outcome { records, error } = outcome(bytes);
    assert_eq!(error, None);
    records
}

#[track_caller]
fn spectra(bytes: impl AsRef<[u8]>) -> Vec<Spectrum> {
    let spectrum = |record| if let Record::Spectrum(it) = record { Some(it) } else { None };
    records(bytes).into_iter().filter_map(spectrum).collect()
}

fn warnings(text: &str) -> Vec<String> {
    let input = trellis_core::text::Input::from_reader(text.as_bytes()).unwrap();
    super::read(input, &mut |_| std::ops::ControlFlow::Continue(()), None).unwrap().warnings
}

fn reason(record: &Record) -> Option<Skip> {
    if let Record::Skipped { reason, .. } = record { Some(*reason) } else { None }
}

fn charges(spectrum: &Spectrum) -> Vec<u8> {
    spectrum.precursors.iter().map(|precursor| precursor.charge).collect()
}

/// Asserts an error whose message has each of `parts`.
#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, parts: &[&str]) {
    let message = outcome(bytes).error.unwrap_or_else(|| panic!("read, but expected {parts:?}"));
    assert!(parts.iter().all(|part| message.contains(part)), "{message} lacks one of {parts:?}");
}

/// Replaces the first `from`, which must be there.
#[track_caller]
fn edit(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "no {from}");
    text.replacen(from, to, 1)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}
