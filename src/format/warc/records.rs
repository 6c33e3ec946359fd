//! Decides which WARC records are documents, and finds their text and other fields.

use super::framing::{RecordExtent, WarcLayout, measure, skip_white_space};
use super::headers::{header_value, headers};
use super::http;
use crate::format::fields::{FieldSelector, FieldValues, ValueKind};
use crate::format::framed::InputState;
use crate::format::html::{has_type, is_page, page_text};
use crate::format::record::{Parsed, RecordSpan};

/// The field that holds the text of the block.
const TEXT_FIELD: &str = "text";
/// The field that repeats `WARC-Record-ID` under the name that is the default for ids.
const ID_FIELD: &str = "id";

/// Visits each record, and returns how many there are.
pub(in crate::format) fn for_each_record(
    layout: WarcLayout,
    bytes: &[u8],
    selector: &FieldSelector,
    max_record_size: usize,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let mut values = FieldValues::default();
    let mut start = skip_white_space(bytes, 0);
    let mut record_count = 0;
    // A chunk holds only whole records, so measuring fails only at its end.
    while let Ok(RecordExtent::Whole { len, block }) =
        measure(layout, &bytes[start..], InputState::Ended)
    {
        let end = start + len;
        let record = &bytes[start..end];
        values.clear();
        let parsed = match append_text(record, &record[block], max_record_size, &mut values.bytes) {
            Ok(true) => {
                store_fields(record, selector, &mut values);
                Parsed::Record(&values)
            }
            Ok(false) => Parsed::NoDocument,
            Err(cause) => Parsed::malformed(cause),
        };
        let span = RecordSpan {
            range: start..end,
            line: record_count,
        };
        visit(span, parsed);
        start = skip_white_space(bytes, end);
        record_count += 1;
    }
    record_count
}

/// The names of a record's fields, for a message.
pub(in crate::format) fn field_names(record: &[u8]) -> Vec<String> {
    let mut names = Vec::new();
    for header in headers(record) {
        names.push(String::from_utf8_lossy(header.name).into_owned());
    }
    names.push(TEXT_FIELD.into());
    names.push(ID_FIELD.into());
    names
}

/// Stores the fields of a document. On entry, the buffer of `values` holds just its text.
fn store_fields(record: &[u8], selector: &FieldSelector, values: &mut FieldValues) {
    let text_match = selector.match_top_level(TEXT_FIELD.as_bytes());
    values.commit(text_match, ValueKind::Text, 0);
    for header in headers(record) {
        let header_match = selector.match_top_level(header.name);
        values.push(header_match, ValueKind::Text, header.value);
    }
    if let Some(id) = header_value(record, "WARC-Record-ID") {
        let id_match = selector.match_top_level(ID_FIELD.as_bytes());
        values.push(id_match, ValueKind::Text, id);
    }
}

/// Appends the text of a record's block if the record is a document, and returns whether it is.
fn append_text(
    record: &[u8],
    block: &[u8],
    max_record_size: usize,
    text: &mut Vec<u8>,
) -> Result<bool, String> {
    // Dropping the first segment of a record would leave its continuations without it.
    if header_value(record, "WARC-Segment-Number").is_some() {
        return Ok(false);
    }
    let record_type = header_value(record, "WARC-Type").unwrap_or_default();
    let content_type = header_value(record, "Content-Type").unwrap_or_default();
    let is_http = has_type(content_type, "application/http") || block.starts_with(b"HTTP/");
    let is_plain_text = content_type.is_empty() || has_type(content_type, "text/plain");
    match record_type.to_ascii_lowercase().as_slice() {
        b"response" if is_http => http::append_page_text(block, max_record_size, text),
        // This is a WET record, whose text the crawler has extracted already.
        b"conversion" if is_plain_text => {
            text.extend_from_slice(block);
            Ok(true)
        }
        b"conversion" | b"resource" if is_page(content_type) && !is_crawler_log(record) => {
            page_text(block, content_type, text);
            Ok(true)
        }
        _ => Ok(false),
    }
}

/// Wget stores its own log as a plain-text resource, under a `metadata:` address.
fn is_crawler_log(record: &[u8]) -> bool {
    let target = header_value(record, "WARC-Target-URI").unwrap_or_default();
    let address = target.strip_prefix(b"<").unwrap_or(target);
    address.starts_with(b"metadata:")
}
