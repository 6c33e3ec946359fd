//! Writes rows to a Parquet file, with the input's schema, row groups and metadata.

use std::fs::File;
use std::io::{self, BufWriter};
use std::ops::Range;
use std::sync::Arc;

use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::properties::EnabledStatistics;
use parquet::file::writer::SerializedFileWriter;

use super::compressor::Compressor;
use super::group::{OpenGroup, OutputFile};
use super::layout::{ParquetLayout, ParquetRows};
use super::{annotation, cutting, properties, unchanged};
use crate::format::rendered::{Annotation, Rendered, SinkOptions};

/// A row group is held in memory while it is written, so a larger one is written as several.
const MAX_GROUP_SIZE: usize = 256 << 20;
/// Rows are held back while their group may yet be copied, but no more bytes of them than this.
const MAX_HELD_SIZE: usize = 128 << 20;
/// The library would write 8 KiB at a time.
const BYTES_PER_WRITE: usize = 512 << 10;

pub(in crate::format) struct ParquetWriter {
    file: OutputFile,
    compressor: Compressor,
    /// The numbers of the input's columns that the output has. Annotations follow them.
    copied: Vec<usize>,
    annotation: Annotation,
    /// `None` until it has a row.
    group: Option<OpenGroup>,
    /// The input's footer, if its groups can be copied.
    copied_from: Option<Arc<ParquetMetaData>>,
    /// The rows of the current group so far, unless it has lost one.
    held: Vec<ParquetRows>,
    /// Whether it is too late to copy the current group.
    is_encoding_group: bool,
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
        if options.annotation.is_some() {
            schema = annotation::annotated_schema(&schema, options.annotation)?;
            for pair in metadata.iter_mut().flatten() {
                annotation::annotate_note(pair, input.arrow_schema.as_ref(), options.annotation)?;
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
        let copies_groups = options.has_one_input
            && !options.annotation.is_some()
            && options.compression.compression.is_none()
            && options.compression.level.is_none()
            && unchanged::can_copy_from(&input.footer);
        if copies_groups {
            properties = properties
                .set_statistics_enabled(EnabledStatistics::Chunk)
                .set_offset_index_disabled(true);
        }
        let file = BufWriter::with_capacity(BYTES_PER_WRITE, file);
        let file = SerializedFileWriter::new(file, schema, Arc::new(properties.build()))
            .map_err(to_io_error)?;
        Ok(Self {
            file,
            compressor: Compressor::new(options.threads),
            copied,
            annotation: options.annotation,
            group: None,
            copied_from: copies_groups.then(|| Arc::clone(&input.footer)),
            held: Vec::new(),
            is_encoding_group: false,
        })
    }

    pub(in crate::format) fn write(
        &mut self,
        rows: &ParquetRows,
        rendered: &Rendered,
    ) -> io::Result<()> {
        let kept: usize = rendered.spans.iter().map(Range::len).sum();
        let held_size: usize = self.held.iter().map(|held| held.decoded_size).sum();
        let is_unchanged = kept == rows.len && rendered.rewritten.is_empty();
        let may_copy = !self.is_encoding_group && is_unchanged && held_size < MAX_HELD_SIZE;
        match self.copied_from.as_ref().filter(|_| may_copy) {
            Some(footer) if rows.ends_group => {
                self.held.clear();
                let group = footer.row_group(rows.group);
                unchanged::copy_group(&rows.file, group, &mut self.file).map_err(to_io_error)
            }
            Some(_) => {
                self.held.push(rows.clone());
                Ok(())
            }
            None => {
                self.is_encoding_group = !rows.ends_group;
                self.encode_held()?;
                self.encode(rows, rendered)
            }
        }
    }

    fn encode_held(&mut self) -> io::Result<()> {
        for rows in std::mem::take(&mut self.held) {
            let mut all = Rendered::default();
            all.spans.push(0..rows.len);
            self.encode(&rows, &all)?;
        }
        Ok(())
    }

    fn encode(&mut self, rows: &ParquetRows, rendered: &Rendered) -> io::Result<()> {
        let spans = &rendered.spans;
        let mut is_group_full = false;
        if !spans.is_empty() {
            let annotations = annotation::columns(self.annotation, &rendered.notes, rows.len);
            let cut = cutting::cut_columns(rows, &rendered.rewritten);
            let columns = self
                .copied
                .iter()
                .map(|column| cut.get(column).unwrap_or(&rows.columns[*column]))
                .chain(&annotations);
            let categories_of = |output_column: usize| {
                let column = self.copied.get(output_column)?;
                let found = rows.categories.iter().find(|(number, _)| number == column);
                found.map(|(_, dictionary)| dictionary)
            };
            let group = self
                .group
                .get_or_insert_with(|| OpenGroup::new(&self.file, &self.compressor, categories_of));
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
        self.encode_held()?;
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
