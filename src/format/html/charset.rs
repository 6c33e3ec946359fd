//! Decodes a page, believing what it says of its encoding only if that works.

use std::borrow::Cow;
use std::convert::Infallible;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252, X_USER_DEFINED};
use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

use crate::format::encoding::TextEncoding;

/// How far into a page we look for its charset. The HTML standard wants it within half of this.
const SEARCH_LEN: usize = 2048;
/// A page that is cut short or has a stray byte is still in its encoding. One is not if it has
/// fewer good characters beyond ASCII than this for each that cannot be decoded.
const GOOD_CHARACTERS_PER_ERROR: usize = 20;

/// The encoding is the first of these that fits: that of a byte-order mark, of the content type,
/// of a `meta` element, and a guess. If none does, the bytes stay as they are, since replacement
/// characters would make different pages alike.
pub(super) fn decode<'a>(body: &'a [u8], content_type: &[u8], is_html: bool) -> Cow<'a, [u8]> {
    let decode_as = |encoding: Option<&'static Encoding>| decode_if_it_fits(body, encoding?);
    let decoded = decode_as(Encoding::for_bom(body).map(|(encoding, _len)| encoding))
        .or_else(|| decode_as(charset_parameter(content_type)))
        .or_else(|| decode_as(is_html.then(|| charset_in_markup(body))?))
        .or_else(|| decode_as(guess_encoding(body)));
    match decoded {
        Some(Cow::Owned(text)) => Cow::Owned(text.into_bytes()),
        Some(Cow::Borrowed(text)) => Cow::Borrowed(text.as_bytes()),
        None => Cow::Borrowed(body),
    }
}

fn decode_if_it_fits<'a>(body: &'a [u8], encoding: &'static Encoding) -> Option<Cow<'a, str>> {
    // This one gives private-use characters, which are no part of any word.
    let encoding = if encoding == X_USER_DEFINED {
        WINDOWS_1252
    } else {
        encoding
    };
    // `decode` lets a byte-order mark overrule the encoding.
    let (text, _encoding, had_errors) = encoding.decode(body);
    if !had_errors {
        return Some(text);
    }
    let errors = text.matches(char::REPLACEMENT_CHARACTER).count();
    let good = text
        .chars()
        .filter(|character| !character.is_ascii())
        .count()
        - errors;
    (good >= errors * GOOD_CHARACTERS_PER_ERROR).then_some(text)
}

/// The encoding that is named after the first `charset=`.
fn charset_parameter(content_type: &[u8]) -> Option<&'static Encoding> {
    const KEY: &[u8] = b"charset=";
    let content_type = content_type.to_ascii_lowercase();
    let value_start = memchr::memmem::find(&content_type, KEY)? + KEY.len();
    let is_label_byte = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    // Splitting into words gets rid of any quotes and spaces around the label.
    let mut words = content_type[value_start..].split(|byte| !is_label_byte(byte));
    Encoding::for_label(words.find(|word| !word.is_empty())?)
}

/// Only a `meta` element counts. A `script` or a `link` gives the charset of another file.
fn charset_in_markup(html: &[u8]) -> Option<&'static Encoding> {
    let mut is_in_meta = false;
    let mut attribute = Vec::new();
    let mut found = None;
    let on_event = |event: CallbackEvent<'_>, _: Span<()>| -> Option<Infallible> {
        match event {
            CallbackEvent::OpenStartTag { name } => is_in_meta = name == b"meta",
            CallbackEvent::AttributeName { name } => attribute = name.to_vec(),
            CallbackEvent::AttributeValue { value } if is_in_meta && found.is_none() => {
                found = match attribute.as_slice() {
                    b"charset" => Encoding::for_label(value),
                    b"content" => charset_parameter(value),
                    _ => None,
                };
            }
            _ => {}
        }
        None
    };
    let start = &html[..html.len().min(SEARCH_LEN)];
    for _token in Tokenizer::new_with_emitter(start, CallbackEmitter::new(on_event)) {}
    // A page whose declaration could be read as ASCII is not in UTF-16, whatever it claims.
    // `output_encoding` turns such a claim into UTF-8.
    found.map(Encoding::output_encoding)
}

fn guess_encoding(body: &[u8]) -> Option<&'static Encoding> {
    if simdutf8::basic::from_utf8(body).is_ok() {
        return Some(UTF_8);
    }
    match TextEncoding::detect(body, None) {
        TextEncoding::Legacy(encoding) => Some(encoding),
        TextEncoding::Utf8 | TextEncoding::Unknown => None,
    }
}
