//! WARC and WET (ISO 28500). A record's fields are its headers, `text` and `id`.

mod http;

use memchr::memmem;

use super::fields::{FieldSelector, FieldValues, ValueKind};
use super::html::{has_type, is_page, page_text};
use super::layout::Framed;
use super::record::{Parsed, Problem, ProblemKind, RecordSpan};

pub(super) const MAGIC: &[u8] = b"WARC/";
const LONGEST_HEADER: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Framing {
    ByLength,
    /// The file's line ends were converted, so its lengths are wrong. A record ends before the
    /// next version line.
    ByVersionLine,
}

impl Framing {
    pub(super) fn of(head: &[u8]) -> Self {
        let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
        if first_line.ends_with(b"\r") {
            Self::ByLength
        } else {
            Self::ByVersionLine
        }
    }
}

fn headers(record: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let lines = record
        .split(|&byte| byte == b'\n')
        .skip(1)
        .take_while(|line| !line.trim_ascii().is_empty());
    // A line that starts with a space continues a value, which none that we use is long enough for.
    lines
        .filter(|line| !line[0].is_ascii_whitespace())
        .filter_map(|line| {
            let (name, value) = line.split_at(memchr::memchr(b':', line)?);
            Some((name.trim_ascii(), value[1..].trim_ascii()))
        })
}

fn header<'a>(record: &'a [u8], name: &str) -> Option<&'a [u8]> {
    headers(record)
        .find(|header| header.0.eq_ignore_ascii_case(name.as_bytes()))
        .map(|header| header.1)
}

enum Extent {
    Whole {
        block: std::ops::Range<usize>,
        len: usize,
    },
    /// At least this many bytes.
    Needs(u64),
}

/// Measures the record that `bytes` starts with.
fn measure(framing: Framing, bytes: &[u8], is_end: bool) -> Result<Extent, String> {
    if !bytes.starts_with(&MAGIC[..MAGIC.len().min(bytes.len())]) {
        return Err(
            "a WARC record should start here; the Content-Length before it may be wrong".into(),
        );
    }
    let blank_line: &[u8] = if framing == Framing::ByLength {
        b"\r\n\r\n"
    } else {
        b"\n\n"
    };
    let Some(start) = memmem::find(&bytes[..bytes.len().min(LONGEST_HEADER)], blank_line)
        .map(|at| at + blank_line.len())
    else {
        return if bytes.len() < LONGEST_HEADER {
            Ok(Extent::Needs(0))
        } else {
            Err("a WARC header is longer than 1 MiB".into())
        };
    };
    if framing == Framing::ByVersionLine {
        let next = memmem::find_iter(&bytes[start - 2..], b"\n\nWARC/")
            .map(|at| start + at)
            .find(|&at| bytes.get(at + MAGIC.len()).is_some_and(u8::is_ascii_digit));
        return Ok(next
            .or(is_end.then_some(bytes.len()))
            .map_or(Extent::Needs(0), |len| Extent::Whole {
                block: start..len,
                len,
            }));
    }
    let length = header(bytes, "Content-Length")
        .and_then(|length| str::from_utf8(length).ok()?.parse::<u64>().ok());
    let length = length.ok_or("a WARC record has no valid Content-Length")?;
    let needs = length.saturating_add(start as u64 + 4);
    let Some(record) = bytes.get(..needs.try_into().unwrap_or(usize::MAX)) else {
        return Ok(Extent::Needs(needs));
    };
    if !record.ends_with(blank_line) {
        return Err(format!(
            "a WARC record does not end where its Content-Length of {length} says"
        ));
    }
    Ok(Extent::Whole {
        block: start..record.len() - 4,
        len: record.len(),
    })
}

/// Some writers leave more blank lines between records.
fn skip_blank(bytes: &[u8], from: usize) -> usize {
    bytes.len() - bytes[from..].trim_ascii_start().len()
}

pub(super) fn frame(framing: Framing, bytes: &[u8], mut whole: usize, is_end: bool) -> Framed {
    loop {
        let start = skip_blank(bytes, whole);
        let (needs, fault) = match measure(framing, &bytes[start..], is_end) {
            Ok(Extent::Whole { len, .. }) => {
                whole = start + len;
                continue;
            }
            Ok(Extent::Needs(needs)) => {
                let cut = "the file ends inside a WARC record, or its Content-Length is wrong";
                (needs, (is_end && start < bytes.len()).then(|| cut.into()))
            }
            Err(fault) => (0, Some(fault)),
        };
        return Framed {
            whole,
            needs,
            fault,
        };
    }
}

pub(super) fn for_each(
    framing: Framing,
    bytes: &[u8],
    selector: &FieldSelector,
    limit: usize,
    visit: &mut impl FnMut(RecordSpan, Parsed),
) -> u32 {
    let (mut values, mut start, mut line) = (FieldValues::default(), skip_blank(bytes, 0), 0);
    while let Ok(Extent::Whole { block, len }) = measure(framing, &bytes[start..], true) {
        let (record, place) = (
            &bytes[start..start + len],
            RecordSpan {
                range: start..start + len,
                line,
            },
        );
        values.clear();
        match append_text(record, &record[block], limit, &mut values.bytes) {
            Ok(true) => {
                values.set(selector.step(u64::MAX, 0, b"text"), ValueKind::Text, 0);
                let id = header(record, "WARC-Record-ID").map(|id| (&b"id"[..], id));
                for (name, value) in headers(record).chain(id) {
                    values.push(selector.step(u64::MAX, 0, name), ValueKind::Text, value);
                }
                visit(place, Parsed::Record(&values));
            }
            Ok(false) => visit(place, Parsed::NoDocument),
            Err(cause) => visit(
                place,
                Parsed::Problem(Problem::new(ProblemKind::Malformed, cause)),
            ),
        }
        (start, line) = (skip_blank(bytes, start + len), line + 1);
    }
    line
}

/// Returns whether the record is a document.
fn append_text(
    record: &[u8],
    block: &[u8],
    limit: usize,
    text: &mut Vec<u8>,
) -> Result<bool, String> {
    let [kind, content_type, target] = ["WARC-Type", "Content-Type", "WARC-Target-URI"]
        .map(|name| header(record, name).unwrap_or_default());
    // Wget files its own log as a resource.
    let is_log = target
        .strip_prefix(b"<")
        .unwrap_or(target)
        .starts_with(b"metadata:");
    match &kind.to_ascii_lowercase()[..] {
        b"response"
            if has_type(content_type, "application/http") || block.starts_with(b"HTTP/") =>
        {
            return http::append_text(block, limit, text);
        }
        b"conversion" if content_type.is_empty() || has_type(content_type, "text/plain") => {
            text.extend_from_slice(block)
        }
        b"conversion" | b"resource" if is_page(content_type) && !is_log => {
            page_text(block, content_type, text)
        }
        _ => return Ok(false),
    }
    Ok(true)
}

pub(super) fn field_names(record: &[u8]) -> Vec<String> {
    let names = headers(record).map(|header| String::from_utf8_lossy(header.0).into_owned());
    names.chain(["text".into(), "id".into()]).collect()
}
