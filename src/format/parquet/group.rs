//! A row group that is being written. A file holds its columns one after another, so each waits in
//! memory, compressed, until the group ends.

use std::fs::File;
use std::io::BufWriter;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Compression;
use parquet::errors::Result;
use parquet::file::properties::{WriterProperties, WriterPropertiesPtr};
use parquet::file::writer::SerializedFileWriter;

use super::categories::CategoryWriter;
use super::cells::Cells;
use super::column::UsualColumn;
use super::compressor::{Compressor, own_codec};

pub(super) type OutputFile = SerializedFileWriter<BufWriter<File>>;

pub(super) struct OpenGroup {
    columns: Vec<OpenColumn>,
}

enum OpenColumn {
    Usual(Box<UsualColumn>),
    Categories(CategoryWriter),
}

impl OpenGroup {
    /// `categories_of` gives the dictionary of each column of categories.
    pub(super) fn new<'a>(
        file: &OutputFile,
        compressor: &Compressor,
        categories_of: impl Fn(usize) -> Option<&'a Bytes>,
    ) -> Self {
        let properties = file.properties();
        let for_library = without_own_codecs(file);
        let mut columns = Vec::new();
        for (number, column) in file.schema_descr().columns().iter().cloned().enumerate() {
            if let Some(dictionary) = categories_of(number) {
                let writer = CategoryWriter::new(column, properties, dictionary);
                columns.push(OpenColumn::Categories(writer));
                continue;
            }
            let codec = own_codec(properties.compression(column.path()));
            let usual =
                UsualColumn::new(column, Arc::clone(&for_library), codec, compressor.clone());
            columns.push(OpenColumn::Usual(usual.into()));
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
                OpenColumn::Usual(column) => cells.write(spans, &mut column.writer)?,
                OpenColumn::Categories(writer) => writer.write(cells, spans),
            }
        }
        Ok(())
    }

    pub(super) fn buffered_bytes(&self) -> usize {
        let size = |column: &OpenColumn| match column {
            OpenColumn::Usual(column) => column.buffered_bytes(),
            OpenColumn::Categories(writer) => writer.buffered_bytes(),
        };
        self.columns.iter().map(size).sum()
    }

    pub(super) fn append_to(self, file: &mut OutputFile) -> Result<()> {
        let mut group = file.next_row_group()?;
        for column in self.columns {
            let (pages, description) = match column {
                OpenColumn::Usual(column) => column.close()?,
                OpenColumn::Categories(writer) => writer.close()?,
            };
            group.append_column(&pages, description)?;
        }
        group.close()?;
        Ok(())
    }
}

/// The file's properties, with the library left to compress only what the compressor cannot.
fn without_own_codecs(file: &OutputFile) -> WriterPropertiesPtr {
    let mut changed = WriterProperties::clone(file.properties()).into_builder();
    for column in file.schema_descr().columns() {
        let codec = file.properties().compression(column.path());
        if own_codec(codec) == codec {
            changed =
                changed.set_column_compression(column.path().clone(), Compression::UNCOMPRESSED);
        }
    }
    Arc::new(changed.build())
}
