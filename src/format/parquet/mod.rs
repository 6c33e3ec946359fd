//! Parquet, which is read through Arrow and written with the input's schema and codecs.
//!
//! A Parquet file is a series of *row groups*, each stored column by column, and a *footer* that
//! describes them. Each row is a record, and each column is a field.

mod annotation;
mod cells;
mod cutter;
mod records;
mod selection;
mod writer;

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::file::metadata::ParquetMetaData;

pub(super) use annotation::annotated_schema;
pub(crate) use annotation::{Original, annotate};
pub(super) use cutter::ParquetCutter;
pub(super) use records::for_each_record;
pub(crate) use selection::select;
pub(super) use writer::ParquetWriter;

/// What the footer says about a file.
#[derive(Debug)]
pub(crate) struct ParquetLayout {
    pub(super) schema: SchemaRef,
    metadata: Arc<ParquetMetaData>,
}

/// Two files have the same layout if they have the same columns, whatever else their footers say.
impl PartialEq for ParquetLayout {
    fn eq(&self, other: &Self) -> bool {
        self.schema.fields() == other.schema.fields()
    }
}

impl ParquetLayout {
    pub(super) fn column_names(&self) -> Vec<String> {
        let fields = self.schema.fields().iter();
        fields.map(|field| field.name().clone()).collect()
    }
}

/// The content of one chunk: consecutive rows from one row group.
pub(crate) struct ParquetRows {
    pub batch: RecordBatch,
    /// Whether these are the last rows of their group. The output then ends its group too.
    ends_group: bool,
    /// An estimate of their size in bytes, once decompressed.
    pub(super) decoded_size: usize,
}
