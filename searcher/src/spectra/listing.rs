//! Writes what the readers make of a file as a table, one row per record.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;

use trellis_core::chemistry::{Resolution, Series};

use super::{ReadError, Record, Spectrum, read_file};

const COLUMNS: &str = "file\tindex\tstatus\tscan\tnative_id\ttitle\tretention_seconds\t\
    precursor_mz\tprecursors\tions\tfragments\tpeak_count\tpeaks";

/// A tab-separated table of spectrum records.
pub struct SpectrumTable<W> {
    out: W,
    with_peaks: bool,
}

impl<W: Write> SpectrumTable<W> {
    /// Writes the header. `with_peaks` fills the last column.
    pub fn new(mut out: W, with_peaks: bool) -> io::Result<Self> {
        writeln!(out, "{COLUMNS}")?;
        Ok(Self { out, with_peaks })
    }

    /// Writes the rows of a file. The outer error is the table's, and the inner one the file's.
    pub fn add_file(&mut self, path: &Path) -> io::Result<Result<(), ReadError>> {
        let file = cell(&path.to_string_lossy());
        let mut written = Ok(());
        let read = read_file(path, &mut |record| {
            written = self.row(&file, &record);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        written.and_then(|()| self.out.flush()).map(|()| read)
    }

    fn row(&mut self, file: &str, record: &Record) -> io::Result<()> {
        match record {
            Record::Spectrum(spectrum) => self.spectrum_row(file, spectrum),
            Record::Skipped { index, reason } => {
                let empty = "\t".repeat(COLUMNS.split('\t').count() - 3);
                writeln!(self.out, "{file}\t{index}\t{}{empty}", reason.name())
            }
        }
    }

    fn spectrum_row(&mut self, file: &str, spectrum: &Spectrum) -> io::Result<()> {
        let Spectrum { index, scan, precursor_mz, precursors, peaks, .. } = spectrum;
        let (id, title) = (cell(&spectrum.native_id), cell(&spectrum.title));
        let seconds = spectrum.retention_seconds.map(|time| time.to_string()).unwrap_or_default();
        let precursors: Vec<_> =
            precursors.iter().map(|it| format!("{}/{}", it.mz, it.charge)).collect();
        let ions = spectrum.series.map_or("", |series| match series {
            Series::By => "by",
            Series::Cz => "cz",
            Series::Bycz => "bycz",
        });
        write!(
            self.out,
            "{file}\t{index}\tok\t{scan}\t{id}\t{title}\t{seconds}\t{precursor_mz}\t{}\t{ions}\t{}\t{}\t",
            precursors.join(";"),
            spectrum.resolution.map_or("", Resolution::name),
            peaks.len(),
        )?;
        if self.with_peaks {
            for (place, peak) in peaks.iter().enumerate() {
                let separator = if place == 0 { "" } else { ";" };
                write!(self.out, "{separator}{}:{}", peak.mz, peak.intensity)?;
            }
        }
        writeln!(self.out)
    }
}

/// Text that stays in its cell, and that a spreadsheet takes for neither a formula nor a quotation.
fn cell(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@', '"']) { "'" } else { "" };
    format!("{guard}{}", text.replace(char::is_control, " "))
}
