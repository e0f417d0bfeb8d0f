//! Tab-separated rows in which users' text stays text.

use std::borrow::Cow;
use std::io::{self, Write};

use psms::{Block, Store};
use rayon::prelude::*;

/// Rows are formatted this many to a task.
const ROWS_PER_TASK: usize = 1024;
/// A row with more cells, as for hundreds of samples, counts as several.
const USUAL_CELLS: usize = 50;
/// A spreadsheet reads a cell that starts with one of these as a formula.
const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Rows being written. Every cell ends with a tab, and [`Rows::end`] turns the last into a line
/// end.
#[derive(Default)]
pub(super) struct Rows(Vec<u8>);

impl Rows {
    /// A row for each item.
    pub fn of<T>(items: impl IntoIterator<Item = T>, mut row: impl FnMut(T, &mut Self)) -> Self {
        let items = items.into_iter();
        let mut rows = Self(Vec::with_capacity(items.size_hint().0 * 512));
        for item in items {
            row(item, &mut rows);
            rows.end();
        }
        rows
    }

    /// A cell of our own making, which needs no care.
    pub fn word(&mut self, word: &str) -> &mut Self {
        self.0.extend_from_slice(word.as_bytes());
        self.0.push(b'\t');
        self
    }

    /// A cell from a user's file, as [`text_cell`] writes it.
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.word(&text_cell(text))
    }

    /// As [`Self::text`], for formats whose readers know no quoting.
    pub fn unquoted_text(&mut self, text: &str) -> &mut Self {
        let starts: &[char] = if text.starts_with('"') { &['"'] } else { &FORMULA_STARTS };
        self.word(&harmless(text, starts))
    }

    pub fn integer(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.word(itoa::Buffer::new().format(value))
    }

    pub fn flag(&mut self, value: bool) -> &mut Self {
        self.word(if value { "true" } else { "false" })
    }

    /// A number with from 1 to 9 decimals, several times faster than `write!`.
    pub fn fixed(&mut self, value: impl Into<f64>, decimals: u32) -> &mut Self {
        let (value, unit): (f64, u64) = (value.into(), 10u64.pow(decimals));
        let scaled = value.abs() * unit as f64 + 0.5;
        if !(0.0..1e15).contains(&scaled) {
            return self.word(&format!("{value:.0$}", decimals as usize));
        }
        let scaled = scaled as u64;
        self.0.extend((value < 0.0 && scaled > 0).then_some(b'-'));
        self.0.extend_from_slice(itoa::Buffer::new().format(scaled / unit).as_bytes());
        self.0.push(b'.');
        self.word(&itoa::Buffer::new().format(unit + scaled % unit)[1..])
    }

    /// The shortest text that reads back as the same number, or an empty cell.
    pub fn exact(&mut self, value: impl Into<Option<f64>>) -> &mut Self {
        match value.into() {
            Some(value) => self.word(zmij::Buffer::new().format(value)),
            None => self.word(""),
        }
    }

    /// Writes the rows so far, and starts afresh.
    pub fn drain_to(&mut self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.0).map(|()| self.0.clear())
    }

    pub fn end(&mut self) {
        self.0.last_mut().into_iter().for_each(|last| *last = b'\n');
    }
}

/// Control characters become spaces, an apostrophe keeps a spreadsheet from reading a formula, and
/// a cell with a quotation mark is quoted.
pub(super) fn text_cell(text: &str) -> Cow<'_, str> {
    let cell = guarded(text);
    if cell.contains('"') { format!("\"{}\"", cell.replace('"', "\"\"")).into() } else { cell }
}

/// What a TSV reader gets from [`text_cell`].
pub(super) fn guarded(text: &str) -> Cow<'_, str> {
    harmless(text, &FORMULA_STARTS)
}

/// Text without control characters, and with an apostrophe before any of `starts`.
fn harmless<'a>(text: &'a str, starts: &[char]) -> Cow<'a, str> {
    let guard = if text.trim_start().starts_with(starts) { "'" } else { "" };
    // A fold has no early exit, so it is vectorised.
    let printable = text.bytes().fold(true, |all, byte| all & (b' '..=b'~').contains(&byte));
    if printable && guard.is_empty() {
        return Cow::Borrowed(text);
    }
    let breaks = |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    Cow::Owned(format!("{guard}{}", text.replace(breaks, " ")))
}

/// Writes a header and a row for each item of each list, which all threads format.
pub(super) fn write_lists<T: Sync>(
    out: &mut impl Write,
    columns: &[&str],
    lists: impl IntoIterator<Item = io::Result<impl AsRef<[T]>>>,
    row: impl Fn(&T, &mut Rows) + Sync,
) -> io::Result<()> {
    writeln!(out, "{}", columns.join("\t"))?;
    let (rows, format) =
        (columns.len().div_ceil(USUAL_CELLS), |some: &[T]| Ok(Rows::of(some, &row).0));
    lists.into_iter().try_for_each(|items| write_chunks(out, items?.as_ref(), rows, format))
}

/// Writes what all threads `format` of some items at a time. Each has up to so many `rows`.
pub(super) fn write_chunks<T: Sync>(
    out: &mut impl Write,
    items: &[T],
    rows: usize,
    format: impl Fn(&[T]) -> io::Result<Vec<u8>> + Sync,
) -> io::Result<()> {
    let per_task = ROWS_PER_TASK.div_ceil(rows.max(1));
    for some in items.chunks(16 * per_task) {
        let formatted: io::Result<Vec<_>> = some.par_chunks(per_task).map(&format).collect();
        formatted?.iter().try_for_each(|bytes| out.write_all(bytes))?;
    }
    Ok(())
}

/// As [`write_lists`], for the rows of each block of a store, given its position.
pub(super) fn write_blocks(
    out: &mut (impl Write + Send),
    columns: &[&str],
    store: &Store,
    rows: impl Fn(usize, &Block) -> Rows + Sync,
) -> io::Result<()> {
    writeln!(out, "{}", columns.join("\t"))?;
    store.scan(store.blocks(), |at, block| rows(at, &block), |rows| out.write_all(&rows.0))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    fn cell(write: impl FnOnce(&mut Rows) -> &mut Rows) -> String {
        let mut rows = Rows::default();
        write(&mut rows);
        String::from_utf8(rows.0).unwrap().strip_suffix('\t').unwrap().to_owned()
    }

    #[test]
    fn fixed_decimals_agree_with_the_standard_library() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..20_000 {
            let value = rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-3..5));
            let decimals = rng.random_range(1..7);
            let plain = format!("{value:.0$}", decimals as usize);
            let plain = if plain.parse() == Ok(0.0) { plain.replace('-', "") } else { plain };
            assert_eq!(cell(|rows| rows.fixed(value, decimals)), plain);
        }
    }

    #[test]
    fn chunks_come_in_order_over_several_waves() {
        let (items, mut out) = (Vec::from_iter(0..=u8::MAX), Vec::new());
        write_chunks(&mut out, &items, ROWS_PER_TASK / 3, |some| Ok(some.to_vec())).unwrap();
        assert_eq!(out, items);
    }

    #[test]
    fn text_stays_one_cell_and_no_formula() {
        assert_eq!(cell(|rows| rows.text("sp|P1|<b>&é")), "sp|P1|<b>&é");
        assert_eq!(cell(|rows| rows.text("a\tb\r\nc")), "a b  c");
        assert_eq!(cell(|rows| rows.text("=1+1")), "'=1+1");
        assert_eq!(cell(|rows| rows.text("=A(\"x\")")), "\"'=A(\"\"x\"\")\"");
        assert_eq!(cell(|rows| rows.unquoted_text("\"=A\"\tb")), "'\"=A\" b");
    }
}
