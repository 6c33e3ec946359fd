//! Prepares a text input for the chunker. It finds the encoding and the layout, converts what has
//! to be, and moves past whatever comes before the first record.

use std::error::Error;
use std::io::{self, Read};

use encoding_rs::Encoding;

use super::detect::{HeadState, LayoutDetector};
use super::peek::{HEAD_LEN, Peeked, peek};
use super::{foreign, json_shapes};
use crate::format::encoding::{self, Conversion, TextEncoding, without_byte_order_mark};
use crate::format::layout::Layout;
use crate::format::source::ByteStream;

/// A table's header must end within this many bytes.
const MAX_HEADER_LEN: usize = 16 << 20;

/// A text input that is ready to be cut into chunks.
pub(super) struct PreparedText {
    /// The bytes from the first record on.
    pub stream: ByteStream,
    pub layout: Layout,
    pub encoding: TextEncoding,
    pub conversion: Conversion,
    pub lines_skipped: u64,
    pub is_blank: bool,
    pub is_recognised: bool,
    /// Whether `stream` has other bytes than the file.
    pub is_converted: bool,
}

pub(super) fn prepare_text(
    decompressed: Peeked,
    detector: &LayoutDetector,
) -> Result<PreparedText, Box<dyn Error>> {
    let mut conversion = Conversion::default();
    let mut stream = decompressed.stream;
    let given_utf16 = detector
        .given_encoding
        .filter(|given| !given.is_ascii_compatible());
    let utf16 = encoding::utf16_of(&decompressed.head)?.or(given_utf16);
    if let Some(utf16) = utf16 {
        stream = encoding::transcode(stream, utf16);
        if given_utf16.is_some() {
            conversion.utf16 = Some(utf16);
            conversion.has_mark = Encoding::for_bom(&decompressed.head).is_some();
        }
    }
    let mut peeked = peek_until_detected(stream, HEAD_LEN, detector);
    if encoding::has_bare_returns(&peeked.head) {
        conversion.swaps_line_ends = true;
        peeked = peek_until_detected(encoding::swap_line_ends(peeked.stream), HEAD_LEN, detector);
    }
    let Peeked {
        head,
        is_whole,
        mut stream,
    } = peek_past_header(peeked, detector)?;

    let encoding = detector.encoding_of(&head);
    let detected = detector.detect(&head, encoding, HeadState::Final);
    let text = without_byte_order_mark(&head);
    let is_recognised = detected.is_some();
    if detected != Some(Layout::Warc) {
        foreign::refuse_iso_2022(text)?;
    }
    if !is_recognised {
        foreign::refuse_textual(text)?;
    }
    let layout = detected.unwrap_or(Layout::Jsonl);
    if matches!(layout, Layout::Jsonl | Layout::Json(_)) {
        json_shapes::refuse_unreadable(text, &layout, detector)?;
    }

    let preamble = preamble(&layout, &head);
    let mut to_skip = stream.by_ref().take(preamble.len() as u64);
    io::copy(&mut to_skip, &mut io::sink())?;
    let lines_skipped = match layout {
        Layout::Table(_) => memchr::memchr_iter(b'\n', preamble).count() as u64,
        _ => 0,
    };
    Ok(PreparedText {
        stream,
        layout,
        encoding,
        conversion,
        lines_skipped,
        is_blank: is_whole && text.trim_ascii().is_empty(),
        is_recognised,
        is_converted: utf16.is_some() || conversion.swaps_line_ends,
    })
}

fn peek_until_detected(stream: ByteStream, max_len: usize, detector: &LayoutDetector) -> Peeked {
    peek(stream, max_len, |head| {
        let encoding = detector.encoding_of(head);
        encoding != TextEncoding::Unknown
            && detector
                .detect(head, encoding, HeadState::Growing)
                .is_some()
    })
}

/// Makes the head longer while it may stop inside a table's header.
fn peek_past_header(mut peeked: Peeked, detector: &LayoutDetector) -> Result<Peeked, String> {
    let mut max_len = HEAD_LEN;
    while peeked.head.len() == max_len && detector.may_stop_inside_header(&peeked.head) {
        if max_len >= MAX_HEADER_LEN {
            return Err("its header does not end within 16 MiB; \
                 if it is no table, give --format"
                .into());
        }
        max_len *= 4;
        peeked = peek_until_detected(peeked.stream, max_len, detector);
    }
    Ok(peeked)
}

/// The start of the head that belongs to no record.
fn preamble<'a>(layout: &'a Layout, head: &'a [u8]) -> &'a [u8] {
    let mark_len = head.len() - without_byte_order_mark(head).len();
    match layout {
        Layout::Table(table) => &table.preamble,
        Layout::Json(json) => &json.opening,
        // The JSON Lines parser skips a byte-order mark itself, on any line.
        Layout::Jsonl => &[],
        _ => &head[..mark_len],
    }
}
