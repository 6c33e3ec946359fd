//! Ids and verdicts as JSON, the same in every output.

use std::io::Write;

use super::batch::Batch;
use crate::engine::{Hit, Id, Records};

pub(crate) fn write_string(text: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, text).expect("writing to memory cannot fail");
}

/// An id keeps its JSON type.
pub(crate) fn write_id(id: Id, out: &mut Vec<u8>) {
    match id {
        Id::Json(json) => out.extend_from_slice(json.as_bytes()),
        Id::Text(text) => write_string(text, out),
        Id::Line { .. } => write_string(&id.to_string(), out),
    }
}

/// Four decimals, rounded down so that only equals show as 1.
pub(super) fn rounded(similarity: f64) -> f64 {
    // The small addition keeps 0.8 from becoming 0.7999.
    (similarity * 1e4 + 1e-6).floor() / 1e4
}

/// Writes the members `duplicate_of` and `similarity` of an object.
pub(crate) fn write_verdict(hit: Option<Hit>, out: &mut Vec<u8>) {
    let Some(hit) = hit else {
        out.extend_from_slice(br#""duplicate_of":null,"similarity":null"#);
        return;
    };
    out.extend_from_slice(br#""duplicate_of":"#);
    write_id(hit.id, out);
    write!(out, r#","similarity":{:?}"#, rounded(hit.similarity))
        .expect("writing to memory cannot fail");
}

/// A batch's lines for `--matches`.
pub(crate) fn matches(batch: &Batch) -> Vec<u8> {
    let mut out = Vec::new();
    for (position, hit) in batch.hits().iter() {
        out.extend_from_slice(br#"{"id":"#);
        write_id(batch.info(position).id, &mut out);
        out.push(b',');
        write_verdict(Some(hit), &mut out);
        writeln!(out, r#","distance":{}}}"#, hit.distance).expect("writing to memory cannot fail");
    }
    out
}
