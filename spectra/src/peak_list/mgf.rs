//! Mascot generic format: `KEY=value` lines and peaks between `BEGIN IONS` and `END IONS`.
//!
//! A charge on a `PEPMASS` line outranks the record's `CHARGE`, which outranks the last `CHARGE`
//! outside a record.

use trellis_core::text::decode;

use super::{Dialect, Entry, add_peak, close, is_blank_or_comment};
use crate::Peak;
use crate::draft::{Draft, Ion};
use crate::error::Cause;
use crate::fields::{self, Charges, add_charges, leading_integer};

#[derive(Default)]
pub(crate) struct Mgf {
    /// The open record, its `CHARGE` and its peaks.
    draft: Option<Box<Draft>>,
    charges: Charges,
    peaks: Vec<Peak>,
    is_past_header: bool,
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
            return Ok(None);
        }
        let Some(mut draft) = self.draft.take() else { return self.line_between_records(line) };
        if let Some((key, value)) = key_and_value(line) {
            self.parameter(&mut draft, key, value)?;
        } else if is_marker(line, b"END") {
            draft.default_charges(&self.charges);
            draft.scan = draft.scan.or_else(|| scan_in_title(&draft.title));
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
            // Bruker writes `MS: 543/546 MSMS: 544/547`, and PEAKS `F1:2478`.
            let scans = value.rsplit(|&byte| byte == b':').next().unwrap_or(value);
            draft.scan = leading_integer(scans.trim_ascii_start());
        } else if is(b"RTINSECONDS") {
            draft.retention_seconds = Some(first_time(value)?);
        } else if is(b"SEQ") {
            draft.label = Some(decode(value).into_owned());
        } else if is(b"MSLEVEL") {
            draft.level = leading_integer(value).or(draft.level);
        }
        Ok(())
    }
}

fn is_marker(line: &[u8], verb: &[u8]) -> bool {
    line.split_at_checked(verb.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(verb) && rest.trim_ascii_start().eq_ignore_ascii_case(b"IONS")
    })
}

/// A peak's annotation may hold `=` too, so a key does not start like a number.
fn key_and_value(line: &[u8]) -> Option<(&[u8], &[u8])> {
    line.first().filter(|first| first.is_ascii_alphabetic() || **first == b'_')?;
    let equals = line.iter().position(|&byte| byte == b'=')?;
    Some((line[..equals].trim_ascii(), line[equals + 1..].trim_ascii()))
}

/// `m/z [intensity [charge]]`, or `m/z charge` if the charge ends in its sign.
fn pepmass(value: &[u8]) -> Result<Ion, Cause> {
    let mut words = fields::words(value).peekable();
    let mz = fields::number(words.next().unwrap_or_default(), "a precursor m/z")?;
    words.next_if(|word| !matches!(word, [.., b'+' | b'-']));
    let mut charges = Charges::new();
    words.try_for_each(|word| add_charges(&mut charges, word))?;
    Ok(Ion { mz, charges })
}

/// The first time of a list or range, as summed scans have.
fn first_time(value: &[u8]) -> Result<f64, Cause> {
    match fast_float2::parse_partial(value) {
        Ok((seconds, used)) if matches!(value.get(used), Some(b'-' | b',' | b' ')) => Ok(seconds),
        _ => fields::seconds(value),
    }
}

/// From `scan=17`, or from the `run.17.17.2` of the Trans-Proteomic Pipeline.
fn scan_in_title(title: &str) -> Option<u64> {
    let keyed =
        ["scan=", "scan:", "scans:"].iter().find_map(|key| fields::keyed_integer(title, key));
    keyed.or_else(|| {
        let name = title.split(" File:").next()?.trim_end_matches(".dta");
        let mut parts = name.rsplit('.');
        parts.next().filter(|charge| charge.is_empty() || charge.parse::<u8>().is_ok())?;
        let (last, first) = (parts.next()?.parse::<u64>().ok()?, parts.next()?.parse().ok()?);
        (first <= last && parts.next().is_some()).then_some(first)
    })
}
