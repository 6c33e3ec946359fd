//! Recognises pages by their content type, and finds their text.

use super::charset;
use crate::Extract;

const PAGE_TYPES: [&str; 3] = ["text/html", "text/plain", "application/xhtml"];

/// Whether a body of this content type is a page.
pub(crate) fn is_page(content_type: &[u8]) -> bool {
    PAGE_TYPES
        .iter()
        .any(|media_type| has_type(content_type, media_type))
}

/// Whether a content type starts with `media_type`, in any letter case.
pub(crate) fn has_type(content_type: &[u8], media_type: &str) -> bool {
    let start = content_type.trim_ascii_start().get(..media_type.len());
    start.is_some_and(|start| start.eq_ignore_ascii_case(media_type.as_bytes()))
}

/// Appends a page's text. It is UTF-8, unless the page is in no encoding that could be found.
pub(crate) fn page_text(body: &[u8], content_type: &[u8], extract: Extract, text: &mut Vec<u8>) {
    let is_html = !has_type(content_type, "text/plain");
    let decoded = charset::decode(body, content_type, is_html);
    if has_type(content_type, "application/xhtml") || decoded.starts_with(b"<?xml") {
        extract.append_text(&without_empty_scripts(&decoded), text);
    } else if is_html {
        extract.append_text(&decoded, text);
    } else {
        text.extend_from_slice(&decoded);
    }
}

/// In XHTML, `<script/>` is a whole element. As HTML it would hide the rest of the page, so it and
/// its like are left out.
fn without_empty_scripts(xhtml: &[u8]) -> Vec<u8> {
    const RAW_TEXT_TAGS: [&[u8]; 5] = [b"script", b"style", b"title", b"textarea", b"iframe"];

    let mut html = Vec::with_capacity(xhtml.len());
    for piece in xhtml.split_inclusive(|&byte| byte == b'>') {
        let tag_start = memchr::memrchr(b'<', piece).filter(|&start| {
            let name_onwards = &piece[start + 1..];
            piece.ends_with(b"/>")
                && RAW_TEXT_TAGS
                    .iter()
                    .any(|name| name_onwards.starts_with(name))
        });
        html.extend_from_slice(&piece[..tag_start.unwrap_or(piece.len())]);
    }
    html
}
