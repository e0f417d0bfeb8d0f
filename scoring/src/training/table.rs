//! Reads the confident PSMs of a `psms.tsv`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

use trellis_core::text;

use super::TrainError;
use search_settings::Ions;
use spectra::Precursor;

const COLUMNS: [&str; 8] =
    ["file", "spectrum_index", "peptide", "precursor_mz", "charge", "ions", "is_decoy", "q_value"];

/// What a table says of one spectrum.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct TableLabel {
    pub peptide: String,
    pub precursor: Precursor,
    pub ions: Ions,
}

/// By the name of each file that the tables mention, its confident PSMs by spectrum index.
pub(super) type TableLabels = BTreeMap<String, BTreeMap<u64, TableLabel>>;

/// The last part of a path, since results outlive the directory that they were made in.
pub(super) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Adds the targets that have a q-value of at most `max_q`. A spectrum keeps its first PSM.
pub(super) fn read(path: &Path, max_q: f64, psms: &mut TableLabels) -> Result<(), TrainError> {
    let fault = |cause: String| TrainError::Table { path: path.into(), cause };
    let input = text::open(path).map_err(|error| fault(error.to_string()))?;
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(b'\t').has_headers(false).flexible(true).trim(csv::Trim::All);
    let mut positions = None;
    for row in format.from_reader(input).byte_records() {
        let row = row.map_err(|error| fault(error.to_string()))?;
        let cells: Vec<_> = row.iter().map(text::decode).collect();
        let line = row.position().map_or(0, csv::Position::line);
        let at_line = |cause| fault(format!("line {line}: {cause}"));
        match positions {
            _ if cells.iter().all(|cell| cell.is_empty()) => {}
            None => positions = Some(find_columns(&cells).map_err(at_line)?),
            Some(positions) => add_row(&cells, positions, max_q, psms).map_err(at_line)?,
        }
    }
    positions.map(drop).ok_or_else(|| fault("the table is empty".into()))
}

fn find_columns(header: &[Cow<str>]) -> Result<[usize; COLUMNS.len()], String> {
    let mut positions = [0; COLUMNS.len()];
    for (position, name) in positions.iter_mut().zip(COLUMNS) {
        *position = header.iter().position(|cell| cell == name).ok_or_else(|| {
            format!("there is no column {name:?}. Give the psms.tsv that `trellis search` wrote")
        })?;
    }
    Ok(positions)
}

fn add_row(
    cells: &[Cow<str>],
    positions: [usize; COLUMNS.len()],
    max_q: f64,
    psms: &mut TableLabels,
) -> Result<(), String> {
    fn parse<T: FromStr>((name, cell): (&str, &str)) -> Result<T, String> {
        cell.to_lowercase().parse().map_err(|_| format!("{cell:?} is not a valid {name}"))
    }
    if positions.iter().any(|&at| at >= cells.len()) {
        return Err(format!("the row has only {} cells. Was the file cut short?", cells.len()));
    }
    let [file, index, peptide, mz, charge, ions, is_decoy, q_value] =
        std::array::from_fn(|at| (COLUMNS[at], &*cells[positions[at]]));
    let of_file = psms.entry(file_name(unguarded(file.1)).into()).or_default();
    if !q_value.1.is_empty() && parse::<f64>(q_value)? <= max_q && !parse::<bool>(is_decoy)? {
        let precursor = Precursor { mz: parse(mz)?, charge: parse(charge)? };
        let psm = TableLabel { peptide: peptide.1.into(), precursor, ions: parse(ions)? };
        of_file.entry(parse(index)?).or_insert(psm);
    }
    Ok(())
}

/// A cell of users' text without the apostrophe that keeps it from being read as a formula.
fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(cell)
}
