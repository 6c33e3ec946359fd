//! HTML to the text that a reader sees. No tree is built, so nesting costs nothing.

use std::convert::Infallible;

use encoding_rs::{Encoding, UTF_8};
use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

const UNSEEN: [&[u8]; 7] = [
    b"script",
    b"style",
    b"noscript",
    b"template",
    b"iframe",
    b"noembed",
    b"noframes",
];
/// Elements that can start in the middle of a word.
const INLINE: [&str; 28] = [
    "a", "abbr", "b", "bdi", "bdo", "big", "cite", "code", "data", "del", "dfn", "em", "font", "i",
    "ins", "kbd", "mark", "q", "s", "samp", "small", "span", "strong", "sub", "sup", "time", "u",
    "wbr",
];

pub(crate) fn visible_text(html: &[u8], text: &mut Vec<u8>) {
    // The unseen element that we are in, and how deep in its kind.
    let (mut hidden, mut depth) = (&b""[..], 0);
    let mut emitter = CallbackEmitter::new(
        |event: CallbackEvent<'_>, _: Span<()>| -> Option<Infallible> {
            match event {
                CallbackEvent::OpenStartTag { name } if depth > 0 => {
                    depth += usize::from(name == hidden)
                }
                CallbackEvent::EndTag { name } if depth > 0 => depth -= usize::from(name == hidden),
                CallbackEvent::OpenStartTag { name } if UNSEEN.contains(&name) => {
                    (hidden, depth) = (UNSEEN.into_iter().find(|&unseen| unseen == name)?, 1);
                }
                CallbackEvent::OpenStartTag { name } | CallbackEvent::EndTag { name } => {
                    text.extend(
                        (!INLINE.iter().any(|inline| inline.as_bytes() == name)).then_some(b'\n'),
                    );
                }
                CallbackEvent::String { value } if depth == 0 => text.extend_from_slice(value),
                _ => {}
            }
            None
        },
    );
    emitter.naively_switch_states(true);
    Tokenizer::new_with_emitter(html, emitter).for_each(drop);
}

fn declared_charset(declaration: &[u8]) -> Option<&'static Encoding> {
    let declaration = declaration.to_ascii_lowercase();
    let rest = &declaration[memchr::memmem::find(&declaration, b"charset=")? + 8..];
    let mut words = rest.split(|byte| !byte.is_ascii_alphanumeric() && !b"-_".contains(byte));
    Encoding::for_label(words.find(|word| !word.is_empty())?)
}

/// Whether a body of this type is a page.
pub(crate) fn is_page(content_type: &[u8]) -> bool {
    ["text/html", "text/plain", "application/xhtml"]
        .iter()
        .any(|kind| has_type(content_type, kind))
}

pub(crate) fn has_type(content_type: &[u8], kind: &str) -> bool {
    content_type
        .trim_ascii_start()
        .get(..kind.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(kind.as_bytes()))
}

/// Appends a page's text as UTF-8. Its charset is that of its mark, its type, its `meta` element
/// or a guess, in that order.
pub(crate) fn page_text(body: &[u8], content_type: &[u8], text: &mut Vec<u8>) {
    let is_html = !has_type(content_type, "text/plain");
    let in_page = || {
        declared_charset(&body[..body.len().min(2048)])
            .filter(|_| is_html)
            .map(Encoding::output_encoding)
    };
    let encoding = declared_charset(content_type)
        .or_else(in_page)
        .unwrap_or_else(|| {
            if simdutf8::basic::from_utf8(body).is_ok() {
                return UTF_8;
            }
            let mut detector =
                chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
            detector.feed(&body[..body.len().min(64 << 10)], false);
            detector.guess(None, chardetng::Utf8Detection::Allow)
        });
    let decoded = encoding.decode(body).0;
    if is_html {
        visible_text(decoded.as_bytes(), text)
    } else {
        text.extend_from_slice(decoded.as_bytes())
    }
}
