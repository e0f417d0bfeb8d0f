//! Reads a table as spreadsheets save it: with tabs, commas or semicolons, in any encoding, with
//! a title above the header, and with empty rows, comments and padding.

use std::path::Path;

use trellis_core::text::{self, Kind};

const LIMIT_BYTES: usize = 64 << 20;
/// The header is among the first rows that have any text.
const MOST_TITLE_ROWS: usize = 50;

pub(crate) struct Sheet {
    pub header: Row,
    pub rows: Vec<Row>,
    /// The rows that start with `#`, which `rows` lacks.
    pub comments: Vec<Row>,
}

#[derive(Clone)]
pub(crate) struct Row {
    pub line: u64,
    /// Trimmed, and without the empty ones at the end.
    pub cells: Vec<String>,
}

impl Row {
    /// Empty if the table lacks the column, or the row is short.
    pub fn cell(&self, column: impl Into<Option<usize>>) -> &str {
        column.into().and_then(|column| self.cells.get(column)).map_or("", String::as_str)
    }

    pub fn mistake(&self, cause: impl std::fmt::Display) -> String {
        format!("line {}: {cause}", self.line)
    }
}

impl Sheet {
    /// `wanted` says what a header has, for when `is_header` finds none.
    pub fn read(path: &Path, is_header: fn(&Row) -> bool, wanted: &str) -> Result<Self, String> {
        let input = text::open(path).map_err(|error| error.to_string())?;
        if matches!(input.kind(), Kind::Archive | Kind::OtherBinary) {
            return Err("this is no text file. If it is a workbook, save its sheet as CSV or as \
                        tab-separated text"
                .into());
        }
        let text = input.read_to_string(LIMIT_BYTES).map_err(|error| error.to_string())?;
        Self::parse(&text, is_header, wanted)
    }

    pub fn parse(text: &str, is_header: fn(&Row) -> bool, wanted: &str) -> Result<Self, String> {
        // The delimiter is the one that gives the widest header.
        let header = |delimiter: u8| {
            let headers = rows(text, delimiter).take(MOST_TITLE_ROWS).filter(is_header);
            Some((headers.min_by_key(|row| std::cmp::Reverse(row.cells.len()))?, delimiter))
        };
        let widest = b",;\t".iter().copied().filter_map(header).max_by_key(|it| it.0.cells.len());
        let (header, delimiter) = widest.ok_or_else(|| {
            format!("there is no header with {wanted}, between tabs, commas or semicolons")
        })?;
        // An open quotation mark swallows all later rows, and so also one that is added.
        let extended = format!("{text}\nend");
        if let Some(row) = rows(&extended, delimiter).last().filter(|row| row.cells != ["end"]) {
            return Err(row.mistake("a quotation mark is not closed. Close or remove it"));
        }
        let is_below = |row: &Row| row.line > header.line && row.cells != header.cells;
        // A sample may be named `#1`.
        let is_comment = |row: &Row| {
            let rest = row.cell(0).strip_prefix('#');
            rest.is_some_and(|rest| !rest.starts_with(|first: char| first.is_ascii_digit()))
        };
        let (comments, rows): (Vec<Row>, Vec<Row>) =
            rows(text, delimiter).filter(is_below).partition(is_comment);
        match rows.iter().find(|row| row.cells.len() > header.cells.len()) {
            Some(row) => Err(row.mistake(format!(
                "there are more cells than the header's {}. Put quotation marks around a cell \
                 that holds {:?}",
                header.cells.len(),
                char::from(delimiter)
            ))),
            None => Ok(Self { header, rows, comments }),
        }
    }
}

/// The rows that have any text.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true);
    let row = |record: csv::StringRecord| {
        let mut cells: Vec<String> = record.iter().map(clean).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
        // A record's position is that of any blank lines before it.
        let position = record.position()?;
        let rest = text.as_bytes().get(position.byte() as usize..)?;
        let blank = rest.iter().take_while(|&&byte| byte == b'\n').count() as u64;
        Some(Row { line: position.line() + blank, cells })
    };
    // Flexible records of valid text cannot fail.
    reader.from_reader(text.as_bytes()).into_records().flatten().filter_map(row)
}

/// Without padding, invisible characters, and the marks that keep a spreadsheet from reading text
/// as a number or a formula.
fn clean(cell: &str) -> String {
    let cell = cell.replace(['\u{200b}', '\u{feff}'], "").replace('\u{a0}', " ");
    let cell = cell.trim();
    let quoted = ["=\"", "\""].iter().find_map(|start| cell.strip_prefix(start)?.strip_suffix('"'));
    quoted.or(cell.strip_prefix('\'')).unwrap_or(cell).trim().to_owned()
}

/// Reads `3`, `03`, `+3`, `3.0`, `3,00` or `3E+00`.
pub(crate) fn whole_number(text: &str) -> Option<i32> {
    let number: f64 = text.replace(',', ".").parse().ok()?;
    (number.fract() == 0.0 && number.abs() < 1e9).then_some(number as i32)
}
