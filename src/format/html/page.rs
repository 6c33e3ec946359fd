//! Recognises pages by their content type, and finds their text.

use super::charset;
use super::visible::visible_text;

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
pub(crate) fn page_text(body: &[u8], content_type: &[u8], text: &mut Vec<u8>) {
    let is_html = !has_type(content_type, "text/plain");
    let decoded = charset::decode(body, content_type, is_html);
    if is_html {
        visible_text(&decoded, text);
    } else {
        text.extend_from_slice(&decoded);
    }
}
