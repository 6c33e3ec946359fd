//! A batch's verdicts as the body of a reply.

use crate::dedup::Status;
use crate::named::Named;
use crate::pipeline::Batch;
use crate::pipeline::json::{write_id, write_string, write_verdict};

/// A JSON line for each record.
pub(super) fn verdict_lines(batch: &Batch) -> Vec<u8> {
    let mut out = Vec::new();
    let mut problems = batch.records.problems.iter().peekable();
    for (index, (record, hit)) in batch.verdicts().enumerate() {
        out.extend_from_slice(br#"{"id":"#);
        match batch.records.own_id(index) {
            Some(id) => write_id(id, &mut out),
            None => out.extend_from_slice(b"null"),
        }
        out.extend_from_slice(br#","status":"#);
        write_string(record.status.name(), &mut out);
        out.push(b',');
        // A record that is `seen` is no duplicate of itself.
        let original = if record.status == Status::Duplicate {
            hit
        } else {
            None
        };
        write_verdict(original, &mut out);

        // Of a record's problems, the last is the one that settled its status.
        let mut last_problem = None;
        while let Some(found) = problems.next_if(|found| found.record == index) {
            last_problem = Some(&found.problem);
        }
        if let Some(problem) = last_problem {
            let is_error = record.status == Status::Unreadable;
            out.extend_from_slice(if is_error {
                br#","error":"#
            } else {
                br#","warning":"#
            });
            write_string(&problem.cause, &mut out);
        }
        out.extend_from_slice(b"}\n");
    }
    out
}
