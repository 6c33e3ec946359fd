//! The rendering stage: verdicts become the bytes to write, compressed if need be.

use std::fs::File;
use std::ops::Range;
use std::time::Instant;

use super::batch::Batch;
use super::json::{rounded, write_verdict};
use super::problems::OnError;
use crate::dedup::Status;
use crate::engine::Hit;
use crate::format::compression::{Codec, Compression, OutputCompression};
use crate::format::jsonl;
use crate::format::layout::Layout;
use crate::format::sink::{Rendered, Sink, SinkOptions};
use crate::format::table::TableLayout;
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
    pub on_error: OnError,
    pub compression: OutputCompression,
}

impl Renderer {
    /// An output for what this renders from `input_count` inputs.
    pub(crate) fn sink(self, file: File, input_count: usize) -> Sink {
        let annotates = self.emit == Emit::Annotated;
        Sink::new(
            file,
            SinkOptions {
                compression: self.compression,
                annotates,
                has_one_input: input_count == 1,
            },
        )
    }

    pub(crate) fn render(self, batch: &mut Batch) {
        let started = Instant::now();
        let mut output = std::mem::take(&mut batch.output);
        let codec = self.codec(batch);
        let annotates = self.emit == Emit::Annotated;
        match (&batch.input.layout, codec) {
            #[cfg(feature = "parquet")]
            (Layout::Parquet(_), _) => self.select_rows(batch, &mut output),
            (Layout::Warc(_), Some(codec)) => self.compress_each(batch, codec, &mut output),
            (layout, _) => {
                match layout {
                    Layout::Jsonl if annotates => self.annotate_lines(batch, &mut output),
                    Layout::Table(table) if annotates => {
                        self.annotate_rows(batch, table, &mut output)
                    }
                    _ => self.select_spans(batch, &mut output),
                }
                if let Some(codec) = codec {
                    compress_all(batch.chunk.bytes(), codec, &mut output);
                }
            }
        }
        batch.output = output;
        batch.times.render = started.elapsed();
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

    /// Each record that is written, as its range in the chunk and its hit.
    fn written(self, batch: &Batch) -> impl Iterator<Item = (Range<usize>, Option<Hit<'_>>)> {
        batch
            .verdicts()
            .filter(move |(record, _)| self.is_written(record.status))
            .map(|(record, hit)| (record.span.range.clone(), hit))
    }

    /// Records that leave as they came are not copied. Neighbours share a span.
    fn select_spans(self, batch: &Batch, output: &mut Rendered) {
        for (range, _) in self.written(batch) {
            match output.spans.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => output.spans.push(range),
            }
        }
    }

    fn annotate_lines(self, batch: &Batch, output: &mut Rendered) {
        let mut annotation = Vec::new();
        for (range, hit) in self.written(batch) {
            annotation.clear();
            annotation.push(b'{');
            write_verdict(hit, &mut annotation);
            annotation.push(b'}');
            jsonl::annotate(&batch.chunk.bytes()[range], &annotation, &mut output.bytes);
        }
    }

    fn annotate_rows(self, batch: &Batch, table: &TableLayout, output: &mut Rendered) {
        for (range, hit) in self.written(batch) {
            let original = hit.map(|hit| hit.id.to_string()).unwrap_or_default();
            let similarity = hit
                .map(|hit| rounded(hit.similarity).to_string())
                .unwrap_or_default();
            let row = &batch.chunk.bytes()[range];
            table.annotate(row, [&original, &similarity], &mut output.bytes);
        }
    }

    /// Tools that index a WARC file seek to a record, so each is compressed on its own.
    fn compress_each(self, batch: &Batch, codec: Codec, output: &mut Rendered) {
        for (range, _) in self.written(batch) {
            codec.pack(&batch.chunk.bytes()[range], &mut output.bytes);
        }
    }

    /// Leaves in the chunk only the rows to write.
    #[cfg(feature = "parquet")]
    fn select_rows(self, batch: &mut Batch, output: &mut Rendered) {
        use crate::format::parquet;

        self.select_spans(batch, output);
        if self.emit != Emit::Annotated {
            return;
        }
        let as_original = |hit: Hit| parquet::Original {
            id: hit.id.to_string(),
            similarity: rounded(hit.similarity),
        };
        let originals = batch
            .verdicts()
            .map(|(_, hit)| hit.map(as_original))
            .collect();
        if let Some(rows) = &mut batch.chunk.rows {
            rows.originals = originals;
        }
    }
}

/// Replaces the output with one compressed member.
fn compress_all(chunk: &[u8], codec: Codec, output: &mut Rendered) {
    for span in output.spans.drain(..) {
        output.bytes.extend_from_slice(&chunk[span]);
    }
    if output.bytes.is_empty() {
        return;
    }
    let mut member = Vec::with_capacity(output.bytes.len() / 2);
    codec.pack(&output.bytes, &mut member);
    // The larger buffer is the one to keep for the next batch.
    output.bytes.clear();
    output.bytes.extend_from_slice(&member);
}
