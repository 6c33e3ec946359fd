//! The rendering stage: verdicts become the bytes to write, compressed if need be.

use std::fs::File;
use std::time::Instant;

use super::batch::Batch;
use super::json::write_string;
use super::problems::OnError;
use super::written::{WrittenRecord, cut_paragraphs};
use crate::dedup::Status;
use crate::failure::printable;
use crate::format::compression::{Codec, Compression, OutputCompression};
use crate::format::fields::FieldSelector;
use crate::format::layout::Layout;
use crate::format::rendered::{Annotation, Rendered, SinkOptions};
use crate::format::sink::Sink;
use crate::format::table::TableLayout;
use crate::format::{document, json_file, jsonl};
use crate::named::Named;

/// Which records are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Emit {
    /// Those that are kept.
    #[default]
    Unique,
    /// Those that are dropped.
    Duplicates,
    /// All, each with its verdict.
    Annotated,
}

impl Named for Emit {
    const NAMES: &[(&str, Self)] = &[
        ("unique", Self::Unique),
        ("duplicates", Self::Duplicates),
        ("annotated", Self::Annotated),
    ];
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Renderer {
    pub emit: Emit,
    /// Whether each record says how many drops name it.
    pub counts_copies: bool,
    pub on_error: OnError,
    pub compression: OutputCompression,
    /// Whether a file that is a record is written as its path, and not as its bytes.
    pub lists_documents: bool,
    /// How many threads a sink may use.
    pub threads: usize,
}

impl Renderer {
    /// An output for what this renders from `input_count` inputs.
    pub(crate) fn sink(self, file: File, input_count: usize) -> Sink {
        Sink::new(
            file,
            SinkOptions {
                compression: self.compression,
                annotation: self.annotation(),
                has_one_input: input_count == 1,
                lists_documents: self.lists_documents,
                threads: self.threads,
            },
        )
    }

    fn annotation(self) -> Annotation {
        Annotation {
            has_verdict: self.emit == Emit::Annotated,
            has_copies: self.counts_copies,
        }
    }

    /// `selector` is the one that the batch was parsed with.
    pub(crate) fn render(self, batch: &mut Batch, selector: &FieldSelector) {
        let started = Instant::now();
        let mut output = std::mem::take(&mut batch.output);
        if self.emit != Emit::Duplicates {
            cut_paragraphs(batch, selector, &mut output.rewritten);
        }
        let codec = self.codec(batch);
        match (&batch.input.layout, codec) {
            #[cfg(feature = "parquet")]
            (Layout::Parquet(_) | Layout::Arrow(_), _) => self.select_rows(batch, &mut output),
            (Layout::Warc, Some(codec)) => self.compress_each(batch, codec, &mut output),
            (Layout::Document(file), _) if file.is_companion => self.copy(batch, &mut output),
            _ => {
                self.select_text(batch, &mut output);
                let conversion = batch.input.conversion;
                if codec.is_some() || !conversion.is_none() {
                    gather(batch.chunk.bytes(), &mut output);
                    conversion.undo(&mut output.bytes);
                }
                if let Some(codec) = codec {
                    compress_all(codec, &mut output);
                }
            }
        }
        batch.output = output;
        batch.times.render = started.elapsed();
    }

    /// A file that describes the others is written whichever records are.
    fn copy(self, batch: &Batch, output: &mut Rendered) {
        for record in &batch.records.all {
            let range = record.span.range.clone();
            if self.annotation().is_some()
                && let Some(changed) =
                    document::without_features(&batch.chunk.bytes()[range.clone()])
            {
                output.bytes = changed;
            } else {
                output.spans.push(range);
            }
        }
    }

    fn select_text(self, batch: &Batch, output: &mut Rendered) {
        let annotates = self.annotation().is_some();
        match &batch.input.layout {
            Layout::Json(json) if json.is_array => {
                self.join_json(batch, b",", output);
                if batch.completes_input() {
                    output.closing = Some(json_file::closing(batch.chunk.bytes()).into());
                }
            }
            Layout::Jsonl | Layout::Json(_) if annotates => self.join_json(batch, b"", output),
            Layout::Table(table) if annotates => self.annotate_rows(batch, table, output),
            Layout::Document(file) if self.lists_documents => self.list(batch, &file.name, output),
            _ if output.rewritten.is_empty() => self.select_spans(batch, output),
            _ => {
                for record in self.written(batch) {
                    output
                        .bytes
                        .extend_from_slice(record.bytes(batch, &output.rewritten));
                }
            }
        }
    }

    /// `None` for no compression. Also for a level that is not valid, which the sink reports.
    fn codec(self, batch: &Batch) -> Option<Codec> {
        let codec = self.compression.codec(batch.input.compression).ok()?;
        (codec.compression != Compression::None).then_some(codec)
    }

    fn is_written(self, status: Status) -> bool {
        if status.is_match() {
            return self.emit != Emit::Unique;
        }
        let is_skipped = status == Status::Unreadable && self.on_error == OnError::Skip;
        !is_skipped && self.emit != Emit::Duplicates
    }

    fn written(self, batch: &Batch) -> impl Iterator<Item = WrittenRecord<'_>> {
        let all = batch.verdicts().enumerate();
        all.filter(move |(_, (record, _))| self.is_written(record.status))
            .map(|(index, (record, hit))| WrittenRecord {
                index,
                range: record.span.range.clone(),
                hit,
            })
    }

    /// Records that leave as they came are not copied. Neighbours share a span.
    fn select_spans(self, batch: &Batch, output: &mut Rendered) {
        for WrittenRecord { range, .. } in self.written(batch) {
            match output.spans.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => output.spans.push(range),
            }
        }
    }

    /// Copies records of JSON, annotated if need be, with `separator` between them.
    fn join_json(self, batch: &Batch, separator: &[u8], output: &mut Rendered) {
        let out = &mut output.bytes;
        let mut annotation = Vec::new();
        for record in self.written(batch) {
            if !out.is_empty() {
                out.extend_from_slice(separator);
            }
            let bytes = record.bytes(batch, &output.rewritten);
            if self.annotation().is_some() {
                annotation.clear();
                record.write_annotation(batch, self.annotation(), &mut annotation);
                jsonl::annotate(bytes, batch.input.encoding, &annotation, out);
            } else {
                out.extend_from_slice(bytes);
            }
        }
    }

    /// Writes a line for a file that is a record: its path, or JSON with its verdict.
    fn list(self, batch: &Batch, path: &str, output: &mut Rendered) {
        let out = &mut output.bytes;
        for record in self.written(batch) {
            if self.annotation().is_some() {
                out.extend_from_slice(br#"{"id":"#);
                write_string(path, out);
                out.extend_from_slice(br#","dedup":"#);
                record.write_annotation(batch, self.annotation(), out);
                out.push(b'}');
            } else {
                // A line break in a name must not pass for a second path.
                out.extend_from_slice(printable(path).as_bytes());
            }
            out.push(b'\n');
        }
    }

    fn annotate_rows(self, batch: &Batch, table: &TableLayout, output: &mut Rendered) {
        for record in self.written(batch) {
            let fields = record.annotation_fields(batch, self.annotation());
            let row = record.bytes(batch, &output.rewritten);
            table.annotate(row, batch.input.encoding, &fields, &mut output.bytes);
        }
    }

    /// Tools that index a WARC file seek to a record, so each is compressed on its own.
    fn compress_each(self, batch: &Batch, codec: Codec, output: &mut Rendered) {
        for record in self.written(batch) {
            codec.pack(record.bytes(batch, &output.rewritten), &mut output.bytes);
        }
    }

    #[cfg(feature = "parquet")]
    fn select_rows(self, batch: &Batch, output: &mut Rendered) {
        self.select_spans(batch, output);
        if self.annotation().is_some() {
            output.notes.extend(super::written::row_notes(batch));
        }
    }
}

/// Turns the output's spans into bytes.
fn gather(chunk: &[u8], output: &mut Rendered) {
    for span in output.spans.drain(..) {
        output.bytes.extend_from_slice(&chunk[span]);
    }
}

/// Replaces the output's bytes with one compressed member.
fn compress_all(codec: Codec, output: &mut Rendered) {
    if output.bytes.is_empty() {
        return;
    }
    let mut member = Vec::with_capacity(output.bytes.len() / 2);
    codec.pack(&output.bytes, &mut member);
    // The larger buffer is the one to keep for the next batch.
    output.bytes.clear();
    output.bytes.extend_from_slice(&member);
}
