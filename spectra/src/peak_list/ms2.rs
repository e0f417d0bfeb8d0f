//! The MS2 format: an `S` line, then `Z`, `I` and `D` lines and peaks, until the next `S` line.
//!
//! Each `Z` line's MH+ gives the precursor for its charge, whatever the `S` line says. The `S`
//! line's m/z is the selected m/z, and serves where no `Z` line has a mass.

use trellis_core::chemistry::mass;

use super::{Dialect, Entry, add_peak, close, is_blank_or_comment};
use crate::draft::{Draft, StatedPrecursor};
use crate::error::Cause;
use crate::fields::{self, Charges};
use crate::{Peak, instrument};

/// How far the mass of a `Z` line may be from that of the `S` line without a warning, in Da.
const AGREEMENT: f64 = 2.5 * mass::ISOTOPE_STEP;

#[derive(Default)]
pub(crate) struct Ms2 {
    /// The open record, whose first ion is the `S` line's, and its peaks.
    draft: Option<Box<Draft>>,
    peaks: Vec<Peak>,
}

impl Dialect for Ms2 {
    fn opens_record(line: &[u8]) -> bool {
        tag(line) == Some(b'S')
    }

    fn peaks(&mut self) -> Option<&mut Vec<Peak>> {
        self.draft.is_some().then_some(&mut self.peaks)
    }

    fn line(&mut self, line: &[u8]) -> Result<Option<Entry>, Cause> {
        match (tag(line), &mut self.draft) {
            _ if is_blank_or_comment(line) => {}
            (Some(b'H'), _) | (Some(b'D'), Some(_)) => {}
            (Some(b'S'), draft) => {
                let closed = draft.replace(Box::new(scan_line(line)?));
                return Ok(closed.map(|draft| close(draft, &mut self.peaks)));
            }
            (_, None) => return Err(Cause::unexpected("an H line or an S line", line)),
            (Some(b'Z'), Some(_)) if !self.peaks.is_empty() => {
                return Err(Cause::unexpected("a peak, or the S line of the next spectrum", line));
            }
            (Some(b'Z'), Some(draft)) => charge_line(draft, line)?,
            (Some(b'I'), Some(draft)) => information_line(draft, line)?,
            (_, Some(_)) => add_peak(&mut self.peaks, line)?,
        }
        Ok(None)
    }

    fn end_of_file(mut self) -> Result<Option<Entry>, Cause> {
        Ok(self.draft.map(|draft| close(draft, &mut self.peaks)))
    }
}

/// The single letter that starts a line, in upper case.
fn tag(line: &[u8]) -> Option<u8> {
    match line {
        [letter] | [letter, b' ' | b'\t', ..] => Some(letter.to_ascii_uppercase()),
        _ => None,
    }
}

/// `S first-scan last-scan m/z`
fn scan_line(line: &[u8]) -> Result<Draft, Cause> {
    const WANTED: &str = "S, two scan numbers and a precursor m/z (an MS1 file has no precursors)";
    let mut words = fields::words(line);
    let (Some(scan), Some(mz)) = (words.nth(1).and_then(fields::leading_integer), words.nth(1))
    else {
        return Err(Cause::unexpected(WANTED, line));
    };
    Ok(Draft {
        level: Some(2),
        scan: Some(scan),
        native_id: Some(format!("scan={scan}")),
        ions: vec![StatedPrecursor {
            mz: fields::number(mz, "a precursor m/z")?,
            charges: Charges::new(),
        }],
        ..Draft::default()
    })
}

/// `Z charge MH+`
fn charge_line(draft: &mut Draft, line: &[u8]) -> Result<(), Cause> {
    let mut words = fields::words(line);
    let (Some(charge), Some(protonated)) = (words.nth(1), words.next()) else {
        return Err(Cause::unexpected("Z, a charge and an MH+ mass", line));
    };
    let protonated = fields::number(protonated, "an MH+ mass")?;
    let mut charges = Charges::new();
    fields::add_charges(&mut charges, charge)?;
    for charge in charges {
        let mz = if protonated <= 0.0 {
            draft.ions[0].mz
        } else {
            mass::mz(protonated - mass::PROTON, charge.unsigned_abs() as u8)
        };
        let selected = draft.ions[0].mz;
        let difference = (mz - selected).abs() * f64::from(charge.abs());
        draft.z_line_disagrees |= selected > 0.0 && difference > AGREEMENT;
        draft.add_ion(StatedPrecursor { mz, charges: vec![charge] })?;
    }
    Ok(())
}

/// `I name value`
fn information_line(draft: &mut Draft, line: &[u8]) -> Result<(), Cause> {
    let mut words = fields::words(line);
    let (Some(name), Some(value)) = (words.nth(1), words.next()) else { return Ok(()) };
    let is = |known: &[u8]| name.eq_ignore_ascii_case(known);
    if is(b"RTime") || is(b"RetTime") || is(b"RetentionTime") {
        draft.retention_seconds = Some(fields::number(value, "a time in minutes")? * 60.0);
    } else if is(b"ActivationType") {
        draft.series = instrument::series_of_method(value);
    } else if is(b"InstrumentType") {
        draft.resolution = instrument::resolution_of_analyser(value);
    }
    Ok(())
}
