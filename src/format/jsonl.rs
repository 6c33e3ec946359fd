//! JSON Lines, in which each line is one JSON object.

use super::encoding::{BYTE_ORDER_MARK, DOS_END_OF_FILE, TextEncoding};
use super::fields::{FieldSelector, FieldValues};
use super::json;
use super::record::{Parsed, RecordSpan};
use crate::simd::dispatch;

/// The key that `--emit annotated` adds to each record.
pub(crate) const ANNOTATION_KEY: &str = "dedup";

/// Visits each line that is not blank, and returns the number of all lines.
#[inline(always)]
pub(super) fn for_each_record(
    bytes: &[u8],
    selector: &FieldSelector,
    encoding: TextEncoding,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let mut values = FieldValues::for_chunk(bytes);
    let mut decoded = String::new();
    let mut start = 0;
    let mut line = 0;
    for line_feed in memchr::memchr_iter(b'\n', bytes) {
        // Files that were concatenated have byte-order marks in the middle too.
        if bytes[start..].starts_with(BYTE_ORDER_MARK) {
            start += BYTE_ORDER_MARK.len();
        }
        let object = &bytes[start..line_feed];
        let end = line_feed + 1;
        if !is_blank(object) {
            let range = start..end;
            let span = RecordSpan { range, line };
            let object = encoding.decode(object, &mut decoded);
            match dispatch!(|kernels| json::extract(kernels, object, selector, &mut values)) {
                Ok(()) => visit(span, Parsed::Record(&values)),
                Err(error) => visit(span, Parsed::malformed(error.to_string())),
            }
        }
        start = end;
        line += 1;
    }
    line
}

#[inline(always)]
pub(super) fn is_blank(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [] | [DOS_END_OF_FILE])
}

/// Appends a record with `annotation` as the value of a new last member, and without any earlier
/// annotation. All other bytes are kept. A line that is not an object is appended unchanged.
pub(crate) fn annotate(line: &[u8], encoding: TextEncoding, annotation: &[u8], out: &mut Vec<u8>) {
    let Ok(members) = json::members(&encoding.masked(line)) else {
        out.extend_from_slice(line);
        return;
    };
    let after_brace = line.len() - line.trim_ascii_start().len() + 1;
    let members_start = match members.first() {
        Some(first) => first.span.start,
        None => after_brace,
    };
    out.extend_from_slice(&line[..members_start]);

    let mut previous_end = members_start;
    let mut needs_comma = false;
    for member in &members {
        if member.name != ANNOTATION_KEY.as_bytes() {
            // The comma is copied from the input, with the white space around it.
            let start = if needs_comma {
                previous_end
            } else {
                member.span.start
            };
            out.extend_from_slice(&line[start..member.span.end]);
            needs_comma = true;
        }
        previous_end = member.span.end;
    }

    if needs_comma {
        out.push(b',');
    }
    out.push(b'"');
    out.extend_from_slice(ANNOTATION_KEY.as_bytes());
    out.extend_from_slice(b"\":");
    if encoding == TextEncoding::Utf8 {
        out.extend_from_slice(annotation);
    } else {
        json::append_as_ascii(annotation, out);
    }
    out.extend_from_slice(&line[previous_end..]);
}
