//! The columns of a table, defined once for every format that holds it.

use std::borrow::Cow;
use std::io::{self, Write};

use super::tsv::{Rows, write_lists};

type Getter<'a, Row, Value> = Box<dyn Fn(&Row) -> Value + Sync + 'a>;

/// How a column's value comes from a row.
pub(super) enum Cell<'a, Row> {
    /// Text of our own making.
    Word(Getter<'a, Row, Cow<'a, str>>),
    /// Text from a user's file.
    Text(Getter<'a, Row, Cow<'a, str>>),
    Flag(Getter<'a, Row, bool>),
    Integer(Getter<'a, Row, i64>),
    /// An integer that may need all 64 bits.
    Unsigned(Getter<'a, Row, u64>),
    /// A number, and how many decimals a text shows if not all.
    Number(Getter<'a, Row, Option<f64>>, Option<u32>),
}

/// Named columns, in order.
pub(super) struct Columns<'a, Row>(pub Vec<(&'static str, Cell<'a, Row>)>);

impl<'a, Row> Columns<'a, Row> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn word<V>(&mut self, name: &'static str, get: impl Fn(&Row) -> V + Sync + 'a)
    where
        V: Into<Cow<'a, str>>,
    {
        self.0.push((name, Cell::Word(Box::new(move |row| get(row).into()))));
    }

    pub fn text<V>(&mut self, name: &'static str, get: impl Fn(&Row) -> V + Sync + 'a)
    where
        V: Into<Cow<'a, str>>,
    {
        self.0.push((name, Cell::Text(Box::new(move |row| get(row).into()))));
    }

    pub fn flag(&mut self, name: &'static str, get: impl Fn(&Row) -> bool + Sync + 'a) {
        self.0.push((name, Cell::Flag(Box::new(get))));
    }

    pub fn integer<V>(&mut self, name: &'static str, get: impl Fn(&Row) -> V + Sync + 'a)
    where
        V: Into<i64>,
    {
        self.0.push((name, Cell::Integer(Box::new(move |row| get(row).into()))));
    }

    pub fn unsigned(&mut self, name: &'static str, get: impl Fn(&Row) -> u64 + Sync + 'a) {
        self.0.push((name, Cell::Unsigned(Box::new(get))));
    }

    /// A number that reads back as it was.
    pub fn exact<V>(&mut self, name: &'static str, get: impl Fn(&Row) -> V + Sync + 'a)
    where
        V: Into<Option<f64>>,
    {
        self.0.push((name, Cell::Number(Box::new(move |row| get(row).into()), None)));
    }

    /// A number that text rounds.
    pub fn fixed<V>(
        &mut self,
        name: &'static str,
        decimals: u32,
        get: impl Fn(&Row) -> V + Sync + 'a,
    ) where
        V: Into<Option<f64>>,
    {
        self.0.push((name, Cell::Number(Box::new(move |row| get(row).into()), Some(decimals))));
    }

    pub fn names(&self) -> Vec<&'static str> {
        self.0.iter().map(|column| column.0).collect()
    }

    pub fn write_tsv(&self, out: &mut impl Write, rows: &[Row]) -> io::Result<()>
    where
        Row: Sync,
    {
        write_lists(out, &self.names(), [Ok(rows)], |row, cells| self.add_cells(row, cells))
    }

    pub fn add_cells(&self, row: &Row, cells: &mut Rows) {
        for (_, cell) in &self.0 {
            match cell {
                Cell::Word(get) => cells.word(&get(row)),
                Cell::Text(get) => cells.text(&get(row)),
                Cell::Flag(get) => cells.flag(get(row)),
                Cell::Integer(get) => cells.integer(get(row)),
                Cell::Unsigned(get) => cells.integer(get(row)),
                Cell::Number(get, decimals) => match (get(row), decimals) {
                    (Some(value), Some(decimals)) => cells.fixed(value, *decimals),
                    (value, _) => cells.exact(value),
                },
            };
        }
    }
}
