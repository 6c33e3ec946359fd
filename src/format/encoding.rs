//! Turns text as people save it into UTF-8 with line feeds.
//!
//! UTF-16 and unusual line ends are converted for a whole stream, before it is cut into records.
//! Stray bytes that are not UTF-8 are repaired only in the values that are compared, so the output
//! keeps them.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::source::ByteStream;

/// The byte-order mark in UTF-8, which Windows programs put at the start of a file.
pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
/// Ctrl-Z, with which old DOS programs end a file.
pub(super) const DOS_END_OF_FILE: u8 = 0x1A;
/// This many bytes are enough for [`utf16_of`].
pub(super) const ENCODING_SIGNATURE_LEN: usize = 8;

/// The number of bytes that are transcoded at a time.
const TRANSCODE_STEP: usize = 16 << 10;
/// The room for the UTF-8 of one step. It is more than any UTF-16 of that size can need.
const TRANSCODED_CAPACITY: usize = 4 * TRANSCODE_STEP;

pub(super) fn without_byte_order_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes)
}

/// The kind of UTF-16 that a file is in, if any. It fails with advice for UTF-32.
///
/// A file without a byte-order mark is recognised by the zero bytes in its first two characters,
/// which are nearly always ASCII.
pub(crate) fn utf16_of(head: &[u8]) -> Result<Option<&'static Encoding>, &'static str> {
    match head {
        // UTF-32 has to come first, because its little-endian mark starts with that of UTF-16.
        [0xFF, 0xFE, 0, 0, ..]
        | [0, 0, 0xFE, 0xFF, ..]
        | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..]
        | [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..] => {
            Err("it is UTF-32; convert it with `iconv -f UTF-32 -t UTF-8`")
        }
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => Ok(Some(UTF_16LE)),
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => Ok(Some(UTF_16BE)),
        _ => Ok(None),
    }
}

/// Converts a stream from `encoding` to UTF-8, and drops its byte-order mark.
pub(super) fn transcode(stream: ByteStream, encoding: &'static Encoding) -> ByteStream {
    Box::new(Transcoder {
        stream,
        decoder: encoding.new_decoder_with_bom_removal(),
        has_ended: false,
        decoded: io::Cursor::default(),
    })
}

struct Transcoder {
    stream: ByteStream,
    decoder: encoding_rs::Decoder,
    /// Whether `stream` has ended. The decoder must not be used after that.
    has_ended: bool,
    /// The UTF-8 that is waiting to be read.
    decoded: io::Cursor<Vec<u8>>,
}

impl Transcoder {
    fn decode_next_step(&mut self) -> io::Result<()> {
        let mut buffer = [0; TRANSCODE_STEP];
        let read_len = self.stream.read(&mut buffer)?;
        let raw = &buffer[..read_len];
        self.has_ended = raw.is_empty();
        let mut text = String::with_capacity(TRANSCODED_CAPACITY);
        // The outcome only says whether `text` was large enough, which it always is.
        let _outcome = self
            .decoder
            .decode_to_string(raw, &mut text, self.has_ended);
        self.decoded = io::Cursor::new(text.into_bytes());
        Ok(())
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let read_len = self.decoded.read(buffer)?;
            if read_len > 0 || buffer.is_empty() || self.has_ended {
                return Ok(read_len);
            }
            self.decode_next_step()?;
        }
    }
}

/// Whether lines end in a *bare return*, which is a carriage return without a line feed after it.
/// Some Mac programs write these.
pub(super) fn has_bare_returns(head: &[u8]) -> bool {
    let is_bare_return = |pair: &[u8]| pair[0] == b'\r' && pair[1] != b'\n';
    let Some(first_line_end) = memchr::memchr2(b'\r', b'\n', head) else {
        return false;
    };
    let first_pair = head.get(first_line_end..first_line_end + 2);
    if !first_pair.is_some_and(is_bare_return) {
        return false;
    }
    let line_feeds = memchr::memchr_iter(b'\n', head).count();
    if line_feeds == 0 {
        return true;
    }
    // Such a file can still have line feeds if it is a table, inside its quoted fields.
    let may_be_quoted_table = !head.starts_with(b"{") && head.contains(&b'"');
    let bare_returns = head.windows(2).filter(|pair| is_bare_return(pair)).count();
    may_be_quoted_table && bare_returns > line_feeds
}

/// Replaces every carriage return in a stream with a line feed.
pub(super) fn returns_to_feeds(stream: ByteStream) -> ByteStream {
    Box::new(ReturnsToFeeds { stream })
}

struct ReturnsToFeeds {
    stream: ByteStream,
}

impl Read for ReturnsToFeeds {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read_len = self.stream.read(buffer)?;
        for byte in &mut buffer[..read_len] {
            if *byte == b'\r' {
                *byte = b'\n';
            }
        }
        Ok(read_len)
    }
}

/// Reads bytes as UTF-8, and any that are not as Windows-1252, which is what they usually are.
/// Valid UTF-8 is borrowed, and other text is built in `repaired`.
#[inline]
pub(crate) fn lenient_text<'a>(bytes: &'a [u8], repaired: &'a mut String) -> &'a str {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return text;
    }
    repaired.clear();
    for piece in bytes.utf8_chunks() {
        repaired.push_str(piece.valid());
        let (legacy_text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(piece.invalid());
        repaired.push_str(&legacy_text);
    }
    repaired
}

/// Decodes a whole file that is in UTF-16, or else as [`lenient_text`] does.
pub(crate) fn decode_file(bytes: &[u8]) -> String {
    if let Ok(Some(utf16)) = utf16_of(bytes) {
        let (text, ..) = utf16.decode(bytes);
        return text.into_owned();
    }
    lenient_text(without_byte_order_mark(bytes), &mut String::new()).to_owned()
}
