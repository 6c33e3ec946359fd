//! Writing rows.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, Float64Array, RecordBatch, RecordBatchOptions, StringArray, StructArray, make_array,
};
use arrow_data::transform::MutableArrayData;
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ArrowWriter};
use parquet::basic::{self, GzipLevel, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;

use super::Columns;
use crate::format::compression::{Compression, OutputCompression};
use crate::format::jsonl::ANNOTATION;

/// A larger row group is written as several.
const LARGEST_GROUP: usize = 256 << 20;

pub(in crate::format) struct Writer(ArrowWriter<File>);

/// Keeps the system's own error, by which a closed pipe is known.
fn cause(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner
            .downcast()
            .map_or_else(io::Error::other, |inner| *inner),
        other => io::Error::other(other),
    }
}

impl Writer {
    pub(in crate::format) fn new(
        file: File,
        columns: &Columns,
        output_compression: OutputCompression,
        annotates: bool,
    ) -> io::Result<Self> {
        let pairs = columns
            .metadata
            .file_metadata()
            .key_value_metadata()
            .into_iter()
            .flatten();
        let pairs = pairs
            .filter(|pair| pair.key != ARROW_SCHEMA_META_KEY)
            .cloned()
            .collect();
        let mut properties = WriterProperties::builder()
            .set_key_value_metadata(Some(pairs))
            .set_max_row_group_bytes(Some(LARGEST_GROUP));
        let first_columns = columns
            .metadata
            .row_groups()
            .first()
            .map_or(&[][..], |group| group.columns());
        for (position, column) in first_columns.iter().enumerate() {
            let codec = codec(output_compression, column.compression())?;
            if position == 0 {
                properties = properties.set_compression(codec);
            }
            properties = properties.set_column_compression(column.column_path().clone(), codec);
        }
        let schema = if annotates {
            annotated(&columns.schema)
        } else {
            Arc::clone(&columns.schema)
        };
        ArrowWriter::try_new(file, schema, Some(properties.build()))
            .map(Self)
            .map_err(cause)
    }

    pub(in crate::format) fn write(&mut self, rows: &super::Rows) -> io::Result<()> {
        self.0
            .write(&rows.batch)
            .and_then(|()| {
                if rows.ends_group {
                    self.0.flush()
                } else {
                    Ok(())
                }
            })
            .map_err(cause)
    }

    pub(in crate::format) fn finish(self) -> io::Result<()> {
        self.0.close().map(drop).map_err(cause)
    }
}

fn codec(
    output_compression: OutputCompression,
    of_input: basic::Compression,
) -> io::Result<basic::Compression> {
    let mirrored = match of_input {
        basic::Compression::GZIP(_) => Compression::Gzip,
        basic::Compression::ZSTD(_) => Compression::Zstd,
        _ if output_compression.compression.is_none() => return Ok(of_input),
        _ => Compression::None,
    };
    let codec = OutputCompression {
        follows_input: true,
        ..output_compression
    }
    .codec(mirrored)
    .map_err(io::Error::other)?;
    Ok(match codec.compression {
        Compression::None => basic::Compression::UNCOMPRESSED,
        Compression::Gzip => basic::Compression::GZIP(GzipLevel::try_new(codec.level)?),
        Compression::Zstd => basic::Compression::ZSTD(ZstdLevel::try_new(codec.level as i32)?),
        Compression::Bzip2 | Compression::Xz => {
            return Err(io::Error::other(
                "Parquet takes --compression gzip, zstd or none",
            ));
        }
    })
}

fn verdict_fields() -> arrow_schema::Fields {
    [
        Field::new("duplicate_of", DataType::Utf8, true),
        Field::new("similarity", DataType::Float64, true),
    ]
    .into_iter()
    .collect()
}

fn annotated(schema: &Schema) -> SchemaRef {
    let others = schema
        .fields()
        .iter()
        .filter(|field| field.name() != ANNOTATION)
        .cloned();
    let fields: Vec<_> = others
        .chain([Field::new_struct(ANNOTATION, verdict_fields(), true).into()])
        .collect();
    Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()))
}

/// Adds a column with each row's original and similarity, in place of an earlier one.
pub(crate) fn annotate(rows: &RecordBatch, verdicts: &[Option<(String, f64)>]) -> RecordBatch {
    let ids = StringArray::from_iter(verdicts.iter().map(|verdict| Some(&verdict.as_ref()?.0)));
    let similarities =
        Float64Array::from_iter(verdicts.iter().map(|verdict| Some(verdict.as_ref()?.1)));
    let column = StructArray::new(
        verdict_fields(),
        vec![Arc::new(ids), Arc::new(similarities)],
        None,
    );
    let columns = rows
        .schema_ref()
        .fields()
        .iter()
        .zip(rows.columns())
        .filter(|(field, _)| field.name() != ANNOTATION);
    let columns = columns
        .map(|(_, column)| Arc::clone(column))
        .chain([Arc::new(column) as ArrayRef]);
    RecordBatch::try_new(annotated(rows.schema_ref()), columns.collect())
        .expect("there is a verdict a row")
}

/// The rows in `spans`, which are in order and do not overlap.
///
/// Arrow's `filter` would do, but its crate takes a minute to compile with optimisation.
pub(crate) fn select(rows: &RecordBatch, spans: &[Range<usize>]) -> RecordBatch {
    let len = spans.iter().map(Range::len).sum();
    if len == rows.num_rows() {
        return rows.clone();
    }
    let columns = rows
        .columns()
        .iter()
        .map(|column| select_values(column, spans, len))
        .collect();
    let options = RecordBatchOptions::new().with_row_count(Some(len));
    RecordBatch::try_new_with_options(rows.schema(), columns, &options)
        .expect("every column keeps its type and has `len` values")
}

fn select_values(column: &ArrayRef, spans: &[Range<usize>], len: usize) -> ArrayRef {
    let source = column.to_data();
    let mut selected = MutableArrayData::new(vec![&source], false, len);
    for span in spans {
        selected
            .try_extend(0, span.start, span.end)
            .expect("a part fits wherever the whole did");
    }
    make_array(selected.freeze())
}
