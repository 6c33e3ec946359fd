//! A row group that is being written. A file holds its columns one after another, so each waits in
//! memory, compressed, until the group ends.

use std::fs::File;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ::bytes::Bytes;
use parquet::column::page::{CompressedPage, PageWriteSpec, PageWriter};
use parquet::column::writer::{ColumnWriter, get_column_writer};
use parquet::errors::Result;
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};

use super::categories::CategoryWriter;
use super::cells::Cells;

pub(super) struct OpenGroup {
    columns: Vec<OpenColumn>,
}

enum OpenColumn {
    Usual {
        writer: Box<ColumnWriter<'static>>,
        written: PageBuffer,
    },
    Categories(CategoryWriter),
}

impl OpenGroup {
    /// `categories_of` gives the dictionary of each column of categories.
    pub(super) fn new<'a>(
        file: &SerializedFileWriter<File>,
        categories_of: impl Fn(usize) -> Option<&'a Bytes>,
    ) -> Self {
        let mut columns = Vec::new();
        for (number, column) in file.schema_descr().columns().iter().cloned().enumerate() {
            if let Some(dictionary) = categories_of(number) {
                let writer = CategoryWriter::new(column, file.properties(), dictionary);
                columns.push(OpenColumn::Categories(writer));
                continue;
            }
            let written = PageBuffer(Arc::new(Mutex::new(TrackedWrite::new(Vec::new()))));
            let properties = Arc::clone(file.properties());
            let writer = get_column_writer(column, properties, Box::new(written.clone())).into();
            columns.push(OpenColumn::Usual { writer, written });
        }
        Self { columns }
    }

    /// Writes the rows in `spans` of each column.
    pub(super) fn write<'a>(
        &mut self,
        columns: impl Iterator<Item = &'a Cells>,
        spans: &[Range<usize>],
    ) -> Result<()> {
        for (cells, column) in columns.zip(&mut self.columns) {
            match column {
                OpenColumn::Usual { writer, .. } => cells.write(spans, writer)?,
                OpenColumn::Categories(writer) => writer.write(cells, spans),
            }
        }
        Ok(())
    }

    pub(super) fn buffered_bytes(&self) -> usize {
        let size = |column: &OpenColumn| match column {
            OpenColumn::Usual { written, .. } => written.lock().bytes_written(),
            OpenColumn::Categories(writer) => writer.buffered_bytes(),
        };
        self.columns.iter().map(size).sum()
    }

    pub(super) fn append_to(self, file: &mut SerializedFileWriter<File>) -> Result<()> {
        let mut group = file.next_row_group()?;
        for column in self.columns {
            let (pages, description) = match column {
                OpenColumn::Usual { writer, written } => {
                    let description = writer.close()?;
                    let pages =
                        std::mem::replace(&mut *written.lock(), TrackedWrite::new(Vec::new()));
                    (Bytes::from(pages.into_inner()?), description)
                }
                OpenColumn::Categories(writer) => writer.close()?,
            };
            group.append_column(&pages, description)?;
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
