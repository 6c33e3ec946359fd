//! Decides which WARC records are documents, and finds their text and other fields.

use super::framing::records;
use super::headers::{header_value, headers};
use super::http;
use crate::Extract;
use crate::format::fields::{FieldSelector, FieldValues, ID_FIELD, TEXT_FIELD, ValueKind};
use crate::format::html::{has_type, is_page, page_text};
use crate::format::record::{Parsed, RecordSpan};

/// Visits each record, and returns how many there are.
pub(in crate::format) fn for_each_record(
    bytes: &[u8],
    selector: &FieldSelector,
    max_record_size: usize,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let mut values = FieldValues::default();
    let mut record_count = 0;
    for record in records(bytes) {
        values.clear();
        let text = &mut values.bytes;
        let parsed = match append_text(
            record.bytes,
            record.block,
            max_record_size,
            selector.fields.extract,
            text,
        ) {
            Ok(true) => {
                store_fields(record.bytes, selector, &mut values);
                Parsed::Record(&values)
            }
            Ok(false) => Parsed::NoDocument,
            Err(cause) => Parsed::malformed(cause),
        };
        let span = RecordSpan {
            range: record.range,
            line: record_count,
        };
        visit(span, parsed);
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
    extract: Extract,
    text: &mut Vec<u8>,
) -> Result<bool, String> {
    // Dropping the first segment of a record would leave its continuations without it.
    if header_value(record, "WARC-Segment-Number").is_some() {
        return Ok(false);
    }
    // Two pages that were cut short may differ only in what is missing.
    let is_truncated = header_value(record, "WARC-Truncated").is_some();
    let is_document = append_block_text(record, block, max_record_size, extract, text)?;
    if is_truncated {
        text.clear();
    }
    Ok(is_document)
}

fn append_block_text(
    record: &[u8],
    block: &[u8],
    max_record_size: usize,
    extract: Extract,
    text: &mut Vec<u8>,
) -> Result<bool, String> {
    let record_type = header_value(record, "WARC-Type").unwrap_or_default();
    let content_type = header_value(record, "Content-Type").unwrap_or_default();
    let is_http = has_type(content_type, "application/http") || block.starts_with(b"HTTP/");
    match record_type.to_ascii_lowercase().as_slice() {
        b"response" if is_http => http::append_page_text(block, max_record_size, extract, text),
        b"conversion" if is_plain_text(content_type) => {
            text.extend_from_slice(block);
            Ok(true)
        }
        b"conversion" | b"resource" if is_page(content_type) && !is_crawler_log(record) => {
            page_text(block, content_type, extract, text);
            Ok(true)
        }
        _ => Ok(false),
    }
}

/// Whether a conversion record of this type holds plain text. One that names no type does.
pub(super) fn is_plain_text(content_type: &[u8]) -> bool {
    content_type.is_empty() || has_type(content_type, "text/plain")
}

/// Wget stores its own log as a plain-text resource, under a `metadata:` address.
fn is_crawler_log(record: &[u8]) -> bool {
    let target = header_value(record, "WARC-Target-URI").unwrap_or_default();
    let address = target.strip_prefix(b"<").unwrap_or(target);
    address.starts_with(b"metadata:")
}
