//! Finds the page in an HTTP response that a crawler recorded.
//!
//! A *coding* is a step that the server applied to the body, such as `gzip` or `chunked`. The
//! codings are undone from last to first.

use std::borrow::Cow;
use std::io::Read;

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use httparse::{ParserConfig, Response, Status};

use crate::Extract;
use crate::format::html::{is_page, page_text};

/// The parser needs its room for headers in advance. Real responses have far fewer.
const MAX_HEADERS: usize = 256;
/// No more codings than this are undone, which bounds the work that one response can cause.
const MAX_CODINGS: usize = 8;
/// A response with this status has only a part of a page.
const PARTIAL_CONTENT: u16 = 206;
/// The size of the Brotli decoder's input buffer, which is the library's default.
const BROTLI_BUFFER_LEN: usize = 4096;

/// Appends the text of a response if it is a page, and returns whether it is. Errors, redirects
/// and images are not.
pub(super) fn append_page_text(
    message: &[u8],
    max_body_size: usize,
    extract: Extract,
    text: &mut Vec<u8>,
) -> Result<bool, String> {
    let message = with_http_1_status_line(without_interim_responses(message));
    let mut header_room = [httparse::EMPTY_HEADER; MAX_HEADERS];
    let mut response = Response::new(&mut header_room);
    let body_start = parse_leniently(&message, &mut response)?;

    let content_type = lowercase_header(&response, "content-type");
    let is_success =
        matches!(response.code, Some(200..300)) && response.code != Some(PARTIAL_CONTENT);
    let may_be_page = content_type.is_empty() || is_page(&content_type);
    if !is_success || !may_be_page {
        return Ok(false);
    }
    let body = decode_body(&response, &message[body_start..], max_body_size)?;
    // Without a declared type, only a body that looks like markup counts as a page.
    if content_type.is_empty() && !body.trim_ascii_start().starts_with(b"<") {
        return Ok(false);
    }
    // Two pages that were cut short may differ only in what is missing.
    if !is_cut_short(&response, &message, body_start) {
        page_text(&body, &content_type, extract, text);
    }
    Ok(true)
}

/// Whether the body has fewer bytes than its length or its last chunk says.
fn is_cut_short(response: &Response, message: &[u8], body_start: usize) -> bool {
    let (head, mut rest) = message.split_at(body_start);
    // If the line ends were converted, so were the lengths.
    if !head.ends_with(b"\r\n") {
        return false;
    }
    if !header_list(response, "transfer-encoding").ends_with(b"chunked") {
        let declared = String::from_utf8(lowercase_header(response, "content-length"));
        let declared = declared
            .ok()
            .and_then(|digits| digits.trim().parse::<usize>().ok());
        return declared.is_some_and(|declared| rest.len() < declared);
    }
    while let Ok(Status::Complete((data_start, len @ 1..))) = httparse::parse_chunk_size(rest) {
        let end = usize::try_from(len).map_or(usize::MAX, |len| len.saturating_add(data_start));
        match rest.get(end..) {
            Some(after_data) => rest = after_data.trim_ascii_start(),
            None => return true,
        }
    }
    false
}

/// A response such as `100 Continue` or `103 Early Hints` has no body, and the real one follows it.
fn without_interim_responses(mut message: &[u8]) -> &[u8] {
    loop {
        let status = message.split(|&byte| byte == b' ').nth(1);
        if !status.is_some_and(|status| status.starts_with(b"1")) {
            return message;
        }
        let lines = message.split_inclusive(|&byte| byte == b'\n');
        let header_lines = lines.take_while(|line| !line.trim_ascii().is_empty());
        let header_len: usize = header_lines.map(<[u8]>::len).sum();
        match message[header_len..].trim_ascii_start() {
            next if next.starts_with(b"HTTP/") && header_len > 0 => message = next,
            _ => return message,
        }
    }
}

/// HTTP/2 and HTTP/3 have no text form, but some recorders write a status line with those versions.
/// The parser accepts only HTTP/1.
fn with_http_1_status_line(message: &[u8]) -> Cow<'_, [u8]> {
    for version in [b"HTTP/2", b"HTTP/3"] {
        if let Some(rest) = message.strip_prefix(version) {
            let rest = rest.strip_prefix(b".0").unwrap_or(rest);
            return Cow::Owned([b"HTTP/1.1", rest].concat());
        }
    }
    Cow::Borrowed(message)
}

/// Parses the status line and headers into `response`, and returns where the body starts.
fn parse_leniently<'a>(
    message: &'a [u8],
    response: &mut Response<'_, 'a>,
) -> Result<usize, String> {
    let outcome = ParserConfig::default()
        .allow_spaces_after_header_name_in_responses(true)
        .allow_obsolete_multiline_headers_in_responses(true)
        .allow_multiple_spaces_in_response_status_delimiters(true)
        .ignore_invalid_headers_in_responses(true)
        .parse_response(response, message);
    match outcome {
        Ok(Status::Complete(body_start)) => Ok(body_start),
        Ok(Status::Partial) => Err("the HTTP header is cut short".into()),
        Err(error) => Err(format!("not an HTTP response: {error}")),
    }
}

/// The values of all headers of this name as one list, in lower case, as RFC 9110 joins them.
fn header_list(response: &Response, name: &str) -> Vec<u8> {
    let headers = response.headers.iter();
    let values: Vec<&[u8]> = headers
        .filter(|header| header.name.eq_ignore_ascii_case(name))
        .map(|header| header.value)
        .collect();
    values.join(&b',').to_ascii_lowercase()
}

/// The value of the first header of this name, in lower case. It is empty if there is none.
fn lowercase_header(response: &Response, name: &str) -> Vec<u8> {
    for header in response.headers.iter() {
        if header.name.eq_ignore_ascii_case(name) {
            return header.value.to_ascii_lowercase();
        }
    }
    Vec::new()
}

/// Undoes the codings. One that does not fit the body is passed over, because some crawlers store
/// the decoded body under the original headers.
fn decode_body<'a>(
    response: &Response,
    stored_body: &'a [u8],
    max_body_size: usize,
) -> Result<Cow<'a, [u8]>, String> {
    let content_codings = header_list(response, "content-encoding");
    let transfer_codings = header_list(response, "transfer-encoding");
    let codings = [content_codings, transfer_codings].join(&b',');
    let mut body = Cow::Borrowed(stored_body);
    for coding in codings.rsplit(|&byte| byte == b',').take(MAX_CODINGS) {
        let decoded = match coding.trim_ascii() {
            b"chunked" => join_http_chunks(&body),
            compression => decompress(compression, &body, max_body_size)?,
        };
        if let Some(decoded) = decoded {
            body = Cow::Owned(decoded);
        }
    }
    Ok(body)
}

/// Undoes the `chunked` coding, or returns `None` if the body is not in it from start to end. A
/// text may well start with a number on a line of its own. A body that the crawler cut short gives
/// as much as it has.
fn join_http_chunks(body: &[u8]) -> Option<Vec<u8>> {
    let mut joined = Vec::new();
    let mut rest = body;
    while let Status::Complete((data_start, declared_len)) =
        httparse::parse_chunk_size(rest).ok()?
    {
        let available = &rest[data_start..];
        // A chunk of no bytes marks the end of the body.
        if declared_len == 0 {
            let is_credible = !joined.is_empty() || available.trim_ascii().is_empty();
            return is_credible.then_some(joined);
        }
        let declared_len = usize::try_from(declared_len).ok()?;
        let (data, after_data) = available.split_at(declared_len.min(available.len()));
        joined.extend_from_slice(data);
        if !matches!(after_data, [] | [b'\r' | b'\n', ..]) {
            return None;
        }
        rest = after_data.trim_ascii_start();
    }
    (!joined.is_empty()).then_some(joined)
}

/// Returns `None` if the coding is unknown, or fails before it gives a byte. A body that the
/// crawler cut short gives as much as it has.
fn decompress(coding: &[u8], body: &[u8], max_body_size: usize) -> Result<Option<Vec<u8>>, String> {
    let decoder: Box<dyn Read> = match coding {
        b"gzip" | b"x-gzip" => Box::new(MultiGzDecoder::new(body)),
        // The standard asks for a zlib wrapper here, but some servers leave it out.
        b"deflate" if has_zlib_header(body) => Box::new(ZlibDecoder::new(body)),
        b"deflate" => Box::new(DeflateDecoder::new(body)),
        b"br" => Box::new(brotli::Decompressor::new(body, BROTLI_BUFFER_LEN)),
        b"zstd" => Box::new(zstd::Decoder::with_buffer(body).map_err(|error| error.to_string())?),
        _ => return Ok(None),
    };
    // One byte past the limit is enough to show that the body is too large.
    let mut limited = decoder.take(max_body_size as u64 + 1);
    let mut decoded = Vec::new();
    let outcome = limited.read_to_end(&mut decoded);
    if decoded.len() > max_body_size {
        return Err("the HTTP body expands past --max-record-size".into());
    }
    if outcome.is_err() && decoded.is_empty() {
        return Ok(None);
    }
    Ok(Some(decoded))
}

/// A zlib stream names its method in the low four bits of its first byte (RFC 1950).
fn has_zlib_header(body: &[u8]) -> bool {
    const METHOD_MASK: u8 = 0x0F;
    const DEFLATE_METHOD: u8 = 8;
    body.first()
        .is_some_and(|first| first & METHOD_MASK == DEFLATE_METHOD)
}
