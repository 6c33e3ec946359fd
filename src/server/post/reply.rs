//! Verdicts as the body of a reply.

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::spool::{Spool, SpoolBody, SpoolRoom};
use crate::dedup::Status;
use crate::engine::Hit;
use crate::named::Named;
use crate::pipeline::json::{write_containment, write_id, write_string, write_verdict};
use crate::pipeline::{Batch, RecordProblem};
use crate::server::refusal::Refusal;
use crate::server::replies::{JSON, JSON_LINES};

/// A reply of up to this size counts as a part of its connection's buffers.
const SMALL_REPLY_BYTES: usize = 16 << 10;

pub(super) struct Reply {
    pub verdict_count: usize,
    content_type: &'static str,
    body: Body,
}

impl Reply {
    pub(super) fn into_response(self) -> Response {
        let headers = [
            (header::CONTENT_TYPE, self.content_type),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        (headers, self.body).into_response()
    }
}

/// Takes a request's batches in order.
pub(super) struct ReplyWriter {
    content_type: &'static str,
    is_array: bool,
    verdict_count: usize,
}

impl ReplyWriter {
    /// A single verdict is JSON as it is, and clients rely on getting it so.
    pub(super) fn new(wants_json: bool, is_single: bool) -> Self {
        Self {
            content_type: if wants_json { JSON } else { JSON_LINES },
            is_array: wants_json && !is_single,
            verdict_count: 0,
        }
    }

    /// For a request that is one batch.
    pub(super) fn whole(batch: &Batch, wants_json: bool, room: &SpoolRoom) -> Reply {
        let mut writer = Self::new(wants_json, batch.records.all.len() == 1);
        let mut bytes = writer.write(batch);
        bytes.extend_from_slice(writer.ending());
        if bytes.len() > SMALL_REPLY_BYTES {
            let mut spool = room.new_spool(bytes.len() as u64);
            // The changes count by now, so the reply has to go out, with room for it or without.
            if spool.append(&bytes, room).is_ok() {
                return writer.with_body(Body::new(SpoolBody::new(spool)));
            }
        }
        writer.with_body(bytes.into())
    }

    /// `written` has all that [`ReplyWriter::write`] has returned.
    pub(super) fn finish(self, mut written: Spool, room: &SpoolRoom) -> Result<Reply, Refusal> {
        written.append(self.ending(), room)?;
        Ok(self.with_body(Body::new(SpoolBody::new(written))))
    }

    fn with_body(self, body: Body) -> Reply {
        Reply {
            verdict_count: self.verdict_count,
            content_type: self.content_type,
            body,
        }
    }

    fn ending(&self) -> &'static [u8] {
        match (self.is_array, self.verdict_count) {
            (false, _) => b"",
            (true, 0) => b"[]\n",
            (true, _) => b"\n]\n",
        }
    }

    pub(super) fn write(&mut self, batch: &Batch) -> Vec<u8> {
        let mut out = Vec::new();
        let mut problems = batch.records.problems.as_slice();
        for (index, (_, hit)) in batch.verdicts().enumerate() {
            if self.is_array {
                let is_first = self.verdict_count == 0;
                out.extend_from_slice(if is_first { b"[\n" } else { b",\n" });
            }
            let own_count = problems
                .iter()
                .take_while(|one| one.record == index)
                .count();
            let (own_problems, later) = problems.split_at(own_count);
            problems = later;

            write_object(batch, index, hit, own_problems, &mut out);
            if !self.is_array {
                out.push(b'\n');
            }
            self.verdict_count += 1;
        }
        out
    }
}

fn write_object(
    batch: &Batch,
    index: usize,
    hit: Option<Hit>,
    problems: &[RecordProblem],
    out: &mut Vec<u8>,
) {
    let records = &batch.records;
    let status = records.all[index].status;
    out.extend_from_slice(br#"{"id":"#);
    match records.own_id(index) {
        Some(id) => write_id(id, out),
        None => out.extend_from_slice(b"null"),
    }
    out.extend_from_slice(br#","status":"#);
    write_string(status.name(), out);
    out.push(b',');
    // A record that is `seen` is no duplicate of itself.
    write_verdict(hit.filter(|_| status == Status::Duplicate), out);

    if status == Status::Duplicate
        && let Ok(position) = records
            .sketched
            .binary_search_by_key(&index, |one| one.record)
        && let Some(containment) = records.containments.at(position)
    {
        write_containment(batch, containment, out);
    }
    match problems {
        [] => {}
        // The last problem is the one that settled its status.
        [.., last] if status == Status::Unreadable => {
            out.extend_from_slice(br#","error":"#);
            write_string(&last.problem.cause, out);
        }
        _ => {
            let causes: Vec<&str> = problems.iter().map(|one| &*one.problem.cause).collect();
            out.extend_from_slice(br#","warning":"#);
            write_string(&causes.join("; "), out);
        }
    }
    out.push(b'}');
}
