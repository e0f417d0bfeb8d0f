//! The line-based formats, MGF and MS2.
//!
//! A [`Dialect`] is a state machine over lines. `plain` feeds it one line after another and is the
//! definition; `parallel` gives the same records and errors from blocks parsed side by side.

mod blocks;
mod decimal;
mod mgf;
mod ms2;
mod parallel;
#[cfg(any(test, feature = "fuzzing"))]
pub(super) mod plain;

use super::delivery::Delivery;
use super::draft::Draft;
use super::error::{Cause, Stop};
use super::fields::{self, Charges};
use super::{Peak, limits};

pub(super) use mgf::Mgf;
pub(super) use ms2::Ms2;
pub(super) use parallel::{Split, read};

/// What a line completes.
pub(super) enum Entry {
    Record(Box<Draft>),
    /// The charges of the records after it that give none.
    DefaultCharges(Charges),
    /// The scan number of the next record, if that gives none.
    NextScan(u64),
}

/// A line-based format. Its lines come trimmed.
pub(super) trait Dialect: Default + Send {
    /// Whether the line starts a record. The state after such a line must not depend on the
    /// state before it.
    fn opens_record(line: &[u8]) -> bool;

    /// Where a peak line would go now, if one may come.
    fn peaks(&mut self) -> Option<&mut Vec<Peak>>;

    fn line(&mut self, line: &[u8]) -> Result<Option<Entry>, Cause>;

    fn end_of_file(self) -> Result<Option<Entry>, Cause>;
}

/// Applies what stands between records on the way to the [`Delivery`].
struct Entries<'a, 'b> {
    delivery: &'a mut Delivery<'b>,
    default_charges: Charges,
    next_scan: Option<u64>,
}

impl<'a, 'b> Entries<'a, 'b> {
    fn new(delivery: &'a mut Delivery<'b>) -> Self {
        Self { delivery, default_charges: Charges::new(), next_scan: None }
    }

    fn deliver(&mut self, entries: impl IntoIterator<Item = Entry>) -> Result<(), Stop> {
        for entry in entries {
            match entry {
                Entry::DefaultCharges(charges) => self.default_charges = charges,
                Entry::NextScan(scan) => self.next_scan = Some(scan),
                Entry::Record(mut draft) => {
                    draft.scan = draft.scan.or(self.next_scan.take());
                    draft.default_charges(&self.default_charges);
                    self.delivery.deliver(*draft)?;
                }
            }
        }
        Ok(())
    }
}

/// Without spaces, and without the byte-order mark that joining files leaves at a line's start.
fn trim(line: &[u8]) -> &[u8] {
    line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line).trim_ascii()
}

fn is_blank_or_comment(line: &[u8]) -> bool {
    matches!(line, [] | [b'#' | b';' | b'!' | b'/', ..])
}

/// Adds the peak of a line `m/z intensity`. Further columns are ignored.
fn add_peak(peaks: &mut Vec<Peak>, line: &[u8]) -> Result<(), Cause> {
    const WANTED: &str = "a peak, as an m/z and an intensity";
    let mut words = fields::words(line);
    let mut number = || match words.next() {
        Some(word) => Ok(fields::number(word, WANTED)? as f32),
        None => Err(Cause::unexpected(WANTED, line)),
    };
    let peak = Peak { mz: number()?, intensity: number()? };
    if peaks.len() >= limits::PEAKS {
        return Err(Cause::TooManyPeaks);
    }
    peaks.push(peak);
    Ok(())
}

/// Moves the peaks of a finished record out of the parser's buffer.
fn close(mut draft: Box<Draft>, peaks: &mut Vec<Peak>) -> Entry {
    draft.peaks = super::peaks::clean(peaks.clone(), false);
    peaks.clear();
    Entry::Record(draft)
}
