//! A table as Parquet: numbers unrounded, and text as it is in the user's files.

use std::io::{self, Write};
use std::sync::Arc;

use parquet::basic::{Compression, ConvertedType, Repetition, Type as Physical};
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::columns::{Cell, Columns};

/// One column of one group is in memory at a time.
const ROWS_PER_GROUP: usize = 1 << 17;

pub(crate) fn write<Row>(
    out: impl Write + Send,
    columns: &Columns<Row>,
    rows: &[Row],
) -> io::Result<()> {
    let write = || -> Result<()> {
        let fields = columns.0.iter().map(|(name, cell)| field(name, cell).map(Arc::new));
        let schema = Type::group_type_builder("schema").with_fields(fields.collect::<Result<_>>()?);
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let mut file = SerializedFileWriter::new(out, schema.build()?.into(), properties.into())?;
        for rows in rows.chunks(ROWS_PER_GROUP) {
            let mut group = file.next_row_group()?;
            for (_, cell) in &columns.0 {
                if let Some(column) = group.next_column()? {
                    write_column(column, cell, rows)?;
                }
            }
            group.close()?;
        }
        file.close().map(drop)
    };
    write().map_err(io::Error::other)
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
