//! Mascot generic format: `KEY=value` lines and peaks between `BEGIN IONS` and `END IONS`.
//!
//! A charge on a `PEPMASS` line outranks the record's `CHARGE`, which outranks the last `CHARGE`
//! outside a record.

use trellis_core::text::decode;

use super::{Dialect, Entry, add_peak, close, is_blank_or_comment};
use crate::Peak;
use crate::draft::{Draft, StatedPrecursor};
use crate::error::Cause;
use crate::fields::{self, Charges, add_charges, leading_integer};

#[derive(Default)]
pub(crate) struct Mgf {
    /// The open record, its `CHARGE`, its fallbacks and its peaks.
    draft: Option<Box<Draft>>,
    charges: Charges,
    fallbacks: Fallbacks,
    peaks: Vec<Peak>,
    is_past_header: bool,
}

/// What a record gives under other keys than `SCANS` and `RTINSECONDS`. The first that can be read
/// counts, and only if the standard key is missing.
#[derive(Default)]
struct Fallbacks {
    scan: Option<u64>,
    raw_scan: Option<u64>,
    seconds: Option<f64>,
}

impl Dialect for Mgf {
    fn opens_record(line: &[u8]) -> bool {
        is_marker(line, b"BEGIN")
    }

    fn peaks(&mut self) -> Option<&mut Vec<Peak>> {
        self.draft.is_some().then_some(&mut self.peaks)
    }

    fn line(&mut self, line: &[u8]) -> Result<Option<Entry>, Cause> {
        if is_blank_or_comment(line) {
            // Bruker's DataAnalysis puts the scans in a comment above the record.
            let scans = line.strip_prefix(b"###MSMS:").map(<[u8]>::trim_ascii_start);
            return Ok(scans.and_then(leading_integer).map(Entry::NextScan));
        }
        let Some(mut draft) = self.draft.take() else { return self.line_between_records(line) };
        if let Some((key, value)) = key_and_value(line) {
            self.parameter(&mut draft, key, value)?;
        } else if is_marker(line, b"END") {
            draft.default_charges(&self.charges);
            let Fallbacks { scan, raw_scan, seconds } = std::mem::take(&mut self.fallbacks);
            draft.scan = draft.scan.or(scan).or(raw_scan);
            draft.retention_seconds = draft.retention_seconds.or(seconds);
            self.charges.clear();
            return Ok(Some(close(draft, &mut self.peaks)));
        } else if Self::opens_record(line) {
            return Err(Cause::unexpected("END IONS to close the spectrum above", line));
        } else {
            add_peak(&mut self.peaks, line)?;
        }
        self.draft = Some(draft);
        Ok(None)
    }

    fn end_of_file(self) -> Result<Option<Entry>, Cause> {
        self.draft.map_or(Ok(None), |_| Err(Cause::Truncated("END IONS")))
    }
}

impl Mgf {
    fn line_between_records(&mut self, line: &[u8]) -> Result<Option<Entry>, Cause> {
        match key_and_value(line) {
            Some((key, value)) if key.eq_ignore_ascii_case(b"CHARGE") => {
                let mut charges = Charges::new();
                add_charges(&mut charges, value)?;
                return Ok(Some(Entry::DefaultCharges(charges)));
            }
            Some(_) => {}
            // Mascot lets a peptide mass fingerprint come before the spectra.
            None if !self.is_past_header && line[0].is_ascii_digit() => {}
            None if Self::opens_record(line) => {
                self.is_past_header = true;
                self.draft = Some(Box::new(Draft { level: Some(2), ..Draft::default() }));
            }
            None => return Err(Cause::unexpected("BEGIN IONS, KEY=value or a # comment", line)),
        }
        Ok(None)
    }

    fn parameter(&mut self, draft: &mut Draft, key: &[u8], value: &[u8]) -> Result<(), Cause> {
        let is = |name: &[u8]| !value.is_empty() && key.eq_ignore_ascii_case(name);
        if is(b"TITLE") {
            draft.title = decode(value).into_owned();
        } else if is(b"PEPMASS") {
            if !draft.ions.is_empty() && !self.peaks.is_empty() {
                return Err(Cause::unexpected("END IONS before another spectrum starts", key));
            }
            draft.add_ion(pepmass(value)?)?;
        } else if is(b"CHARGE") {
            add_charges(&mut self.charges, value)?;
        } else if is(b"SCANS") {
            draft.scan = draft.scan.or(first_scan(value));
        } else if is(b"RTINSECONDS") {
            draft.retention_seconds.get_or_insert(first_time(value)?);
        } else if is(b"SEQ") {
            draft.label = Some(decode(value).into_owned());
        } else if is(b"MSLEVEL") {
            draft.level = leading_integer(value).or(draft.level);
        } else {
            self.fallbacks.offer(key, value);
        }
        Ok(())
    }
}

impl Fallbacks {
    fn offer(&mut self, key: &[u8], value: &[u8]) {
        // Mascot Distiller numbers its keys by raw file, as in `SCANS[0]`.
        let stem = key.split(|&byte| byte == b'[').next().unwrap_or(key);
        let is = |name: &str| stem.eq_ignore_ascii_case(name.as_bytes());
        if ["SCANS", "SCAN", "SCANNUMBER", "SCAN_NUMBER"].into_iter().any(is) {
            self.scan = self.scan.or(first_scan(value));
        } else if is("RAWSCANS") {
            self.raw_scan = self.raw_scan.or(value.strip_prefix(b"sn").and_then(leading_integer));
        } else if is("RTINSECONDS") {
            self.seconds = self.seconds.or(first_time(value).ok());
        } else if is("RTINMINUTES") {
            self.seconds = self.seconds.or(first_time(value).ok().map(|minutes| minutes * 60.0));
        }
    }
}

fn is_marker(line: &[u8], verb: &[u8]) -> bool {
    line.split_at_checked(verb.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(verb) && rest.trim_ascii_start().eq_ignore_ascii_case(b"IONS")
    })
}

/// A key may start with anything, as `1/K0` does. But a line whose first word is a number is meant
/// as a peak, and its `=` belongs to an annotation or is damage.
fn key_and_value(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let equals = line.iter().position(|&byte| byte == b'=')?;
    let first = fields::words(&line[..equals]).next()?;
    let is_peak = fields::looks_numeric(first)
        && !first[0].is_ascii_alphabetic()
        && first.iter().any(u8::is_ascii_digit);
    (!is_peak).then(|| (line[..equals].trim_ascii(), line[equals + 1..].trim_ascii()))
}

/// `m/z [intensity [charge]]`, or `m/z charge` if the charge ends in its sign.
fn pepmass(value: &[u8]) -> Result<StatedPrecursor, Cause> {
    let mut words = fields::words(value).peekable();
    let mz = fields::number(words.next().unwrap_or_default(), "a precursor m/z")?;
    words.next_if(|word| !matches!(word, [.., b'+' | b'-']));
    let mut charges = Charges::new();
    words.try_for_each(|word| add_charges(&mut charges, word))?;
    Ok(StatedPrecursor { mz, charges })
}

/// The first scan of a list or range. Bruker writes `MS: 543/546 MSMS: 544/547`, and PEAKS `F1:2478`.
fn first_scan(value: &[u8]) -> Option<u64> {
    leading_integer(value.rsplit(|&byte| byte == b':').next()?.trim_ascii_start())
}

/// The first time of a list or range, as summed scans have.
fn first_time(value: &[u8]) -> Result<f64, Cause> {
    match fast_float2::parse_partial(value) {
        Ok((seconds, used)) if matches!(value.get(used), Some(b'-' | b',' | b' ')) => Ok(seconds),
        _ => fields::seconds(value),
    }
}
