//! `dyft sketch`: writes each record's id and sketch as JSON Lines.

use std::io::Write;
use std::path::PathBuf;

use super::observer::Observer;
use super::resolved::Job;
use super::stream_ends::StreamEnds;
use crate::dedup::Status;
use crate::engine::ContentKind;
use crate::failure::{Failure, Result};
use crate::format::numbers::write_hex;
use crate::pipeline::json::write_id;
use crate::pipeline::{Batch, OnError, Stages};

pub(crate) fn run(job: &Job, inputs: &[PathBuf], observer: &dyn Observer) -> Result<()> {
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
        render: &|batch| render(job, batch),
        write: &mut |batch| {
            output
                .write_all(&batch.output.bytes)
                .map_err(Failure::of_stdout)
        },
    };
    job.pipeline().run(&inputs, stages)
}

fn render(job: &Job, batch: &mut Batch) {
    let mut out = std::mem::take(&mut batch.output.bytes);
    let mut next_position = 0;
    for (index, record) in batch.records.all.iter().enumerate() {
        let is_skipped =
            record.status == Status::Unreadable && job.renderer.on_error == OnError::Skip;
        if is_skipped || record.status == Status::NoDocument {
            continue;
        }
        out.extend_from_slice(br#"{"id":"#);
        write_id(batch.id(index), &mut out);
        out.extend_from_slice(br#","sketch":"#);
        if record.status == Status::New {
            out.push(b'"');
            write_hex(
                job.settings.sketch.shape,
                batch.records.sketches.get(next_position),
                &mut out,
            );
            out.push(b'"');
            next_position += 1;
        } else {
            out.extend_from_slice(b"null");
        }
        out.extend_from_slice(b"}\n");
    }
    batch.output.bytes = out;
}
