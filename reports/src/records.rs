//! Writes what the readers make of a file as a table, one row per record.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;

use tracing::warn;
use trellis_core::chemistry::{Resolution, Series};

use super::tsv::Rows;
use spectra::{FileReport, ReadError, Record, Spectrum, read_file};

const RECORD_COLUMNS: &str = "file\tindex\tstatus";
/// Empty for a skipped record.
const SPECTRUM_COLUMNS: &str = "scan\tnative_id\ttitle\tretention_seconds\tprecursor_mz\t\
    precursors\tions\tfragments\tpeak_count\tpeaks";

/// A tab-separated table of spectrum records.
pub struct SpectrumTable<W> {
    out: W,
    with_peaks: bool,
}

impl<W: Write> SpectrumTable<W> {
    /// Writes the header. `with_peaks` fills the last column.
    pub fn new(mut out: W, with_peaks: bool) -> io::Result<Self> {
        writeln!(out, "{RECORD_COLUMNS}\t{SPECTRUM_COLUMNS}")?;
        Ok(Self { out, with_peaks })
    }

    /// Writes the rows of a file. The outer error is the table's, and the inner one the file's.
    pub fn add_file(&mut self, path: &Path) -> io::Result<Result<(), ReadError>> {
        let file = path.to_string_lossy();
        let (mut row, mut written) = (Rows::default(), Ok(()));
        let read = read_file(path, &mut |record| {
            row.text(&file);
            match record {
                Record::Spectrum(spectrum) => self.spectrum_cells(&mut row, &spectrum),
                Record::Skipped { index, reason } => {
                    row.integer(index).word(reason.name());
                    for _ in SPECTRUM_COLUMNS.split('\t') {
                        row.word("");
                    }
                }
            }
            row.end();
            written = row.drain_to(&mut self.out);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let warn = |report: FileReport| report.warnings.iter().for_each(|it| warn!("{file}: {it}"));
        written.and_then(|()| self.out.flush()).map(|()| read.map(warn))
    }

    fn spectrum_cells(&self, row: &mut Rows, spectrum: &Spectrum) {
        let precursors = spectrum.precursors.iter().map(|it| format!("{}/{}", it.mz, it.charge));
        let peaks = spectrum.peaks.iter().take_while(|_| self.with_peaks);
        let peaks = peaks.map(|peak| format!("{}:{}", peak.mz, peak.intensity));
        let ions = spectrum.series.map_or("", Series::name);
        row.integer(spectrum.index).word("ok").integer(spectrum.scan);
        row.text(&spectrum.native_id).text(&spectrum.title).exact(spectrum.retention_seconds);
        row.exact(spectrum.precursor_mz).word(&precursors.collect::<Vec<_>>().join(";"));
        row.word(ions).word(spectrum.resolution.map_or("", Resolution::name));
        row.integer(spectrum.peaks.len()).word(&peaks.collect::<Vec<_>>().join(";"));
    }
}
