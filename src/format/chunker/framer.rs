//! Finds where the whole records in a stream end, by the rules of its format.

use crate::format::encoding::TextEncoding;
use crate::format::framed::{Framed, InputState};
use crate::format::json_file::JsonFramer;
use crate::format::layout::Layout;
use crate::format::table::RowScanner;
use crate::format::warc;

pub(super) enum Framer {
    /// Every line feed ends a record.
    Lines,
    /// A line feed may be inside quotes, so the scanner keeps its state between calls.
    Table(Box<RowScanner>),
    Json(JsonFramer),
    Warc,
}

/// The bytes of a chunk that is being filled.
pub(super) struct Arrived<'a> {
    pub bytes: &'a [u8],
    /// This many bytes are already known to be whole records.
    pub whole_len: usize,
    /// The framer has seen this many bytes before.
    pub seen_len: usize,
    pub state: InputState,
}

impl Framer {
    pub(super) fn for_layout(layout: &Layout, encoding: TextEncoding) -> Self {
        match layout {
            Layout::Jsonl | Layout::Lines => Self::Lines,
            Layout::Table(table) => Self::Table(Box::new(table.scanner())),
            Layout::Json(json) => Self::Json(json.framer(encoding)),
            Layout::Warc => Self::Warc,
            _ => unreachable!("the other formats have cutters of their own"),
        }
    }

    /// Whether a missing last line feed has to be added.
    pub(super) fn needs_line_end(&self) -> bool {
        !matches!(self, Self::Json(json) if json.is_array())
    }

    pub(super) fn advance(&mut self, arrived: Arrived) -> Framed {
        let Arrived {
            bytes,
            whole_len,
            seen_len,
            state,
        } = arrived;
        let new_bytes = &bytes[seen_len..];
        let last_record_end = match (self, state) {
            (Self::Warc, _) => return warc::frame(bytes, whole_len, seen_len, state),
            (Self::Json(json), _) => return json.advance(bytes, whole_len, seen_len, state),
            // Whatever is left at the end is a record, and parsing will report it if it is cut off.
            (_, InputState::Ended) => Some(new_bytes.len()),
            (Self::Lines, InputState::Open) => last_line_end(new_bytes),
            (Self::Table(scanner), InputState::Open) => scanner.last_row_end(new_bytes),
        };
        match last_record_end {
            Some(end) => Framed::up_to(seen_len + end),
            None => Framed::up_to(whole_len),
        }
    }
}

/// The offset just after the last line feed.
pub(super) fn last_line_end(bytes: &[u8]) -> Option<usize> {
    let line_feed = memchr::memrchr(b'\n', bytes)?;
    Some(line_feed + 1)
}
