//! The workers' second job: verdicts to the bytes that are written.

use std::io::{self, IoSlice, Write};
use std::time::Instant;

use super::batch::{Batch, Duplicate, Output, Status};
use super::vetting::OnError;
use crate::dedup::Id;
use crate::format::jsonl;

/// Which records are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Emit {
    /// The records that are kept
    #[default]
    Unique,
    /// The records that are dropped
    Duplicates,
    /// Every record, with its verdict under the key "dedup"
    Annotated,
}

#[derive(Clone, Copy)]
pub(crate) struct Renderer {
    pub emit: Emit,
    pub on_error: OnError,
    pub wants_matches: bool,
}

impl Renderer {
    fn is_written(self, status: Status) -> bool {
        match status {
            Status::Duplicate => self.emit != Emit::Unique,
            Status::Unreadable if self.on_error == OnError::Skip => false,
            Status::Kept | Status::Empty | Status::Unreadable => self.emit != Emit::Duplicates,
        }
    }

    pub(crate) fn render(self, batch: &mut Batch) {
        let (mut output, started) = (std::mem::take(&mut batch.output), Instant::now());
        let (mut duplicates, mut annotation) = (batch.duplicates.list.iter(), Vec::new());
        for record in batch.contents.records.iter().filter(|record| self.is_written(record.status))
        {
            let span = record.place.span.clone();
            if self.emit == Emit::Annotated {
                let duplicate =
                    (record.status == Status::Duplicate).then(|| duplicates.next()).flatten();
                annotation.clear();
                annotation.push(b'{');
                write_verdict(
                    duplicate.map(|one| (batch.duplicates.original(one), one.similarity)),
                    &mut annotation,
                );
                annotation.push(b'}');
                jsonl::annotate(&batch.chunk.bytes()[span], &annotation, &mut output.bytes);
            } else if let Some(last) = output.spans.last_mut().filter(|last| last.end == span.start)
            {
                last.end = span.end;
            } else {
                output.spans.push(span);
            }
        }
        if self.wants_matches {
            batch
                .duplicates
                .list
                .iter()
                .for_each(|one| write_match(batch, one, &mut output.matches));
        }
        (batch.output, batch.times.render) = (output, started.elapsed());
    }
}

pub(crate) fn write_id(id: Id, out: &mut Vec<u8>) {
    match id {
        Id::Json(json) => out.extend_from_slice(json.as_bytes()),
        Id::Text(text) => _ = serde_json::to_writer(out, text),
        Id::Line { .. } => _ = serde_json::to_writer(out, &id.to_string()),
    }
}

/// Four decimals, rounded down so that only equal sketches show as 1.
pub(crate) fn rounded(similarity: f64) -> f64 {
    (similarity * 1e4 + 1e-6).floor() / 1e4
}

/// The members `duplicate_of` and `similarity`.
pub(crate) fn write_verdict(original: Option<(Id, f64)>, out: &mut Vec<u8>) {
    let Some((id, similarity)) = original else {
        return out.extend_from_slice(br#""duplicate_of":null,"similarity":null"#);
    };
    out.extend_from_slice(br#""duplicate_of":"#);
    write_id(id, out);
    let _ = write!(out, r#","similarity":{:?}"#, rounded(similarity));
}

fn write_match(batch: &Batch, duplicate: &Duplicate, out: &mut Vec<u8>) {
    out.extend_from_slice(br#"{"id":"#);
    write_id(batch.id(&batch.contents.sketched[duplicate.sketched]), out);
    out.push(b',');
    write_verdict(Some((batch.duplicates.original(duplicate), duplicate.similarity)), out);
    let _ = writeln!(out, r#","distance":{}}}"#, duplicate.distance);
}

impl Output {
    /// Kept records go from the chunk to the system without a copy.
    pub(crate) fn write_to(&self, chunk: &[u8], writer: &mut impl Write) -> io::Result<()> {
        let parts = self.spans.iter().map(|span| &chunk[span.clone()]).chain([&self.bytes[..]]);
        let mut slices: Vec<_> = parts.filter(|part| !part.is_empty()).map(IoSlice::new).collect();
        let mut rest = &mut slices[..];
        while !rest.is_empty() {
            match writer.write_vectored(rest) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(len) => IoSlice::advance_slices(&mut rest, len),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
