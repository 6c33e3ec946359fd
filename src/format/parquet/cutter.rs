//! Reads a Parquet file one row group at a time, and cuts each group into batches of rows.
//!
//! The `parquet` crate panics on some damaged files, so its panics are caught and become errors.

use std::fmt::Display;
use std::fs::File;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::LogicalType;
use parquet::column::page::{Page, PageReader};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::Type;

use super::cells::Cells;
use super::layout::{ParquetLayout, ParquetRows};
use super::shared_file::SharedFile;
use crate::format::source::ReadMonitor;

/// The most rows in a batch. It limits the harm when some rows are far larger than the average.
const MAX_BATCH_ROWS: usize = 2048;
/// The limit for files from old writers, which do not say how large the strings in a dictionary
/// become. Their rows may be far larger than they seem.
const MAX_BATCH_ROWS_IF_SIZE_UNKNOWN: usize = 256;
/// A damaged footer can claim any number of rows. This cap keeps the arithmetic from overflowing.
const MAX_CREDIBLE_ROWS: usize = 1 << 40;

pub(in crate::format) struct ParquetCutter {
    file: Arc<SharedFile>,
    footer: Arc<ParquetMetaData>,
    /// The number of row groups that have been started. The last of them is the current one.
    groups_started: usize,
    /// For each column of the current group.
    readers: Vec<ColumnReader>,
    /// For [`ParquetRows::categories`].
    categories: Vec<(usize, Bytes)>,
    /// The rows of the current group that have not been handed out.
    rows_left: usize,
}

impl ParquetCutter {
    /// An error is the cause, with its remedy.
    pub(in crate::format) fn open(file: File) -> Result<Self, String> {
        let damaged =
            |cause: &dyn Display| format!("{cause}. If it is damaged or cut short, fetch it again");
        let file = SharedFile::new(file).map_err(|error| error.to_string())?;
        let footer = match catch_unwind(|| ParquetMetaDataReader::new().parse_and_finish(&file)) {
            Ok(Ok(footer)) => footer,
            Ok(Err(error)) => return Err(damaged(&error)),
            Err(_panic) => return Err(damaged(&"its footer cannot be decoded")),
        };
        if let Some(name) = field_of_unknown_type(footer.file_metadata().schema()) {
            return Err(format!(
                "its column `{name}` has a type that this dyft does not know, and would lose; \
                 upgrade dyft, or drop that column"
            ));
        }
        let footer = Arc::new(footer);
        let category_columns = ParquetLayout::new(Arc::clone(&footer)).category_columns();
        Ok(Self {
            file: Arc::new(file),
            footer,
            categories: category_columns
                .into_iter()
                .map(|column| (column, Bytes::new()))
                .collect(),
            groups_started: 0,
            readers: Vec::new(),
            rows_left: 0,
        })
    }

    pub(in crate::format) fn layout(&self) -> ParquetLayout {
        ParquetLayout::new(Arc::clone(&self.footer))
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
        // The groups are trusted for the number of rows, since some writers leave the file's at zero.
        while self.rows_left == 0 {
            // Reading past the end of a group proves that it has no more rows than it claims.
            self.read_columns(1, 0)?;
            if self.groups_started == self.footer.num_row_groups() {
                return Ok(None);
            }
            self.start_next_group()?;
        }
        let len = rows_per_batch(self.current_group(), target_size).min(self.rows_left);
        let columns = self.read_columns(len, len)?;
        self.rows_left -= len;

        // Sizes are known only for whole groups, so these rows get their share.
        let group = self.current_group();
        let share_of = |size: i64| (size as f64 * len as f64 / group.num_rows() as f64) as usize;
        monitor.count(share_of(group.compressed_size()));
        Ok(Some(ParquetRows {
            len,
            columns: columns.into(),
            file: Arc::clone(&self.file),
            group: self.groups_started - 1,
            categories: self.categories.clone(),
            ends_group: self.rows_left == 0,
            decoded_size: share_of(decoded_size(group)),
        }))
    }

    fn current_group(&self) -> &RowGroupMetaData {
        self.footer.row_group(self.groups_started - 1)
    }

    fn start_next_group(&mut self) -> io::Result<()> {
        let group = self.footer.row_group(self.groups_started);
        self.groups_started += 1;
        self.rows_left = usize::try_from(group.num_rows()).map_err(io::Error::other)?;
        self.readers.clear();
        // An empty group may have no pages to point to.
        if self.rows_left == 0
            && group
                .columns()
                .iter()
                .all(|column| column.num_values() == 0)
        {
            return Ok(());
        }
        for (number, dictionary) in &mut self.categories {
            let file = Arc::clone(&self.file);
            let mut pages =
                SerializedPageReader::new(file, group.column(*number), self.rows_left, None)?;
            if let Some(Page::DictionaryPage { buf, .. }) = pages.get_next_page()? {
                *dictionary = buf;
            }
        }
        for column in group.columns() {
            let pages =
                SerializedPageReader::new(Arc::clone(&self.file), column, self.rows_left, None)?;
            self.readers.push(get_column_reader(
                column.column_descr_ptr(),
                Box::new(pages),
            ));
        }
        Ok(())
    }

    /// Asks each column for `max_rows`, and fails unless it gives `expected_rows`.
    fn read_columns(&mut self, max_rows: usize, expected_rows: usize) -> io::Result<Vec<Cells>> {
        let descriptions = self.footer.file_metadata().schema_descr().columns();
        let mut columns = Vec::with_capacity(self.readers.len());
        for (reader, column) in self.readers.iter_mut().zip(descriptions) {
            let cause = match Cells::read(reader, column, max_rows) {
                Ok((cells, rows)) if rows == expected_rows => {
                    columns.push(cells);
                    continue;
                }
                Ok(_) => "it has another number of rows than the footer says".into(),
                Err(error) => error.to_string(),
            };
            return Err(io::Error::other(format!(
                "column `{}`: {cause}",
                column.path().string()
            )));
        }
        Ok(columns)
    }
}

fn field_of_unknown_type(node: &Type) -> Option<&str> {
    if let Some(LogicalType::_Unknown { .. }) = node.get_basic_info().logical_type_ref() {
        return Some(node.name());
    }
    let members = if node.is_group() {
        node.get_fields()
    } else {
        &[]
    };
    members
        .iter()
        .find_map(|member| field_of_unknown_type(member))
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
