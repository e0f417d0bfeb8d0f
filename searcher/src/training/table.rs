//! Reads the confident PSMs of a `psms.tsv`.

use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

use trellis_core::text;

use super::TrainError;
use crate::settings::Ions;
use crate::spectra::Precursor;

const COLUMNS: [&str; 8] =
    ["file", "spectrum_index", "peptide", "precursor_mz", "charge", "ions", "is_decoy", "q_value"];
/// Far above any row, even one with thousands of proteins.
const MAX_LINE_BYTES: usize = 1 << 24;

/// What a table says of one spectrum.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Psm {
    pub peptide: String,
    pub precursor: Precursor,
    pub ions: Ions,
}

/// By the name of each file that the tables mention, its confident PSMs by spectrum index.
pub(super) type Psms = BTreeMap<String, BTreeMap<u64, Psm>>;

/// The last part of a path, since results outlive the directory that they were made in.
pub(super) fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

/// Adds the targets that have a q-value of at most `max_q`. A spectrum keeps its first PSM.
pub(super) fn read(path: &Path, max_q: f64, psms: &mut Psms) -> Result<(), TrainError> {
    let fault = |cause: String| TrainError::Table { path: path.into(), cause };
    let mut lines = text::open(path).map_err(|e| fault(e.to_string()))?.lines(MAX_LINE_BYTES);
    let mut positions = None;
    while let Some(line) = lines.next_line().map_err(|e| fault(e.to_string()))? {
        let text = line.text();
        let cells: Vec<&str> = text.split('\t').collect();
        let at_line = |cause| fault(format!("line {}: {cause}", line.number));
        match positions {
            _ if text.trim().is_empty() => {}
            None => positions = Some(find_columns(&cells).map_err(at_line)?),
            Some(positions) => add_row(&cells, positions, max_q, psms).map_err(at_line)?,
        }
    }
    positions.map(drop).ok_or_else(|| fault("the table is empty".into()))
}

fn find_columns(header: &[&str]) -> Result<[usize; COLUMNS.len()], String> {
    let mut positions = [0; COLUMNS.len()];
    for (position, name) in positions.iter_mut().zip(COLUMNS) {
        *position = header.iter().position(|cell| cell.trim() == name).ok_or_else(|| {
            format!("there is no column {name:?}. Give the psms.tsv that `trellis search` wrote")
        })?;
    }
    Ok(positions)
}

fn add_row(
    cells: &[&str],
    positions: [usize; COLUMNS.len()],
    max_q: f64,
    psms: &mut Psms,
) -> Result<(), String> {
    fn parse<T: FromStr>((name, cell): (&str, &str)) -> Result<T, String> {
        cell.to_lowercase().parse().map_err(|_| format!("{cell:?} is not a valid {name}"))
    }
    if positions.iter().any(|&at| at >= cells.len()) {
        return Err(format!("the row has only {} cells. Was the file cut short?", cells.len()));
    }
    let [file, index, peptide, mz, charge, ions, is_decoy, q_value] =
        std::array::from_fn(|at| (COLUMNS[at], cells[positions[at]].trim()));
    let of_file = psms.entry(file_name(&unescape(file.1)).into()).or_default();
    if !q_value.1.is_empty() && parse::<f64>(q_value)? <= max_q && !parse::<bool>(is_decoy)? {
        let precursor = Precursor { mz: parse(mz)?, charge: parse(charge)? };
        let psm = Psm { peptide: peptide.1.into(), precursor, ions: parse(ions)? };
        of_file.entry(parse(index)?).or_insert(psm);
    }
    Ok(())
}

/// Undoes the quoting, and the apostrophe before a formula, that a cell of users' text gets.
fn unescape(cell: &str) -> String {
    let quoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let cell = quoted.map_or(cell.into(), |inner| inner.replace("\"\"", "\""));
    let formula = cell.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@']));
    formula.unwrap_or(&cell).into()
}
