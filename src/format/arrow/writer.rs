//! Writes rows as Arrow, with the input's schema, batches, metadata and compression.

use std::fs::File;
use std::io::{self, BufWriter};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray, StructArray,
};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{ArrowError, DataType, Field, Fields, Schema, SchemaRef};
use arrow_select::filter::filter_record_batch;

use super::cutter::without_panics;
use super::layout::{ArrowLayout, ArrowRows};
use crate::format::compression::Compression;
use crate::format::jsonl::ANNOTATION_KEY;
use crate::format::rendered::{Annotation, Rendered, RowNote, SinkOptions};

const IS_NULLABLE: bool = true;

pub(in crate::format) struct ArrowWriter {
    output: Output,
    schema: SchemaRef,
    annotation: Annotation,
    /// The batch whose chunks are arriving. It is written with its last one.
    batch: Option<RecordBatch>,
    /// For each of its rows so far.
    is_written: Vec<bool>,
    notes: Vec<RowNote>,
}

enum Output {
    Stream(StreamWriter<BufWriter<File>>),
    File(FileWriter<BufWriter<File>>),
}

impl ArrowWriter {
    pub(in crate::format) fn new(
        file: File,
        input: &ArrowLayout,
        options: SinkOptions,
    ) -> io::Result<Self> {
        let compression = match options.compression.compression {
            None => input.compression,
            Some(Compression::None) => None,
            Some(Compression::Zstd) => Some(CompressionType::ZSTD),
            Some(_) => return Err(io::Error::other("Arrow takes --compression zstd or none")),
        };
        let mut schema = Arc::clone(&input.schema);
        if options.annotation.is_some() {
            schema = Arc::new(annotated_schema(&schema, options.annotation));
        }
        let output = Output::start(file, &schema, input, compression).map_err(to_io_error)?;
        Ok(Self {
            output,
            schema,
            annotation: options.annotation,
            batch: None,
            is_written: Vec::new(),
            notes: Vec::new(),
        })
    }

    pub(in crate::format) fn write(
        &mut self,
        rows: &ArrowRows,
        rendered: &Rendered,
    ) -> io::Result<()> {
        self.batch.get_or_insert_with(|| rows.batch.clone());
        self.is_written.resize(rows.range.end, false);
        for span in &rendered.spans {
            self.is_written[rows.range.start..][span.clone()].fill(true);
        }
        if self.annotation.is_some() {
            self.notes.resize(rows.range.start, RowNote::default());
            self.notes.extend_from_slice(&rendered.notes);
        }
        if rows.range.end == rows.batch.num_rows() {
            self.end_batch()?;
        }
        Ok(())
    }

    fn end_batch(&mut self) -> io::Result<()> {
        let Some(batch) = self.batch.take() else {
            return Ok(());
        };
        let written = without_panics(|| self.write_batch(&batch).map_err(to_io_error));
        self.is_written.clear();
        self.notes.clear();
        written
    }

    fn write_batch(&mut self, batch: &RecordBatch) -> Result<(), ArrowError> {
        if !self.is_written.contains(&true) {
            return Ok(());
        }
        // A run that stops may leave the last rows without a verdict.
        self.is_written.resize(batch.num_rows(), false);
        let mut kept = if self.annotation.is_some() {
            self.notes.resize(batch.num_rows(), RowNote::default());
            annotated_batch(batch, &self.schema, self.annotation, &self.notes)?
        } else {
            batch.clone()
        };
        if self.is_written.contains(&false) {
            let mask = BooleanArray::from(self.is_written.clone());
            let filtered = filter_record_batch(&kept, &mask)?;
            let columns = filtered.columns().iter().map(without_unused_strings);
            kept = RecordBatch::try_new(filtered.schema(), columns.collect())?;
        }
        match &mut self.output {
            Output::Stream(stream) => stream.write(&kept).and_then(|()| stream.flush()),
            Output::File(file) => file.write(&kept),
        }
    }

    pub(in crate::format) fn finish(mut self) -> io::Result<()> {
        self.end_batch()?;
        let finished = match &mut self.output {
            Output::Stream(stream) => stream.finish().and_then(|()| stream.flush()),
            Output::File(file) => file.finish().and_then(|()| file.flush()),
        };
        finished.map_err(to_io_error)
    }
}

impl Output {
    fn start(
        file: File,
        schema: &Schema,
        input: &ArrowLayout,
        compression: Option<CompressionType>,
    ) -> Result<Self, ArrowError> {
        let options = IpcWriteOptions::default().try_with_compression(compression)?;
        let file = BufWriter::new(file);
        let Some(footer) = &input.footer else {
            return StreamWriter::try_new_with_options(file, schema, options).map(Self::Stream);
        };
        let mut writer = FileWriter::try_new_with_options(file, schema, options)?;
        for (key, value) in footer {
            writer.write_metadata(key, value);
        }
        Ok(Self::File(writer))
    }
}

/// A filtered column of views, as Polars writes them, still holds the strings of the dropped rows.
fn without_unused_strings(column: &ArrayRef) -> ArrayRef {
    match column.data_type() {
        DataType::Utf8View => Arc::new(column.as_string_view().gc()),
        DataType::BinaryView => Arc::new(column.as_binary_view().gc()),
        _ => Arc::clone(column),
    }
}

fn annotation_members(annotation: Annotation) -> Fields {
    let mut members = Vec::new();
    if annotation.has_verdict {
        members.push(Field::new("duplicate_of", DataType::Utf8, IS_NULLABLE));
        members.push(Field::new("similarity", DataType::Float64, IS_NULLABLE));
    }
    if annotation.has_copies {
        members.push(Field::new("copies", DataType::Int64, IS_NULLABLE));
    }
    members.into()
}

/// The schema with the annotation's struct. If an earlier run left one, it is replaced.
pub(in crate::format) fn annotated_schema(schema: &Schema, annotation: Annotation) -> Schema {
    let mut fields = schema.fields().to_vec();
    fields.retain(|field| field.name() != ANNOTATION_KEY);
    let added = Field::new_struct(ANNOTATION_KEY, annotation_members(annotation), IS_NULLABLE);
    fields.push(Arc::new(added));
    Schema::new_with_metadata(fields, schema.metadata().clone())
}

fn annotated_batch(
    batch: &RecordBatch,
    schema: &SchemaRef,
    annotation: Annotation,
    notes: &[RowNote],
) -> Result<RecordBatch, ArrowError> {
    let mut members: Vec<ArrayRef> = Vec::new();
    if annotation.has_verdict {
        let originals = || notes.iter().map(|note| note.original.as_ref());
        let ids: StringArray = originals().map(|one| Some(&one?.id)).collect();
        let similarities: Float64Array = originals().map(|one| Some(one?.similarity)).collect();
        members.push(Arc::new(ids));
        members.push(Arc::new(similarities));
    }
    if annotation.has_copies {
        let copies: Int64Array = notes.iter().map(|note| note.copies as i64).collect();
        members.push(Arc::new(copies));
    }
    let mut columns = Vec::new();
    for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        if field.name() != ANNOTATION_KEY {
            columns.push(Arc::clone(column));
        }
    }
    columns.push(Arc::new(StructArray::try_new(
        annotation_members(annotation),
        members,
        None,
    )?));
    RecordBatch::try_new(Arc::clone(schema), columns)
}

/// Unwraps an error of the system, because callers recognise a closed pipe by its kind.
fn to_io_error(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, system_error) => system_error,
        other => io::Error::other(other),
    }
}
