//! Recognises pages by their content type, and decodes them from their character encoding.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};

use super::visible::visible_text;

const PAGE_TYPES: [&str; 3] = ["text/html", "text/plain", "application/xhtml"];
/// How far into a page we look for its charset. The HTML standard wants it within half of this.
const CHARSET_SEARCH_LEN: usize = 2048;
/// Guessing an encoding is slow, so it looks at no more than this many bytes.
const GUESS_SAMPLE_LEN: usize = 64 << 10;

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

/// Appends a page's text as UTF-8. The encoding comes from the first of these that gives one: a
/// byte-order mark, the content type, a `meta` element, and a guess.
pub(crate) fn page_text(body: &[u8], content_type: &[u8], text: &mut Vec<u8>) {
    let is_html = !has_type(content_type, "text/plain");
    let mut declared = declared_charset(content_type);
    if declared.is_none() && is_html {
        declared = charset_in_markup(body);
    }
    let encoding = declared.unwrap_or_else(|| guess_encoding(body));
    // `decode` lets a byte-order mark overrule the encoding.
    let (decoded, ..) = encoding.decode(body);
    if is_html {
        visible_text(decoded.as_bytes(), text);
    } else {
        text.extend_from_slice(decoded.as_bytes());
    }
}

/// The encoding that is named after the first `charset=`.
fn declared_charset(declaration: &[u8]) -> Option<&'static Encoding> {
    const KEY: &[u8] = b"charset=";
    let declaration = declaration.to_ascii_lowercase();
    let value_start = memchr::memmem::find(&declaration, KEY)? + KEY.len();
    let is_label_byte = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    // Splitting into words gets rid of any quotes and spaces around the label.
    let mut words = declaration[value_start..].split(|byte| !is_label_byte(byte));
    let label = words.find(|word| !word.is_empty())?;
    Encoding::for_label(label)
}

fn charset_in_markup(html: &[u8]) -> Option<&'static Encoding> {
    let start = &html[..html.len().min(CHARSET_SEARCH_LEN)];
    // A page whose declaration could be read as ASCII is not in UTF-16, whatever it claims.
    // `output_encoding` turns such a claim into UTF-8.
    declared_charset(start).map(Encoding::output_encoding)
}

fn guess_encoding(body: &[u8]) -> &'static Encoding {
    if simdutf8::basic::from_utf8(body).is_ok() {
        return UTF_8;
    }
    let sample = &body[..body.len().min(GUESS_SAMPLE_LEN)];
    // The sample may stop in the middle of a character, which must not count against an encoding.
    let is_end_of_text = false;
    let top_level_domain = None;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, is_end_of_text);
    detector.guess(top_level_domain, Utf8Detection::Allow)
}
