//! The workers' second job: verdicts to the bytes that are written.

use std::io::Write;
use std::time::Instant;

use super::batch::{Batch, Status};
use super::vetting::OnError;
use crate::engine::{Hit, Id};
use crate::format::compression::{Compression, OutputCompression};
use crate::format::jsonl;
use crate::format::layout::Layout;
use crate::format::sink::{Rendered, Sink};
use crate::named::Named;

/// Which records are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Emit {
    /// The records that are kept
    #[default]
    Unique,
    /// The records that are dropped
    Duplicates,
    /// Every record, with its verdict under the key "dedup"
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
    pub output_compression: OutputCompression,
}

impl Renderer {
    pub(crate) fn sink(self, file: std::fs::File) -> Sink {
        Sink::new(
            file,
            crate::format::sink::SinkOptions {
                compression: self.output_compression,
                annotates: self.emit == Emit::Annotated,
            },
        )
    }

    fn is_written(self, status: Status) -> bool {
        match status {
            Status::Duplicate => self.emit != Emit::Unique,
            Status::Unreadable if self.on_error == OnError::Skip => false,
            _ => self.emit != Emit::Duplicates,
        }
    }

    pub(crate) fn render(self, batch: &mut Batch) {
        let (mut output, started) = (std::mem::take(&mut batch.output), Instant::now());
        let (layout, mut annotation) = (&batch.input.layout, Vec::new());
        // The sink reports a level that is not valid.
        let codec = self
            .output_compression
            .codec(batch.input.compression)
            .ok()
            .filter(|codec| codec.compression != Compression::None);
        for (record, hit) in batch
            .verdicts()
            .filter(|(record, _)| self.is_written(record.status))
        {
            let span = record.place.range.clone();
            match (layout, codec) {
                (Layout::Jsonl, _) if self.emit == Emit::Annotated => {
                    annotation.clear();
                    annotation.push(b'{');
                    write_verdict(hit, &mut annotation);
                    annotation.push(b'}');
                    jsonl::annotate(&batch.chunk.bytes()[span], &annotation, &mut output.bytes);
                }
                (Layout::Table(table), _) if self.emit == Emit::Annotated => {
                    let [id, similarity] = hit
                        .map(|hit| [hit.id.to_string(), rounded(hit.similarity).to_string()])
                        .unwrap_or_default();
                    table.annotate(
                        &batch.chunk.bytes()[span],
                        [&id, &similarity],
                        &mut output.bytes,
                    );
                }
                // Tools that index a WARC file seek to a record's member.
                (Layout::Warc(_), Some(codec)) => {
                    codec.pack(&batch.chunk.bytes()[span], &mut output.bytes)
                }
                _ => match output.spans.last_mut() {
                    Some(last) if last.end == span.start => last.end = span.end,
                    _ => output.spans.push(span),
                },
            }
        }
        match (layout, codec) {
            #[cfg(feature = "parquet")]
            (Layout::Parquet(_), _) => self.render_rows(batch, &output),
            (Layout::Warc(_), _) | (_, None) => {}
            (_, Some(codec)) => {
                let Rendered { spans, bytes } = &mut output;
                spans
                    .drain(..)
                    .for_each(|span| bytes.extend_from_slice(&batch.chunk.bytes()[span]));
                if !bytes.is_empty() {
                    let mut member = Vec::with_capacity(bytes.len() / 2);
                    codec.pack(bytes, &mut member);
                    bytes.clear();
                    bytes.extend_from_slice(&member);
                }
            }
        }
        (batch.output, batch.times.render) = (output, started.elapsed());
    }

    #[cfg(feature = "parquet")]
    fn render_rows(self, batch: &mut Batch, output: &Rendered) {
        use crate::format::parquet::{annotate, select};
        let Some(mut rows) = batch.chunk.rows.take() else {
            return;
        };
        if self.emit == Emit::Annotated {
            let mut verdicts = Vec::from_iter(
                batch
                    .verdicts()
                    .map(|(_, hit)| hit.map(|hit| (hit.id.to_string(), rounded(hit.similarity)))),
            );
            verdicts.resize(rows.batch.num_rows(), None);
            rows.batch = annotate(&rows.batch, &verdicts);
        }
        rows.batch = select(&rows.batch, &output.spans);
        batch.chunk.rows = Some(rows);
    }
}

pub(crate) fn write_id(id: Id, out: &mut Vec<u8>) {
    match id {
        Id::Json(json) => out.extend_from_slice(json.as_bytes()),
        Id::Text(text) => _ = serde_json::to_writer(out, text),
        Id::Line { .. } => _ = serde_json::to_writer(out, &id.to_string()),
    }
}

/// Four decimals, rounded down so that only equals show as 1.
pub(crate) fn rounded(similarity: f64) -> f64 {
    (similarity * 1e4 + 1e-6).floor() / 1e4
}

/// The members `duplicate_of` and `similarity`.
pub(crate) fn write_verdict(hit: Option<Hit>, out: &mut Vec<u8>) {
    let Some(hit) = hit else {
        return out.extend_from_slice(br#""duplicate_of":null,"similarity":null"#);
    };
    out.extend_from_slice(br#""duplicate_of":"#);
    write_id(hit.id, out);
    let _ = write!(out, r#","similarity":{:?}"#, rounded(hit.similarity));
}

/// The lines of `--matches`.
pub(crate) fn render_matches(batch: &mut Batch) {
    let mut out = Vec::new();
    for (position, hit) in batch.duplicates.iter() {
        out.extend_from_slice(br#"{"id":"#);
        write_id(batch.arrival(position).id, &mut out);
        out.push(b',');
        write_verdict(Some(hit), &mut out);
        let _ = writeln!(out, r#","distance":{}}}"#, hit.distance);
    }
    batch.matches = out;
}
