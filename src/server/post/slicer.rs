//! Cuts a body into slices of whole records, without holding more of it than one slice.

use std::io::BufRead;

use super::spool::Spool;
use crate::format::encoding::{BYTE_ORDER_MARK, TextEncoding, utf16_of};
use crate::format::json;
use crate::format::json_file::{Boundary, Scanner};
use crate::server::refusal::Refusal;

/// A slice ends with the record that takes it to either of these.
pub(super) const SLICE_BYTES: usize = 128 << 10;
const SLICE_RECORDS: usize = 1024;

pub(super) struct Piece {
    pub bytes: Vec<u8>,
    /// If not, it is read as a body is: some elements as an array, or a body that cannot be cut.
    pub is_lines: bool,
}

enum Form {
    /// A page, UTF-16, or one object over several lines.
    Uncut,
    Lines,
    Array(Scanner),
    /// Past the bracket that closes an array. Parsing refuses all but white space there.
    AfterArray,
}

impl Form {
    /// How many of the next bytes it takes to end a record, with its line feed or its comma.
    fn next_record_end(&mut self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::Uncut | Self::AfterArray => None,
            Self::Lines => memchr::memchr(b'\n', bytes).map(|line_feed| line_feed + 1),
            Self::Array(scanner) => {
                if let Boundary::Comma(comma) = scanner.next_boundary(bytes)? {
                    return Some(comma + 1);
                }
                *self = Self::AfterArray;
                None
            }
        }
    }
}

pub(super) struct Slicer<'a> {
    source: Box<dyn BufRead + 'a>,
    form: Form,
    has_cut: bool,
    is_at_end: bool,
}

impl<'a> Slicer<'a> {
    pub(super) fn new(mut source: Box<dyn BufRead + 'a>, is_page: bool) -> Result<Self, Refusal> {
        let head = source.fill_buf().map_err(Spool::failure)?;
        let text = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head);
        let text = text.trim_ascii_start();
        let text_start = head.len() - text.len();
        let (form, skipped) = if is_page || matches!(utf16_of(head), Ok(Some(_))) {
            (Form::Uncut, 0)
        } else if text.starts_with(b"[") {
            let is_array = true;
            let scanner = Scanner::new(is_array, TextEncoding::Utf8);
            (Form::Array(scanner), text_start + 1)
        } else if starts_as_lines(text) {
            (Form::Lines, text_start)
        } else {
            (Form::Uncut, 0)
        };
        source.consume(skipped);
        Ok(Self {
            source,
            form,
            has_cut: false,
            is_at_end: false,
        })
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.is_at_end
    }

    /// Call it until [`Slicer::is_at_end`]. It is `None` if a record would take the slice past
    /// `max_len`.
    pub(super) fn next(&mut self, max_len: usize) -> Result<Option<Piece>, Refusal> {
        let is_array = matches!(self.form, Form::Array(_));
        let mut bytes = Vec::new();
        if is_array {
            bytes.push(b'[');
        }
        if !self.read_records(&mut bytes, max_len)? {
            return Ok(None);
        }
        if is_array {
            self.make_an_array(&mut bytes)?;
        }
        self.has_cut = true;
        let is_lines = matches!(self.form, Form::Lines);
        Ok(Some(Piece { bytes, is_lines }))
    }

    /// Returns whether they fit.
    fn read_records(&mut self, slice: &mut Vec<u8>, max_len: usize) -> Result<bool, Refusal> {
        let mut records = 0;
        let mut is_full = false;
        loop {
            let ready = self.source.fill_buf().map_err(Spool::failure)?;
            self.is_at_end = ready.is_empty();
            if self.is_at_end || is_full {
                return Ok(true);
            }
            let record_end = self.form.next_record_end(ready);
            let len = record_end.unwrap_or(ready.len());
            if slice.len() + len > max_len {
                return Ok(false);
            }
            slice.extend_from_slice(&ready[..len]);
            self.source.consume(len);
            if record_end.is_some() {
                records += 1;
                is_full = slice.len() >= SLICE_BYTES || records == SLICE_RECORDS;
            }
        }
    }

    /// The last slice has the array's own end, whether that is right or wrong.
    fn make_an_array(&self, slice: &mut Vec<u8>) -> Result<(), Refusal> {
        if !self.is_at_end {
            let comma = slice.pop();
            debug_assert_eq!(comma, Some(b','));
            slice.push(b']');
        }
        let is_beside_a_cut = self.has_cut || !self.is_at_end;
        if is_beside_a_cut && slice[1..].trim_ascii_start().starts_with(b"]") {
            let cause = "not valid JSON: expected a value beside a comma of the array";
            return Err(Refusal::bad_request(cause));
        }
        Ok(())
    }
}

/// Whether the first line goes on past the head, or one of the first two is a whole object. Of one
/// object over several lines, that is rare.
fn starts_as_lines(head: &[u8]) -> bool {
    let mut lines = head.split_inclusive(|&byte| byte == b'\n');
    let first = lines.next().unwrap_or_default();
    let second = lines.next().unwrap_or_default();
    let is_object = |line| json::members(line).is_ok();
    !first.ends_with(b"\n") || is_object(first) || is_object(second)
}
