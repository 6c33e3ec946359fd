//! Reads a Parquet file one row group at a time, and cuts each group into batches of rows.
//!
//! The `parquet` crate panics on some damaged files, so its panics are caught and become errors.

use std::fs::File;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::RecordBatch;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;

use super::{ParquetLayout, ParquetRows};
use crate::format::source::ReadMonitor;

/// The most rows in a batch. It limits the harm when some rows are far larger than the average.
const MAX_BATCH_ROWS: usize = 2048;
/// The limit for files from old writers, which do not say how large the strings in a dictionary
/// become. Their rows may be far larger than they seem.
const MAX_BATCH_ROWS_IF_SIZE_UNKNOWN: usize = 256;
/// A damaged footer can claim any number of rows. This cap keeps the arithmetic from overflowing.
const MAX_CREDIBLE_ROWS: usize = 1 << 40;

pub(in crate::format) struct ParquetCutter {
    file: File,
    footer: ArrowReaderMetadata,
    /// The number of row groups that have been started. The last of them is the current one.
    groups_started: usize,
    /// The batches of the current group.
    batches: Option<ParquetRecordBatchReader>,
    /// The rows of the current group that have not been handed out.
    rows_left: usize,
}

impl ParquetCutter {
    pub(in crate::format) fn open(file: File) -> Result<Self, ParquetError> {
        let load_footer = || ArrowReaderMetadata::load(&file, ArrowReaderOptions::default());
        let Ok(footer) = catch_unwind(load_footer) else {
            return Err(ParquetError::General("its footer cannot be decoded".into()));
        };
        Ok(Self {
            file,
            footer: footer?,
            groups_started: 0,
            batches: None,
            rows_left: 0,
        })
    }

    pub(in crate::format) fn layout(&self) -> ParquetLayout {
        ParquetLayout {
            schema: Arc::clone(self.footer.schema()),
            metadata: Arc::clone(self.footer.metadata()),
        }
    }

    /// The next rows, of about `target_size` bytes together, or `None` at the end of the file.
    pub(in crate::format) fn next_rows(
        &mut self,
        target_size: usize,
        monitor: &ReadMonitor,
    ) -> io::Result<Option<ParquetRows>> {
        match catch_unwind(AssertUnwindSafe(|| self.decode_rows(target_size, monitor))) {
            Ok(outcome) => outcome,
            Err(_panic) => Err(io::Error::other("a page cannot be decoded")),
        }
    }

    fn decode_rows(
        &mut self,
        target_size: usize,
        monitor: &ReadMonitor,
    ) -> io::Result<Option<ParquetRows>> {
        loop {
            if let Some(batches) = &mut self.batches
                && let Some(batch) = batches.next()
            {
                let batch = batch.map_err(io::Error::other)?;
                return Ok(Some(self.account_for(batch, monitor)));
            }
            if self.groups_started == self.footer.metadata().num_row_groups() {
                return Ok(None);
            }
            self.start_next_group(target_size)?;
        }
    }

    fn start_next_group(&mut self, target_size: usize) -> io::Result<()> {
        let group_number = self.groups_started;
        let group = self.footer.metadata().row_group(group_number);
        self.rows_left = group.num_rows() as usize;
        let batch_rows = rows_per_batch(group, target_size);
        let file = self.file.try_clone()?;
        let batches = ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.footer.clone())
            .with_row_groups(vec![group_number])
            .with_batch_size(batch_rows)
            .build()?;
        self.batches = Some(batches);
        self.groups_started += 1;
        Ok(())
    }

    /// Counts a batch as read. Sizes are known only for whole groups, so it gets its share of them.
    fn account_for(&mut self, batch: RecordBatch, monitor: &ReadMonitor) -> ParquetRows {
        let group = self.footer.metadata().row_group(self.groups_started - 1);
        let batch_rows = batch.num_rows() as f64;
        let group_rows = group.num_rows() as f64;
        let share_of = |group_size: i64| (group_size as f64 * batch_rows / group_rows) as usize;
        monitor.count(share_of(group.compressed_size()));
        self.rows_left = self.rows_left.saturating_sub(batch.num_rows());
        ParquetRows {
            batch,
            ends_group: self.rows_left == 0,
            decoded_size: share_of(decoded_size(group)),
        }
    }
}

/// How many of a group's rows make up about `target_size` bytes.
fn rows_per_batch(group: &RowGroupMetaData, target_size: usize) -> usize {
    let mut columns = group.columns().iter();
    let is_size_known = columns.any(|column| column.unencoded_byte_array_data_bytes().is_some());
    let max_rows = if is_size_known {
        MAX_BATCH_ROWS
    } else {
        MAX_BATCH_ROWS_IF_SIZE_UNKNOWN
    };
    let group_rows = (group.num_rows() as usize).min(MAX_CREDIBLE_ROWS);
    let group_size = decoded_size(group).max(1) as usize;
    (target_size * group_rows / group_size).clamp(1, max_rows)
}

/// The size of a row group once it is decompressed and its dictionaries are expanded.
fn decoded_size(group: &RowGroupMetaData) -> i64 {
    let mut total = 0i64;
    for column in group.columns() {
        let expanded_size = column.unencoded_byte_array_data_bytes().unwrap_or(0);
        total = total.saturating_add(column.uncompressed_size().max(expanded_size));
    }
    total
}
