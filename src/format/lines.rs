//! Plain text, in which each line is a record with a single field.

use super::encoding::TextEncoding;
use super::fields::{FieldSelector, FieldValues, TEXT_FIELD, ValueKind};
use super::record::{Parsed, RecordSpan};

/// Visits each line, blank or not, and returns the number of lines.
#[inline(always)]
pub(super) fn for_each_record(
    bytes: &[u8],
    selector: &FieldSelector,
    encoding: TextEncoding,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let text_match = selector.match_top_level(TEXT_FIELD.as_bytes());
    let mut values = FieldValues::for_chunk(bytes);
    let mut decoded = String::new();
    let mut start = 0;
    let mut line = 0;
    for line_feed in memchr::memchr_iter(b'\n', bytes) {
        values.clear();
        let text = encoding.decode(&bytes[start..line_feed], &mut decoded);
        values.push(text_match, ValueKind::Text, text);
        let end = line_feed + 1;
        let range = start..end;
        visit(RecordSpan { range, line }, Parsed::Record(&values));
        start = end;
        line += 1;
    }
    line
}
