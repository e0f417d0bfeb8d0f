//! Concludes a search and writes its files.

mod directory;
mod psms;
mod records;
mod summary;
mod tsv;

use std::io::Write;
use std::time::Instant;

pub use self::directory::{OutputDir, OutputError};
pub use self::records::SpectrumTable;
use crate::confidence::conclude;
use crate::results::{PART_FILE, Results};
use crate::settings::Format;

/// Every file that results may have. Overwriting removes them in this order.
const FILE_NAMES: &[&str] = &["summary.json", "psms.tsv", "settings.toml", PART_FILE];

/// What to write besides the tables and the summary.
#[derive(Clone, Debug, Default)]
pub struct OutputRequest {
    /// Files for other tools.
    pub formats: Vec<Format>,
    /// Whether to write `report.html`.
    pub report: bool,
    /// The text of a settings file that repeats the search.
    pub settings_file: String,
}

/// What the user is told at the end.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The closing summary, in indented lines.
    pub summary: String,
    /// Fallbacks and hints.
    pub notes: Vec<String>,
    /// The error of each file that could not be read.
    pub errors: Vec<String>,
}

/// Rescores, computes confidence and writes every file, or none.
pub fn write_results(
    mut results: Results,
    request: &OutputRequest,
    mut dir: OutputDir,
) -> Result<Outcome, OutputError> {
    let start = Instant::now();
    dir.write(PART_FILE, |out| results.write_part(out))?;

    let concluding = Instant::now();
    let conclusions = conclude(&mut results);
    let concluding = concluding.elapsed();
    results.run.add_time("confidence", concluding.as_secs_f64());

    dir.write("psms.tsv", |out| psms::write(out, &results))?;
    dir.write("settings.toml", |out| out.write_all(request.settings_file.as_bytes()))?;
    results.run.add_time("write", (start.elapsed() - concluding).as_secs_f64());
    dir.write("summary.json", |out| writeln!(out, "{:#}", summary::json(&results, &conclusions)))?;
    dir.publish()?;

    let errors = results.run.files.iter().filter_map(|file| file.error.clone()).collect();
    Ok(Outcome { summary: summary::text(&results, &conclusions), notes: conclusions.notes, errors })
}
