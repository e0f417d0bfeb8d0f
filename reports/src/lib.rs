//! Writes the files of a search: tables, exchange formats, the report and figures. It computes no
//! science.

mod columns;
mod directory;
mod exchange;
mod explain;
mod figure;
mod markup;
mod names;
mod quantities;
mod records;
mod report;
mod sites;
mod summary;
mod tables;
mod tsv;

use std::io::Write;
use std::time::Instant;

pub use self::directory::{OutputDir, OutputError};
pub use self::explain::{ExplainError, PsmChoice, explain};
pub use self::records::SpectrumTable;
use confidence::Identifications;
use psms::{PART_FILE, Results};
use quant::Quantities;
use search_settings::{Format, Shard};

/// Every file that results may have. Overwriting removes them in this order.
const FILE_NAMES: &[&str] = &[
    "summary.json",
    "psms.tsv",
    "peptides.tsv",
    "proteins.tsv",
    "sites.tsv",
    "mass_shifts.tsv",
    "reporters.tsv",
    "precursors.tsv",
    "peptide_quantities.tsv",
    "site_quantities.tsv",
    "protein_quantities.tsv",
    "msstats.csv",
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

/// Writes the files that hold the candidates as the search left them. Rescoring learns from decoy
/// labels, so it must not choose or order the rows of the pin.
pub fn write_candidates(
    results: &mut Results,
    request: &OutputRequest,
    dir: &OutputDir,
) -> Result<(), OutputError> {
    dir.create(PART_FILE, |path| results.save(path))?;
    if request.formats.contains(&Format::Pin) {
        dir.write("psms.pin", |out| exchange::pin::write(out, results))?;
    }
    Ok(())
}

/// Writes every other file, and publishes them all or none.
pub fn write_identifications(
    mut found: Identifications,
    quantities: Option<&Quantities>,
    request: &OutputRequest,
    dir: OutputDir,
) -> Result<Outcome, OutputError> {
    let start = Instant::now();
    for file in &found.results.search.files {
        found.notes.extend(file.warnings.iter().map(|warning| format!("{}: {warning}", file.path)));
    }
    if request.formats.iter().any(|format| matches!(format, Format::MzIdentMl | Format::MzTab)) {
        found.notes.extend(exchange::encoding_note(&found.results.search.files));
    }
    found.notes.extend(quantities.iter().flat_map(|it| &it.notes).cloned());
    let report = || match request.report && found.results.search.shard == Shard::WHOLE {
        true => dir.write("report.html", |out| report::write(out, &found, quantities)),
        false => Ok(()),
    };
    let amounts = || quantities.map_or(Ok(()), |it| quantities::write(&found, it, &dir));
    let tables = || rayon::join(|| write_tables(&found, &request.formats, &dir), amounts);
    let ((tables, amounts), report) = rayon::join(tables, report);
    tables.and(amounts).and(report)?;
    dir.write("settings.toml", |out| out.write_all(request.settings_file.as_bytes()))?;
    found.results.search.add_time("write", start.elapsed().as_secs_f64());
    let mut summary = summary::json(&found);
    summary["quantification"] = quantities.map(quantities::json).into();
    dir.write("summary.json", |out| writeln!(out, "{summary:#}"))?;
    dir.publish()?;

    let errors = found.results.search.files.iter().filter_map(|file| file.error.clone()).collect();
    let outcome =
        Outcome { summary: summary::text(&found, quantities), notes: found.notes.clone(), errors };
    // Freeing so many small records takes a while, which need not hold up the results.
    rayon::spawn(move || drop(found));
    Ok(outcome)
}

fn write_tables(
    found: &Identifications,
    formats: &[Format],
    dir: &OutputDir,
) -> Result<(), OutputError> {
    let Identifications { results, peptides, proteins, shifts, .. } = found;
    // The largest goes first, and is synced while the others are made.
    dir.write("psms.tsv", |out| tables::write_psms(out, found))?;
    if found.has_fdr {
        dir.write("peptides.tsv", |out| tables::peptides(found).write_tsv(out, peptides))?;
        let columns = tables::proteins(results, peptides);
        dir.write("proteins.tsv", |out| columns.write_tsv(out, proteins))?;
        dir.write("sites.tsv", |out| sites::columns(results).write_tsv(out, &found.sites))?;
    }
    if let Some(shifts) = shifts {
        dir.write("mass_shifts.tsv", |out| tables::mass_shifts().write_tsv(out, &shifts.bins))?;
    }
    if formats.contains(&Format::PepXml) {
        dir.write("psms.pep.xml", |out| exchange::pepxml::write(out, results))?;
    }
    if formats.contains(&Format::MzIdentMl) {
        dir.write("psms.mzid", |out| exchange::mzidentml::write(out, results, found.has_fdr))?;
    }
    if formats.contains(&Format::MzTab) {
        dir.write("psms.mztab", |out| exchange::mztab::write(out, results, found.has_fdr))?;
    }
    if formats.contains(&Format::Parquet) {
        dir.write("psms.parquet", |out| exchange::parquet::write(out, found))?;
    }
    Ok(())
}
