//! A row group that is being written. A file holds its columns one after another, so each waits in
//! memory, compressed, until the group ends.

use std::fs::File;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ::bytes::Bytes;
use parquet::column::page::{CompressedPage, PageWriteSpec, PageWriter};
use parquet::column::writer::{ColumnWriter, get_column_writer};
use parquet::errors::Result;
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};

pub(super) struct OpenGroup {
    pub writers: Vec<ColumnWriter<'static>>,
    /// What each of `writers` has written.
    buffers: Vec<PageBuffer>,
}

impl OpenGroup {
    pub(super) fn new(file: &SerializedFileWriter<File>) -> Self {
        let mut writers = Vec::new();
        let mut buffers = Vec::new();
        for column in file.schema_descr().columns() {
            let buffer = PageBuffer(Arc::new(Mutex::new(TrackedWrite::new(Vec::new()))));
            let properties = Arc::clone(file.properties());
            writers.push(get_column_writer(
                Arc::clone(column),
                properties,
                Box::new(buffer.clone()),
            ));
            buffers.push(buffer);
        }
        Self { writers, buffers }
    }

    pub(super) fn buffered_bytes(&self) -> usize {
        self.buffers
            .iter()
            .map(|buffer| buffer.lock().bytes_written())
            .sum()
    }

    pub(super) fn append_to(self, file: &mut SerializedFileWriter<File>) -> Result<()> {
        let mut group = file.next_row_group()?;
        for (writer, buffer) in self.writers.into_iter().zip(self.buffers) {
            let description = writer.close()?;
            let pages = std::mem::replace(&mut *buffer.lock(), TrackedWrite::new(Vec::new()));
            group.append_column(&Bytes::from(pages.into_inner()?), description)?;
        }
        group.close()?;
        Ok(())
    }
}

/// It is shared because a column's writer takes it and never gives it back.
#[derive(Clone)]
struct PageBuffer(Arc<Mutex<TrackedWrite<Vec<u8>>>>);

impl PageBuffer {
    fn lock(&self) -> MutexGuard<'_, TrackedWrite<Vec<u8>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl PageWriter for PageBuffer {
    fn write_page(&mut self, page: CompressedPage) -> Result<PageWriteSpec> {
        SerializedPageWriter::new(&mut self.lock()).write_page(page)
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
