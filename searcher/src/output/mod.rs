//! Concludes a search and writes its files.

mod accepted;
mod annotation;
mod columns;
mod directory;
mod exchange;
mod explain;
mod figure;
mod hints;
mod markup;
mod names;
mod records;
mod report;
mod shifts;
mod summary;
mod tables;
mod tsv;

use std::io::Write;
use std::time::Instant;

pub use self::directory::{OutputDir, OutputError};
pub use self::explain::{ExplainError, PsmChoice, explain};
pub use self::records::SpectrumTable;
use self::shifts::MassShifts;
use crate::confidence::{Conclusions, conclude};
use crate::results::{PART_FILE, Psm, Results};
use crate::settings::{Format, Shard};

/// Every file that results may have. Overwriting removes them in this order.
const FILE_NAMES: &[&str] = &[
    "summary.json",
    "psms.tsv",
    "peptides.tsv",
    "proteins.tsv",
    "mass_shifts.tsv",
    "report.html",
    "psms.pin",
    "psms.pep.xml",
    "psms.mzid",
    "psms.mztab",
    "psms.parquet",
    "settings.toml",
    PART_FILE,
];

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

/// What the tables and summaries say beyond the PSMs.
struct Findings {
    conclusions: Conclusions,
    shifts: Option<MassShifts>,
}

/// Rescores, computes confidence and writes every file, or none.
pub fn write_results(
    mut results: Results,
    request: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    let start = Instant::now();
    dir.write(PART_FILE, |out| results.write_part(out))?;
    // Rescoring learns from decoy labels, so it must not choose or order the rows of the pin.
    if request.formats.contains(&Format::Pin) {
        dir.write("psms.pin", |out| exchange::pin::write(out, &results))?;
    }

    let concluding = Instant::now();
    let mut conclusions = conclude(&mut results);
    let concluding = concluding.elapsed();
    results.run.add_time("confidence", concluding.as_secs_f64());
    conclusions.notes.extend(hints::hints(&results));
    let findings = Findings { conclusions, shifts: MassShifts::of(&results) };

    let report = || match request.report && results.run.shard == Shard::WHOLE {
        true => dir.write("report.html", |out| report::write(out, &results, &findings)),
        false => Ok(()),
    };
    let (tables, report) =
        rayon::join(|| write_tables(&results, &findings, &request.formats, &dir), report);
    tables.and(report)?;
    dir.write("settings.toml", |out| out.write_all(request.settings_file.as_bytes()))?;
    results.run.add_time("write", (start.elapsed() - concluding).as_secs_f64());
    dir.write("summary.json", |out| writeln!(out, "{:#}", summary::json(&results, &findings)))?;
    dir.publish()?;

    let errors = results.run.files.iter().filter_map(|file| file.error.clone()).collect();
    let summary = summary::text(&results, &findings);
    Ok(Outcome { summary, notes: findings.conclusions.notes, errors })
}

fn write_tables(
    results: &Results,
    findings: &Findings,
    formats: &[Format],
    dir: &OutputDir,
) -> Result<(), OutputError> {
    let psms: Vec<&Psm> = results.psms.iter().collect();
    let columns = tables::psms(results);
    dir.write("psms.tsv", |out| columns.write_tsv(out, &psms))?;
    if results.run.estimates_fdr() {
        let Conclusions { peptides, proteins, .. } = &findings.conclusions;
        dir.write("peptides.tsv", |out| tables::peptides(results).write_tsv(out, peptides))?;
        let columns = tables::proteins(results, peptides);
        dir.write("proteins.tsv", |out| columns.write_tsv(out, proteins))?;
    }
    if let Some(shifts) = &findings.shifts {
        dir.write("mass_shifts.tsv", |out| shifts.write(out))?;
    }
    if formats.contains(&Format::PepXml) {
        dir.write("psms.pep.xml", |out| exchange::pepxml::write(out, results))?;
    }
    if formats.contains(&Format::MzIdentMl) {
        dir.write("psms.mzid", |out| exchange::mzidentml::write(out, results))?;
    }
    if formats.contains(&Format::MzTab) {
        dir.write("psms.mztab", |out| exchange::mztab::write(out, results))?;
    }
    if formats.contains(&Format::Parquet) {
        dir.write("psms.parquet", |out| exchange::parquet::write(out, &columns, &psms))?;
    }
    Ok(())
}
