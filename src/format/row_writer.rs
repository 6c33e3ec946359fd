//! The part of a sink that writes formats which are stored column by column.

use std::fs::File;
use std::io;

use super::arrow::ArrowWriter;
use super::chunk::{Chunk, Rows};
use super::layout::Layout;
use super::pandas::RangeIndex;
use super::parquet::ParquetWriter;
use super::rendered::{Rendered, SinkOptions};

pub(super) enum RowWriter {
    Parquet(Box<ParquetWriter>),
    Arrow(Box<ArrowWriter>),
}

impl RowWriter {
    /// `None` for any other format.
    pub(super) fn for_layout(
        layout: &Layout,
        file: &File,
        options: SinkOptions,
    ) -> io::Result<Option<Self>> {
        if let Some(RangeIndex::Named(name)) = layout.range_index()
            && !options.annotation.has_verdict
        {
            return Err(io::Error::other(format!(
                "pandas has stored the index `{name}` only as a range, which a drop would destroy; \
                 save the input after `reset_index()`, or give --emit annotated"
            )));
        }
        Ok(Some(match layout {
            Layout::Parquet(layout) => {
                Self::Parquet(ParquetWriter::new(file.try_clone()?, layout, options)?.into())
            }
            Layout::Arrow(layout) => {
                Self::Arrow(ArrowWriter::new(file.try_clone()?, layout, options)?.into())
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn write(&mut self, chunk: &Chunk, rendered: &Rendered) -> io::Result<()> {
        match (self, &chunk.rows) {
            (_, None) => Ok(()),
            (Self::Parquet(writer), Some(Rows::Parquet(rows))) => writer.write(rows, rendered),
            (Self::Arrow(writer), Some(Rows::Arrow(rows))) => writer.write(rows, rendered),
            _ => unreachable!("inputs share an output only if they have the same format"),
        }
    }

    pub(super) fn finish(self) -> io::Result<()> {
        match self {
            Self::Parquet(writer) => writer.finish(),
            Self::Arrow(writer) => writer.finish(),
        }
    }
}
