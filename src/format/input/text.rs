//! Prepares any input but Parquet for the chunker. It converts the text to UTF-8 with line feeds,
//! finds the layout, and moves past whatever comes before the first record.

use std::error::Error;
use std::io::{self, Read};

use super::detect::{HeadState, LayoutDetector};
use super::peek::{MAX_HEAD_LEN, Peeked, peek};
use crate::format::encoding::{self, without_byte_order_mark};
use crate::format::jsonl;
use crate::format::layout::Layout;
use crate::format::source::ByteStream;

/// A text input that is ready to be cut into chunks.
pub(super) struct PreparedText {
    /// The bytes from the first record on.
    pub stream: ByteStream,
    pub layout: Layout,
    pub lines_skipped: u64,
    pub is_blank: bool,
    pub is_recognised: bool,
    /// Whether the encoding or the line ends are changed on the way.
    pub is_converted: bool,
}

pub(super) fn prepare_text(
    decompressed: Peeked,
    detector: &LayoutDetector,
) -> Result<PreparedText, Box<dyn Error>> {
    let mut is_converted = false;
    let mut stream = decompressed.stream;
    if let Some(utf16) = encoding::utf16_of(&decompressed.head)? {
        stream = encoding::transcode(stream, utf16);
        is_converted = true;
    }
    let mut peeked = peek_until_detected(stream, detector);
    if encoding::has_bare_returns(&peeked.head) {
        peeked = peek_until_detected(encoding::returns_to_feeds(peeked.stream), detector);
        is_converted = true;
    }

    let Peeked { head, mut stream } = peeked;
    let detected = detector.detect(&head, HeadState::Final);
    let is_recognised = detected.is_some();
    let layout = detected.unwrap_or(Layout::Jsonl);
    let text = without_byte_order_mark(&head);
    if layout == Layout::Jsonl {
        jsonl::refuse_other_json(text)?;
    }

    let preamble = preamble(&layout, &head);
    let mut to_skip = stream.by_ref().take(preamble.len() as u64);
    io::copy(&mut to_skip, &mut io::sink())?;
    let lines_skipped = memchr::memchr_iter(b'\n', preamble).count() as u64;
    let has_seen_all = head.len() < MAX_HEAD_LEN;
    Ok(PreparedText {
        stream,
        layout,
        lines_skipped,
        is_blank: has_seen_all && text.trim_ascii().is_empty(),
        is_recognised,
        is_converted,
    })
}

/// Waits for no more bytes than detection needs, so that a live input gets its verdicts early.
fn peek_until_detected(stream: ByteStream, detector: &LayoutDetector) -> Peeked {
    peek(stream, |head| {
        detector.detect(head, HeadState::Growing).is_some()
    })
}

/// The start of the head that belongs to no record.
fn preamble<'a>(layout: &'a Layout, head: &'a [u8]) -> &'a [u8] {
    let mark_len = head.len() - without_byte_order_mark(head).len();
    match layout {
        Layout::Table(table) => &table.preamble,
        Layout::Lines | Layout::Warc(_) => &head[..mark_len],
        // The JSON Lines parser skips a byte-order mark itself, on any line.
        _ => &[],
    }
}
