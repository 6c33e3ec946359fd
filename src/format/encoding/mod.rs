//! Turns text as people save it into UTF-8 with line feeds, without changing what is written out.
//!
//! | File | Deals with | When |
//! |---|---|---|
//! | `conversion` | UTF-16, and lines that end in a carriage return | Before the input is cut |
//! | `legacy` | Encodings such as GBK, in which line ends and quotes are as in ASCII | For each record |
//! | `repair` | Any bytes that are still not UTF-8 | For each value that is compared |

mod conversion;
mod legacy;
mod repair;

pub(crate) use conversion::{Conversion, utf16_of};
pub(super) use conversion::{ENCODING_SIGNATURE_LEN, has_bare_returns, swap_line_ends, transcode};
pub(super) use legacy::LeadBytes;
pub(crate) use legacy::{TextEncoding, encoding_named};
pub(crate) use repair::{Decoding, append_digest, comparable_text, lenient_text};

/// The byte-order mark in UTF-8, which Windows programs put at the start of a file.
pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
/// Ctrl-Z, with which old DOS programs end a file.
pub(super) const DOS_END_OF_FILE: u8 = 0x1A;

pub(super) fn without_byte_order_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes)
}

/// Decodes a whole file, in whichever encoding it seems to be.
pub(crate) fn decode_file(bytes: &[u8]) -> String {
    if let Ok(Some(utf16)) = utf16_of(bytes) {
        let (text, ..) = utf16.decode(bytes);
        return text.into_owned();
    }
    let mut decoded = String::new();
    let encoding = TextEncoding::detect(bytes, None);
    let utf8 = encoding.decode(without_byte_order_mark(bytes), &mut decoded);
    lenient_text(utf8, &mut String::new()).to_owned()
}
