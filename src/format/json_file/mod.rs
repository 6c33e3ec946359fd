//! JSON whose records are not one to a line: an *array* of them, or a *sequence* of objects that
//! take several lines each. Each record counts as a line.
//!
//! An array's *opening* is the bytes up to and including its `[`. Its *closing* is its `]` with the
//! white space around that. A record is all that stands between two of its commas, so joining the
//! records with commas gives the same bytes again.

mod scanner;

pub(super) use scanner::JsonFramer;

pub(crate) use scanner::{Boundary, Scanner};

use super::encoding::{TextEncoding, without_byte_order_mark};
use super::fields::{FieldSelector, FieldValues};
use super::json;
use super::jsonl::is_blank;
use super::record::{Parsed, RecordSpan};
use crate::simd::dispatch;

/// For an array that was not read to its end.
pub(super) const USUAL_CLOSING: &[u8] = b"\n]\n";

#[derive(Debug, PartialEq)]
pub(crate) struct JsonLayout {
    pub is_array: bool,
    /// Whether the first record is an object. Any other value is its own text.
    pub(super) holds_objects: bool,
    /// For a sequence, this is only a byte-order mark.
    pub(super) opening: Vec<u8>,
}

impl JsonLayout {
    /// `None` if the head does not start an array.
    pub(super) fn of_array(head: &[u8]) -> Option<Self> {
        let text = without_byte_order_mark(head).trim_ascii_start();
        let inside = text.strip_prefix(b"[")?;
        Some(Self {
            is_array: true,
            holds_objects: opens_array_of_objects(text),
            opening: head[..head.len() - inside.len()].to_vec(),
        })
    }

    pub(super) fn of_sequence(head: &[u8]) -> Self {
        let mark_len = head.len() - without_byte_order_mark(head).len();
        Self {
            is_array: false,
            holds_objects: true,
            opening: head[..mark_len].to_vec(),
        }
    }

    pub(super) fn framer(&self, encoding: TextEncoding) -> JsonFramer {
        JsonFramer::new(Scanner::new(self.is_array, encoding))
    }

    /// Visits each record, and returns how many there are.
    pub(super) fn for_each_record(
        &self,
        bytes: &[u8],
        selector: &FieldSelector,
        encoding: TextEncoding,
        visit: &mut impl FnMut(RecordSpan, Parsed),
    ) -> u32 {
        let mut scanner = Scanner::new(self.is_array, encoding);
        let mut values = FieldValues::for_chunk(bytes);
        let mut decoded = String::new();
        let mut start = 0;
        let mut line = 0;
        while let Some(boundary) = scanner.next_boundary(&bytes[start..]) {
            let (len, next_offset) = match boundary {
                Boundary::Comma(offset) => (offset, offset + 1),
                Boundary::End(offset) => (offset, offset),
                Boundary::Closing(offset) => {
                    let last = bytes[start..start + offset].trim_ascii_end();
                    (last.len(), bytes.len() - start)
                }
            };
            let range = start..start + len;
            start += next_offset;
            if is_blank(&bytes[range.clone()]) {
                continue;
            }
            let record = encoding.decode(&bytes[range.clone()], &mut decoded);
            let parsed = match self.extract(record, selector, &mut values) {
                Ok(()) => Parsed::Record(&values),
                Err(error) => Parsed::malformed(error.to_string()),
            };
            visit(RecordSpan { range, line }, parsed);
            line += 1;
        }
        line
    }

    fn extract(
        &self,
        record: &[u8],
        selector: &FieldSelector,
        values: &mut FieldValues,
    ) -> Result<(), json::SyntaxError> {
        if self.holds_objects || record.trim_ascii_start().starts_with(b"{") {
            return dispatch!(|kernels| json::extract(kernels, record, selector, values));
        }
        json::extract_as_text(record, selector, values)
    }
}

pub(super) fn opens_array_of_objects(text: &[u8]) -> bool {
    let Some(inside) = text.strip_prefix(b"[") else {
        return false;
    };
    matches!(inside.trim_ascii_start(), [] | [b'{' | b']', ..])
}

/// The closing in an array's last chunk.
pub(crate) fn closing(last_chunk: &[u8]) -> &[u8] {
    match last_chunk.trim_ascii_end().strip_suffix(b"]") {
        Some(records) => &last_chunk[records.trim_ascii_end().len()..],
        None => USUAL_CLOSING,
    }
}
