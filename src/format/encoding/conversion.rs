//! Converts a whole stream to UTF-8 with line feeds, and its output back again.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::format::source::ByteStream;

/// This many bytes are enough for [`utf16_of`].
pub(in crate::format) const ENCODING_SIGNATURE_LEN: usize = 8;

/// The number of bytes that are transcoded at a time.
const TRANSCODE_STEP: usize = 16 << 10;
/// The room for the UTF-8 of one step. It is more than any UTF-16 of that size can need.
const TRANSCODED_CAPACITY: usize = 4 * TRANSCODE_STEP;

/// What was done to an input that has to be undone in its output.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Conversion {
    pub swaps_line_ends: bool,
    /// Only if `--encoding` names UTF-16. Otherwise the output is UTF-8.
    pub utf16: Option<&'static Encoding>,
    /// Whether that UTF-16 starts with a byte-order mark.
    pub has_mark: bool,
}

impl Conversion {
    pub(crate) fn is_none(self) -> bool {
        self == Self::default()
    }

    /// `text` is whole characters.
    pub(crate) fn undo(self, text: &mut Vec<u8>) {
        if self.swaps_line_ends {
            swap_returns_and_feeds(text);
        }
        let to_bytes = match self.utf16 {
            None => return,
            Some(encoding) if encoding == UTF_16BE => u16::to_be_bytes,
            Some(_) => u16::to_le_bytes,
        };
        *text = String::from_utf8_lossy(text)
            .encode_utf16()
            .flat_map(to_bytes)
            .collect();
    }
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
pub(in crate::format) fn transcode(stream: ByteStream, encoding: &'static Encoding) -> ByteStream {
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
pub(in crate::format) fn has_bare_returns(head: &[u8]) -> bool {
    let is_bare_return = |pair: &[u8]| pair[0] == b'\r' && pair[1] != b'\n';
    let Some(first_line_end) = memchr::memchr2(b'\r', b'\n', head) else {
        return false;
    };
    let first_pair = head.get(first_line_end..first_line_end + 2);
    if !first_pair.is_some_and(is_bare_return) {
        return false;
    }
    if head.starts_with(b"{") {
        return !head.contains(&b'\n');
    }
    // Such a file can still have line feeds if it is a table, inside its quoted fields.
    let line_feeds = count_outside_quotes(head, b'\n');
    let returns = count_outside_quotes(head, b'\r');
    line_feeds == 0 || (head.contains(&b'"') && returns > 2 * line_feeds)
}

/// A quote within a field, as in `a 5" nail`, opens nothing.
fn count_outside_quotes(table: &[u8], wanted: u8) -> usize {
    const BEFORE_OPENING_QUOTE: &[u8] = b",;|\t\r\n\"";

    let mut count = 0;
    let mut is_quoted = false;
    let mut previous = b'\n';
    for &byte in table {
        if byte == b'"' {
            is_quoted = !is_quoted && BEFORE_OPENING_QUOTE.contains(&previous);
        } else if byte == wanted && !is_quoted {
            count += 1;
        }
        previous = byte;
    }
    count
}

/// Makes line feeds of a stream's carriage returns, and the reverse, so that nothing is lost.
pub(in crate::format) fn swap_line_ends(stream: ByteStream) -> ByteStream {
    Box::new(SwappedLineEnds { stream })
}

struct SwappedLineEnds {
    stream: ByteStream,
}

impl Read for SwappedLineEnds {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read_len = self.stream.read(buffer)?;
        swap_returns_and_feeds(&mut buffer[..read_len]);
        Ok(read_len)
    }
}

fn swap_returns_and_feeds(bytes: &mut [u8]) {
    for byte in bytes {
        *byte = match *byte {
            b'\r' => b'\n',
            b'\n' => b'\r',
            other => other,
        };
    }
}
