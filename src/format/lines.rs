//! Plain text, in which each line is a record with a single field.

use super::fields::{FieldSelector, FieldValues, ValueKind};
use super::record::{Parsed, RecordSpan};

/// The name of the only field.
pub(super) const TEXT_FIELD: &str = "text";

/// Visits each line, blank or not, and returns the number of lines.
#[inline(always)]
pub(super) fn for_each_record(
    bytes: &[u8],
    selector: &FieldSelector,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let text_match = selector.match_top_level(TEXT_FIELD.as_bytes());
    let mut values = FieldValues::for_chunk(bytes);
    let mut start = 0;
    let mut line = 0;
    for line_feed in memchr::memchr_iter(b'\n', bytes) {
        values.clear();
        values.push(text_match, ValueKind::Text, &bytes[start..line_feed]);
        let end = line_feed + 1;
        let range = start..end;
        visit(RecordSpan { range, line }, Parsed::Record(&values));
        start = end;
        line += 1;
    }
    line
}
