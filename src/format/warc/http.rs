//! The page in a recorded HTTP response.

use std::borrow::Cow;
use std::io::Read;

use crate::format::html::{is_page, page_text};

/// Returns whether the response is a page. Errors, redirects and images are not.
pub(super) fn append_text(
    message: &[u8],
    limit: usize,
    text: &mut Vec<u8>,
) -> Result<bool, String> {
    // Some recorders write the status line of HTTP/2, which has no text form of its own.
    let patched = message
        .strip_prefix(b"HTTP/2")
        .or(message.strip_prefix(b"HTTP/3"));
    let patched =
        patched.map(|rest| [b"HTTP/1.1", rest.strip_prefix(b".0").unwrap_or(rest)].concat());
    let message = patched.as_deref().unwrap_or(message);
    let mut headers = [httparse::EMPTY_HEADER; 256];
    let mut response = httparse::Response::new(&mut headers);
    let mut lenient = httparse::ParserConfig::default();
    lenient
        .allow_spaces_after_header_name_in_responses(true)
        .allow_obsolete_multiline_headers_in_responses(true);
    lenient
        .allow_multiple_spaces_in_response_status_delimiters(true)
        .ignore_invalid_headers_in_responses(true);
    let httparse::Status::Complete(start) = lenient
        .parse_response(&mut response, message)
        .map_err(|error| format!("not an HTTP response: {error}"))?
    else {
        return Err("the HTTP header is cut short".into());
    };
    let header = |name: &str| {
        let found = response
            .headers
            .iter()
            .find(|header| header.name.eq_ignore_ascii_case(name));
        found.map_or(Vec::new(), |header| header.value.to_ascii_lowercase())
    };
    let content_type = header("content-type");
    if !matches!(response.code, Some(200..300))
        || !(content_type.is_empty() || is_page(&content_type))
    {
        return Ok(false);
    }
    let mut body = Cow::Borrowed(&message[start..]);
    let codings = [header("content-encoding"), header("transfer-encoding")].join(&b',');
    // Some crawlers store the decoded body under the original headers, so each step may not apply.
    for coding in codings
        .rsplit(|&byte| byte == b',')
        .map(<[u8]>::trim_ascii)
        .take(8)
    {
        let decoded = if coding == b"chunked" {
            join_chunks(&body)
        } else {
            decompress(coding, &body, limit)?
        };
        body = decoded.map_or(body, Cow::Owned);
    }
    if content_type.is_empty() && !body.trim_ascii_start().starts_with(b"<") {
        return Ok(false);
    }
    page_text(&body, &content_type, text);
    Ok(true)
}

/// A body that the crawler cut short gives what there is.
fn join_chunks(mut rest: &[u8]) -> Option<Vec<u8>> {
    let mut joined = None;
    while let Ok(httparse::Status::Complete((start, len))) = httparse::parse_chunk_size(rest) {
        let (chunk, after) = rest[start..].split_at((rest.len() - start).min(len.try_into().ok()?));
        joined.get_or_insert_with(Vec::new).extend_from_slice(chunk);
        rest = if len == 0 {
            b"-"
        } else {
            after.trim_ascii_start()
        };
    }
    joined
}

fn decompress(coding: &[u8], body: &[u8], limit: usize) -> Result<Option<Vec<u8>>, String> {
    let decoder: Box<dyn Read> = match coding {
        b"gzip" | b"x-gzip" => Box::new(flate2::bufread::MultiGzDecoder::new(body)),
        b"deflate" if body.first().is_some_and(|method| method & 15 == 8) => {
            Box::new(flate2::bufread::ZlibDecoder::new(body))
        }
        b"deflate" => Box::new(flate2::bufread::DeflateDecoder::new(body)),
        b"br" => Box::new(brotli::Decompressor::new(body, 4096)),
        b"zstd" => Box::new(zstd::Decoder::with_buffer(body).map_err(|error| error.to_string())?),
        _ => return Ok(None),
    };
    let mut decoded = Vec::new();
    let outcome = decoder.take(limit as u64 + 1).read_to_end(&mut decoded);
    if decoded.len() > limit {
        return Err("the HTTP body expands past --max-record-size".into());
    }
    Ok((outcome.is_ok() || !decoded.is_empty()).then_some(decoded))
}
