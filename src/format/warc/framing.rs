//! Finds where each WARC record ends.

use std::ops::Range;

use memchr::memmem;

use super::headers::header_value;
use crate::format::framed::{Framed, InputState};

/// The start of a version line, and so of every record.
pub(in crate::format) const MAGIC: &[u8] = b"WARC/";
/// The limit on all of a record's headers together, so that a damaged file is not searched to its
/// end for the blank line.
const MAX_HEADERS_LEN: usize = 1 << 20;
/// A line end and an empty line. The standard puts this after the headers and after the block.
const CRLF_SEPARATOR: &[u8] = b"\r\n\r\n";
/// The same, in a file whose line ends were converted.
const LF_SEPARATOR: &[u8] = b"\n\n";

/// How the end of a record is found. Files may have been joined, so each record has its own.
#[derive(Clone, Copy)]
enum Ending {
    /// It is as long as its `Content-Length` says.
    ByLength,
    /// Its line ends were converted to line feeds, so its length is wrong. It ends before the next
    /// version line.
    ByVersionLine,
}

impl Ending {
    /// Decides by the line end of the version line.
    fn of(record: &[u8]) -> Self {
        let first_line = record
            .split(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default();
        if first_line.ends_with(b"\r") {
            Self::ByLength
        } else {
            Self::ByVersionLine
        }
    }

    fn separator(self) -> &'static [u8] {
        match self {
            Self::ByLength => CRLF_SEPARATOR,
            Self::ByVersionLine => LF_SEPARATOR,
        }
    }
}

/// A whole record in a chunk.
pub(super) struct WarcRecord<'a> {
    pub range: Range<usize>,
    pub bytes: &'a [u8],
    pub block: &'a [u8],
}

/// The records of a chunk, which holds only whole ones.
pub(super) fn records(chunk: &[u8]) -> impl Iterator<Item = WarcRecord<'_>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = skip_white_space(chunk, end);
        let Ok(RecordExtent::Whole { len, block }) = measure(&chunk[start..], 0, InputState::Ended)
        else {
            return None;
        };
        end = start + len;
        let bytes = &chunk[start..end];
        Some(WarcRecord {
            range: start..end,
            bytes,
            block: &bytes[block],
        })
    })
}

/// How much of a record is at hand.
enum RecordExtent {
    /// All of it is. `block` counts from the start of the record.
    Whole { len: usize, block: Range<usize> },
    /// More bytes are needed. The full size is known once a `Content-Length` has been read.
    Partial { size: Option<u64> },
}

/// Goes on from the first `whole_len` bytes, which are whole records, to the end of the last one.
/// An earlier call has searched the first `seen_len`.
pub(in crate::format) fn frame(
    bytes: &[u8],
    whole_len: usize,
    seen_len: usize,
    state: InputState,
) -> Framed {
    let mut framed = Framed::up_to(whole_len);
    loop {
        let start = skip_white_space(bytes, framed.whole_len);
        // Otherwise a long run of blank lines would be read again at each call.
        framed.whole_len = start;
        match measure(&bytes[start..], seen_len.saturating_sub(start), state) {
            Ok(RecordExtent::Whole { len, .. }) => framed.whole_len = start + len,
            Ok(RecordExtent::Partial { size }) => {
                framed.next_record_size = size;
                if state == InputState::Ended && start < bytes.len() {
                    let cause =
                        "the file ends inside a WARC record, or its Content-Length is wrong";
                    framed.error = Some(cause.into());
                }
                return framed;
            }
            Err(cause) => {
                framed.error = Some(cause);
                return framed;
            }
        }
    }
}

/// The offset of the first byte from `start` on that is not white space. Some writers leave extra
/// blank lines between records.
fn skip_white_space(bytes: &[u8], start: usize) -> usize {
    bytes.len() - bytes[start..].trim_ascii_start().len()
}

/// Measures the record that `bytes` starts with. It does not end in the first `seen_len`.
fn measure(bytes: &[u8], seen_len: usize, state: InputState) -> Result<RecordExtent, String> {
    let may_be_record = bytes.starts_with(MAGIC) || MAGIC.starts_with(bytes);
    if !may_be_record {
        return Err(
            "a WARC record should start here; the Content-Length before it may be wrong".into(),
        );
    }
    let ending = Ending::of(bytes);
    let Some(block_start) = find_block_start(ending, bytes)? else {
        return Ok(RecordExtent::Partial { size: None });
    };
    match ending {
        Ending::ByLength => measure_by_length(bytes, block_start),
        Ending::ByVersionLine => Ok(measure_by_version_line(bytes, block_start, seen_len, state)),
    }
}

/// Returns `None` if the end of the headers has not arrived yet.
fn find_block_start(ending: Ending, bytes: &[u8]) -> Result<Option<usize>, String> {
    let separator = ending.separator();
    let searched = &bytes[..bytes.len().min(MAX_HEADERS_LEN)];
    if let Some(headers_end) = memmem::find(searched, separator) {
        return Ok(Some(headers_end + separator.len()));
    }
    if bytes.len() >= MAX_HEADERS_LEN {
        return Err("a WARC header is longer than 1 MiB".into());
    }
    Ok(None)
}

fn measure_by_length(bytes: &[u8], block_start: usize) -> Result<RecordExtent, String> {
    let block_len = content_length(bytes).ok_or("a WARC record has no valid Content-Length")?;
    let size = block_len.saturating_add((block_start + CRLF_SEPARATOR.len()) as u64);
    if size > bytes.len() as u64 {
        return Ok(RecordExtent::Partial { size: Some(size) });
    }
    let len = size as usize;
    if !bytes[..len].ends_with(CRLF_SEPARATOR) {
        return Err(format!(
            "a WARC record does not end where its Content-Length of {block_len} says"
        ));
    }
    let block = block_start..len - CRLF_SEPARATOR.len();
    Ok(RecordExtent::Whole { len, block })
}

fn content_length(record: &[u8]) -> Option<u64> {
    let digits = header_value(record, "Content-Length")?;
    str::from_utf8(digits).ok()?.parse().ok()
}

fn measure_by_version_line(
    bytes: &[u8],
    block_start: usize,
    seen_len: usize,
    state: InputState,
) -> RecordExtent {
    // A version line may have been cut off at the end of what was seen.
    let search_start = block_start.max(seen_len.saturating_sub(MAGIC.len()));
    let len = match (find_version_line(bytes, search_start), state) {
        (Some(next_record_start), _) => next_record_start,
        (None, InputState::Ended) => bytes.len(),
        (None, InputState::Open) => return RecordExtent::Partial { size: None },
    };
    let block = block_start..len;
    RecordExtent::Whole { len, block }
}

/// The start of the first version line from `earliest` on that follows a blank line.
fn find_version_line(bytes: &[u8], earliest: usize) -> Option<usize> {
    // If the block is empty, the blank line in question is the one after the headers.
    let search_start = earliest - LF_SEPARATOR.len();
    for found in memmem::find_iter(&bytes[search_start..], b"\n\nWARC/") {
        let line_start = search_start + found + LF_SEPARATOR.len();
        let after_magic = bytes.get(line_start + MAGIC.len());
        if after_magic.is_some_and(u8::is_ascii_digit) {
            return Some(line_start);
        }
    }
    None
}
