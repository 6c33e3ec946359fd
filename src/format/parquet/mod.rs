//! Parquet: read a row group at a time, and written with the same schema and codecs.

mod cells;
mod writer;

use std::fs::File;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ParquetRecordBatchReader, ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, RowGroupMetaData};

pub(super) use cells::for_each;
pub(super) use writer::Writer;
pub(crate) use writer::{annotate, select};

use super::chunker::CHUNK;
use super::source::ReadMonitor;

#[derive(Debug)]
pub(crate) struct Columns {
    schema: SchemaRef,
    metadata: Arc<ParquetMetaData>,
}

impl PartialEq for Columns {
    fn eq(&self, other: &Self) -> bool {
        self.schema.fields() == other.schema.fields()
    }
}

impl Columns {
    pub(super) fn names(&self) -> Vec<String> {
        self.schema
            .fields()
            .iter()
            .map(|field| field.name().clone())
            .collect()
    }
}

pub(crate) struct Rows {
    pub batch: RecordBatch,
    pub ends_group: bool,
    /// Before compression.
    pub bytes: usize,
}

pub(super) struct Reader {
    file: File,
    metadata: ArrowReaderMetadata,
    next_group: usize,
    group: Option<ParquetRecordBatchReader>,
    rows_left: usize,
}

fn decoded_size(group: &RowGroupMetaData) -> i64 {
    let sizes = group.columns().iter().map(|column| {
        column
            .uncompressed_size()
            .max(column.unencoded_byte_array_data_bytes().unwrap_or(0))
    });
    sizes.fold(0, i64::saturating_add)
}

impl Reader {
    pub(super) fn open(file: File) -> Result<(Columns, Self), ParquetError> {
        let loaded = catch_unwind(|| ArrowReaderMetadata::load(&file, Default::default()));
        let metadata = loaded.unwrap_or_else(|_| {
            Err(ParquetError::General("its footer cannot be decoded".into()))
        })?;
        let columns = Columns {
            schema: Arc::clone(metadata.schema()),
            metadata: Arc::clone(metadata.metadata()),
        };
        Ok((
            columns,
            Self {
                file,
                metadata,
                next_group: 0,
                group: None,
                rows_left: 0,
            },
        ))
    }

    /// About a chunk's worth of rows. The decoder panics on some damage.
    pub(super) fn next(&mut self, monitor: &ReadMonitor) -> io::Result<Option<Rows>> {
        catch_unwind(AssertUnwindSafe(|| self.decode(monitor)))
            .unwrap_or_else(|_| Err(io::Error::other("a page cannot be decoded")))
    }

    fn decode(&mut self, monitor: &ReadMonitor) -> io::Result<Option<Rows>> {
        loop {
            if let Some(batch) = self.group.as_mut().and_then(Iterator::next) {
                let batch = batch.map_err(io::Error::other)?;
                let group = self.metadata.metadata().row_group(self.next_group - 1);
                let share = |bytes: i64| {
                    (bytes as f64 * batch.num_rows() as f64 / group.num_rows() as f64) as usize
                };
                monitor.count(share(group.compressed_size()));
                self.rows_left = self.rows_left.saturating_sub(batch.num_rows());
                return Ok(Some(Rows {
                    bytes: share(decoded_size(group)),
                    ends_group: self.rows_left == 0,
                    batch,
                }));
            }
            let Some(group) = self.metadata.metadata().row_groups().get(self.next_group) else {
                return Ok(None);
            };
            self.rows_left = group.num_rows() as usize;
            // Old writers do not say what a dictionary expands to.
            let most = if group
                .columns()
                .iter()
                .any(|column| column.unencoded_byte_array_data_bytes().is_some())
            {
                2048
            } else {
                256
            };
            let rows = (CHUNK * self.rows_left.min(1 << 40) / decoded_size(group).max(1) as usize)
                .clamp(1, most);
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
                self.file.try_clone()?,
                self.metadata.clone(),
            );
            self.group = Some(
                builder
                    .with_row_groups(vec![self.next_group])
                    .with_batch_size(rows)
                    .build()?,
            );
            self.next_group += 1;
        }
    }
}
