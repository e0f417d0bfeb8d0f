//! The table of PSMs as Parquet: numbers unrounded, and text as it is in the user's files.

use std::borrow::Cow;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;

use parquet::basic::{Compression, ConvertedType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::columns::Cell;
use crate::names::Speller;
use crate::tables::{self, psm_rows};
use confidence::Identifications;
use psms::Block;

/// The PSMs of one group are in memory at a time.
const ROWS_PER_GROUP: usize = 1 << 16;

pub(crate) fn write(out: impl Write + Send, found: &Identifications) -> io::Result<()> {
    let (store, speller) =
        (&found.results.matches, &Speller::proforma(&found.results.search.index.alphabet));
    let columns = tables::psms(found, speller);
    let fields = columns.0.iter().map(|(name, cell)| field(name, cell).map(Arc::new));
    let schema = Type::group_type_builder("schema").with_fields(fields.collect::<Result<_>>()?);
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file = SerializedFileWriter::new(out, schema.build()?.into(), properties.into())?;
    let mut write_group = |blocks: &[Cow<Block>], rows: Range<usize>| -> Result<()> {
        let all = blocks.iter().flat_map(|block| psm_rows(block));
        let (rows, mut group) =
            (Vec::from_iter(all.take(rows.end).skip(rows.start)), file.next_row_group()?);
        for (_, cell) in &tables::psms(found, speller).0 {
            if let Some(column) = group.next_column()? {
                write_column(column, cell, &rows)?;
            }
        }
        group.close().map(drop)
    };
    // A group may end inside a block, so that the bytes do not depend on where blocks end.
    let (mut blocks, mut waiting) = (Vec::new(), 0..0);
    store.scan(
        store.blocks(),
        |_, block| block,
        |block| {
            let rows = block.psms.len();
            blocks.push(block);
            waiting.end += rows;
            while waiting.len() >= ROWS_PER_GROUP {
                write_group(&blocks, waiting.start..waiting.start + ROWS_PER_GROUP)?;
                blocks.drain(..blocks.len() - 1);
                waiting = rows - (waiting.len() - ROWS_PER_GROUP)..rows;
            }
            Ok(())
        },
    )?;
    if !waiting.is_empty() {
        write_group(&blocks, waiting)?;
    }
    Ok(file.close().map(drop)?)
}

fn field<Row>(name: &str, cell: &Cell<Row>) -> Result<Type> {
    let (physical, meaning) = match cell {
        Cell::Word(_) | Cell::Text(_) => (Physical::BYTE_ARRAY, ConvertedType::UTF8),
        Cell::Flag(_) => (Physical::BOOLEAN, ConvertedType::NONE),
        Cell::Integer(_) => (Physical::INT64, ConvertedType::NONE),
        Cell::Unsigned(_) => (Physical::INT64, ConvertedType::UINT_64),
        Cell::Number(..) => (Physical::DOUBLE, ConvertedType::NONE),
    };
    let nullable = matches!(cell, Cell::Number(..));
    Type::primitive_type_builder(name, physical)
        .with_converted_type(meaning)
        .with_repetition(if nullable { Repetition::OPTIONAL } else { Repetition::REQUIRED })
        .build()
}

fn write_column<Row>(column: SerializedColumnWriter, cell: &Cell<Row>, rows: &[Row]) -> Result<()> {
    fn put<Kind: DataType>(
        mut column: SerializedColumnWriter,
        values: Vec<Kind::T>,
        present: Option<&[i16]>,
    ) -> Result<()> {
        column.typed::<Kind>().write_batch(&values, present, None)?;
        column.close()
    }
    let rows = rows.iter();
    match cell {
        Cell::Word(get) | Cell::Text(get) => {
            let values = rows.map(|row| ByteArray::from(&*get(row)));
            put::<ByteArrayType>(column, values.collect(), None)
        }
        Cell::Flag(get) => put::<BoolType>(column, rows.map(get).collect(), None),
        Cell::Integer(get) => put::<Int64Type>(column, rows.map(get).collect(), None),
        Cell::Unsigned(get) => {
            put::<Int64Type>(column, rows.map(|row| get(row).cast_signed()).collect(), None)
        }
        Cell::Number(get, _) => {
            let present: Vec<i16> = rows.clone().map(|row| get(row).is_some().into()).collect();
            put::<DoubleType>(column, rows.filter_map(get).collect(), Some(&present))
        }
    }
}
