//! The dictionary that a `.warc.zst` file may have in a skippable frame before its first record.

use std::io::{self, Read};

use crate::format::source::{ByteStream, Patient};

const FRAME_MAGIC: [u8; 4] = [0x5D, 0x2A, 0x4D, 0x18];
const DICTIONARY_MAGIC: [u8; 4] = [0x37, 0xA4, 0x30, 0xEC];
const ZSTD_MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
/// The format asks readers for at least 8 MiB.
const MAX_LEN: u64 = 64 << 20;

/// Returns the dictionary, which is empty if there is none, and the stream with nothing missing.
pub(super) fn take(mut stream: ByteStream) -> io::Result<(Vec<u8>, ByteStream)> {
    let mut start = Vec::new();
    Patient(&mut stream).take(8).read_to_end(&mut start)?;
    let mut dictionary = Vec::new();
    if let ([FRAME_MAGIC, len], []) = start.as_chunks() {
        let len = u64::from(u32::from_le_bytes(*len)).min(MAX_LEN);
        let mut content = Vec::new();
        Patient(&mut stream).take(len).read_to_end(&mut content)?;
        if content.starts_with(&ZSTD_MAGIC) {
            let decoder = zstd::Decoder::with_buffer(content.as_slice())?;
            decoder.take(MAX_LEN).read_to_end(&mut dictionary)?;
        } else if content.starts_with(&DICTIONARY_MAGIC) {
            dictionary.clone_from(&content);
        }
        start.append(&mut content);
    }
    Ok((dictionary, Box::new(io::Cursor::new(start).chain(stream))))
}
