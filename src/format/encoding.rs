//! Text as people save it, turned into UTF-8 with line feeds.

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::source::Reader;

pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// UTF-16, by its mark or else by the zero bytes of the ASCII that a file starts with.
pub(crate) fn utf16_of(head: &[u8]) -> Result<Option<&'static Encoding>, &'static str> {
    match head {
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

pub(super) fn transcode(reader: Reader, encoding: &'static Encoding) -> Reader {
    let decoder = encoding.new_decoder_with_bom_removal();
    Box::new(Transcoder {
        reader,
        decoder: Some(decoder),
        decoded: io::Cursor::default(),
    })
}

struct Transcoder {
    reader: Reader,
    /// Gone at the end of the input.
    decoder: Option<encoding_rs::Decoder>,
    decoded: io::Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const STEP: usize = 16 << 10;
        loop {
            let len = self.decoded.read(buffer)?;
            let Some(decoder) = self
                .decoder
                .as_mut()
                .filter(|_| len == 0 && !buffer.is_empty())
            else {
                return Ok(len);
            };
            let (mut raw, mut text) = ([0; STEP], String::with_capacity(4 * STEP));
            let len = self.reader.read(&mut raw)?;
            let _ = decoder.decode_to_string(&raw[..len], &mut text, len == 0);
            self.decoded = io::Cursor::new(text.into_bytes());
            self.decoder.take_if(|_| len == 0);
        }
    }
}

/// Whether lines end in a carriage return alone, as some Mac programs write them.
pub(super) fn has_bare_returns(head: &[u8]) -> bool {
    let bare = head
        .windows(2)
        .filter(|pair| pair[0] == b'\r' && pair[1] != b'\n')
        .count();
    let feeds = memchr::memchr_iter(b'\n', head).count();
    // A table's quoted fields may hold line feeds even so, but its header does not.
    let first_is_bare = memchr::memchr2(b'\r', b'\n', head)
        .is_some_and(|end| head[end] == b'\r' && head.get(end + 1) != Some(&b'\n'));
    bare > 0
        && first_is_bare
        && (feeds == 0 || (bare > feeds && !head.starts_with(b"{") && head.contains(&b'"')))
}

pub(super) struct ReturnsToFeeds(pub Reader);

impl Read for ReturnsToFeeds {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        buffer[..len]
            .iter_mut()
            .filter(|byte| **byte == b'\r')
            .for_each(|byte| *byte = b'\n');
        Ok(len)
    }
}

/// Reads bytes as UTF-8, and any that are not as Windows-1252, which is what they usually are.
#[inline]
pub(crate) fn lenient_text<'a>(bytes: &'a [u8], repaired: &'a mut String) -> &'a str {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return text;
    }
    repaired.clear();
    for chunk in bytes.utf8_chunks() {
        repaired.push_str(chunk.valid());
        repaired.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    repaired
}

/// A whole file's bytes as text.
pub(crate) fn decode_file(bytes: &[u8]) -> String {
    match utf16_of(bytes) {
        Ok(Some(encoding)) => encoding.decode(bytes).0.into_owned(),
        _ => lenient_text(
            bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes),
            &mut String::new(),
        )
        .to_owned(),
    }
}
