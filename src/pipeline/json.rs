//! Ids and verdicts as JSON, the same in every output.

use std::io::Write;
use std::ops::Range;

use super::batch::{Batch, Ground};
use crate::engine::{Hit, Id, Records};
use crate::passage::Containment;

const IN_MEMORY: &str = "writing to memory cannot fail";

pub(crate) fn write_string(text: &str, out: &mut Vec<u8>) {
    serde_json::to_writer(out, text).expect(IN_MEMORY);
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
    write!(out, r#","similarity":{:?}"#, rounded(hit.similarity)).expect(IN_MEMORY);
}

/// Writes the members that say where a text holds a reference record, each after a comma.
pub(crate) fn write_containment(batch: &Batch, containment: &Containment, out: &mut Vec<u8>) {
    write_passage("contains", &containment.characters, out);
    let references = batch.records.containments.references.as_ref();
    if let Some(file) = references.and_then(|all| all.file_name(containment.reference)) {
        out.extend_from_slice(br#","file":"#);
        write_string(file, out);
    }
}

fn write_passage(kind: &str, characters: &Range<usize>, out: &mut Vec<u8>) {
    let Range { start, end } = characters;
    write!(out, r#","kind":"{kind}","start":{start},"end":{end}"#).expect(IN_MEMORY);
}

/// A batch's lines for `--matches`. A record's cuts come before its own hit.
pub(crate) fn matches(batch: &Batch) -> Vec<u8> {
    let mut out = Vec::new();
    let mut cuts = batch.cuts().peekable();
    let mut write_cuts_up_to = |position: usize, out: &mut Vec<u8>| {
        while let Some((_, paragraph, hit)) = cuts.next_if(|(_, one, _)| one.position <= position) {
            start_match(batch, paragraph.position, hit, out);
            write!(out, "{}", hit.distance).expect(IN_MEMORY);
            write_passage("paragraph", &paragraph.characters, out);
            out.extend_from_slice(b"}\n");
        }
    };
    for (position, hit) in batch.hits().iter() {
        write_cuts_up_to(position, &mut out);
        start_match(batch, position, hit, &mut out);
        match batch.ground(position) {
            Ground::Near => write!(out, "{}", hit.distance).expect(IN_MEMORY),
            Ground::Scraps => write!(out, r#"{},"kind":"scraps""#, hit.distance).expect(IN_MEMORY),
            Ground::Contains(containment) => {
                out.extend_from_slice(b"null");
                write_containment(batch, containment, &mut out);
            }
        }
        out.extend_from_slice(b"}\n");
    }
    write_cuts_up_to(usize::MAX, &mut out);
    out
}

/// Writes a line up to the value of `distance`.
fn start_match(batch: &Batch, position: usize, hit: Hit, out: &mut Vec<u8>) {
    out.extend_from_slice(br#"{"id":"#);
    write_id(batch.info(position).id, out);
    out.push(b',');
    write_verdict(Some(hit), out);
    out.extend_from_slice(br#","distance":"#);
}
