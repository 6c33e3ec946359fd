//! Writes rows to a Parquet file, with the input's schema, row groups and metadata.

use std::fs::File;
use std::io;
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::writer::SerializedFileWriter;

use super::group::OpenGroup;
use super::layout::{ParquetLayout, ParquetRows};
use super::{annotation, properties};
use crate::format::rendered::{Rendered, SinkOptions};

/// A row group is held in memory while it is written, so a larger one is written as several.
const MAX_GROUP_SIZE: usize = 256 << 20;

pub(in crate::format) struct ParquetWriter {
    file: SerializedFileWriter<File>,
    /// The numbers of the input's columns that the output has. Annotations follow them.
    copied: Vec<usize>,
    annotates: bool,
    /// `None` until it has a row.
    group: Option<OpenGroup>,
}

impl ParquetWriter {
    pub(in crate::format) fn new(
        file: File,
        input: &ParquetLayout,
        options: SinkOptions,
    ) -> io::Result<Self> {
        let mut schema = input.schema().root_schema_ptr();
        let mut metadata = input.footer.file_metadata().key_value_metadata().cloned();
        let mut copied: Vec<usize> = (0..input.schema().num_columns()).collect();
        if options.annotates {
            schema = annotation::annotated_schema(&schema)?;
            for pair in metadata.iter_mut().flatten() {
                annotation::annotate_note(pair, input.arrow_schema.as_ref())?;
            }
            copied.retain(|&column| {
                !annotation::is_annotation(input.schema().get_column_root(column))
            });
        }

        let mut properties = properties::of_columns(&input.footer, options.compression)?
            .set_key_value_metadata(metadata);
        if options.has_one_input {
            properties =
                properties.set_sorting_columns(properties::sort_order(&input.footer, &copied));
        }
        let file = SerializedFileWriter::new(file, schema, Arc::new(properties.build()))
            .map_err(to_io_error)?;
        Ok(Self {
            file,
            copied,
            annotates: options.annotates,
            group: None,
        })
    }

    pub(in crate::format) fn write(
        &mut self,
        rows: &ParquetRows,
        rendered: &Rendered,
    ) -> io::Result<()> {
        let spans = &rendered.spans;
        let mut is_group_full = false;
        if !spans.is_empty() {
            let mut verdicts = Vec::new();
            if self.annotates {
                verdicts.extend(annotation::columns(&rendered.originals, rows.len));
            }
            let columns = self
                .copied
                .iter()
                .map(|&column| &rows.columns[column])
                .chain(&verdicts);
            let categories_of = |output_column: usize| {
                let column = self.copied.get(output_column)?;
                let found = rows.categories.iter().find(|(number, _)| number == column);
                found.map(|(_, dictionary)| dictionary)
            };
            let group = self
                .group
                .get_or_insert_with(|| OpenGroup::new(&self.file, categories_of));
            group.write(columns, spans).map_err(to_io_error)?;
            is_group_full = group.buffered_bytes() >= MAX_GROUP_SIZE;
        }
        if rows.ends_group || is_group_full {
            self.end_group()?;
        }
        Ok(())
    }

    fn end_group(&mut self) -> io::Result<()> {
        match self.group.take() {
            Some(group) => group.append_to(&mut self.file).map_err(to_io_error),
            None => Ok(()),
        }
    }

    /// Writes the footer, without which the file cannot be read.
    pub(in crate::format) fn finish(mut self) -> io::Result<()> {
        self.end_group()?;
        self.file.close().map_err(to_io_error)?;
        Ok(())
    }
}

/// Unwraps an error of the system, because callers recognise a closed pipe by its kind.
fn to_io_error(error: ParquetError) -> io::Error {
    let ParquetError::External(external) = error else {
        return io::Error::other(error);
    };
    match external.downcast::<io::Error>() {
        Ok(system_error) => *system_error,
        Err(other) => io::Error::other(other),
    }
}
