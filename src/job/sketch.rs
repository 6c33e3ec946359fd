//! `dyft sketch` and `dyft text`: write each record's id, with its sketch or its text, as JSON Lines.

use std::io::Write;
use std::path::PathBuf;

use super::observer::Observer;
use super::resolved::Job;
use super::stream_ends::StreamEnds;
use crate::dedup::Status;
use crate::engine::ContentKind;
use crate::failure::{Failure, Result};
use crate::format::numbers::write_hex;
use crate::format::record::Parsed;
use crate::pipeline::json::{write_id, write_string};
use crate::pipeline::{Batch, OnError, Stages};

#[derive(Clone, Copy)]
pub(crate) enum Shown {
    Sketch,
    Text,
}

pub(crate) fn run(
    job: &Job,
    inputs: &[PathBuf],
    shown: Shown,
    observer: &dyn Observer,
) -> Result<()> {
    let StreamEnds {
        inputs,
        total_bytes,
        mut output,
        ..
    } = StreamEnds::check(job, inputs, None, observer)?;
    let mut checker = job.checker(&inputs, ContentKind::Unknown, observer.warner());
    observer.begin(&job.opener.monitor, total_bytes)?;
    let stages = Stages {
        decide: &mut |batch| checker.check(batch),
        render: &|batch| render(job, shown, batch),
        write: &mut |batch| {
            output
                .write_all(&batch.output.bytes)
                .map_err(Failure::of_stdout)
        },
    };
    job.pipeline().run(&inputs, stages)
}

fn render(job: &Job, shown: Shown, batch: &mut Batch) {
    let (key, values) = match shown {
        Shown::Sketch => ("sketch", sketches(job, batch)),
        Shown::Text => ("text", texts(job, batch)),
    };
    let mut out = std::mem::take(&mut batch.output.bytes);
    for (index, (record, value)) in batch.records.all.iter().zip(values).enumerate() {
        let is_skipped =
            record.status == Status::Unreadable && job.renderer.on_error == OnError::Skip;
        if is_skipped || record.status == Status::NoDocument {
            continue;
        }
        out.extend_from_slice(br#"{"id":"#);
        write_id(batch.id(index), &mut out);
        out.push(b',');
        write_string(key, &mut out);
        out.push(b':');
        out.extend_from_slice(value.as_deref().unwrap_or(b"null"));
        out.extend_from_slice(b"}\n");
    }
    batch.output.bytes = out;
}

/// For each record, its sketch as JSON.
fn sketches(job: &Job, batch: &Batch) -> Vec<Option<Vec<u8>>> {
    let records = &batch.records;
    let mut sketches = vec![None; records.all.len()];
    for (position, sketched) in records.sketched.iter().enumerate() {
        let mut json = vec![b'"'];
        write_hex(
            job.settings.sketch.shape,
            records.sketches.get(position),
            &mut json,
        );
        json.push(b'"');
        sketches[sketched.record] = Some(json);
    }
    sketches
}

/// For each record, its text as JSON. Parsing keeps no texts, so this reads the chunk again.
fn texts(job: &Job, batch: &Batch) -> Vec<Option<Vec<u8>>> {
    let parser = &job.parser;
    let mut content = parser.content_reader(&batch.input);
    let mut texts = Vec::new();
    let add_text = |_, parsed: Parsed| {
        let text = match parsed {
            Parsed::Record(values) => content.text(values).ok(),
            Parsed::Problem(_) | Parsed::NoDocument => None,
        };
        texts.push(text.and_then(|text| serde_json::to_vec(text).ok()));
    };
    let input = &batch.input;
    input.for_each_record(
        &batch.chunk,
        &parser.selector,
        parser.max_record_size,
        add_text,
    );
    texts
}
