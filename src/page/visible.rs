//! Extracts the visible text from HTML. It works on tokens and builds no tree, so deep nesting
//! costs nothing.

use html5gum::emitters::callback::CallbackEvent;

use super::events::for_each_event;

/// Elements whose content a browser does not show as part of the page.
const HIDDEN_ELEMENTS: [&[u8]; 7] = [
    b"script",
    b"style",
    b"noscript",
    b"template",
    b"iframe",
    b"noembed",
    b"noframes",
];
/// Elements that can start or end in the middle of a word. The tags of all others separate words.
const INLINE_ELEMENTS: [&str; 28] = [
    "a", "abbr", "b", "bdi", "bdo", "big", "cite", "code", "data", "del", "dfn", "em", "font", "i",
    "ins", "kbd", "mark", "q", "s", "samp", "small", "span", "strong", "sub", "sup", "time", "u",
    "wbr",
];

/// Appends the visible text of `html`, with a line feed for each tag that separates words.
///
/// A page with nothing but a title has none. Its content is in a script or was cut off, and many
/// different pages of a site can have the same title.
pub(super) fn visible_text(html: &[u8], text: &mut Vec<u8>) {
    let start = text.len();
    let mut collector = TextCollector {
        text,
        hidden_element: b"",
        hidden_depth: 0,
        is_in_title: false,
        has_body_text: false,
    };
    for_each_event(html, |event| collector.handle(event));
    if !collector.has_body_text {
        text.truncate(start);
    }
}

struct TextCollector<'a> {
    text: &'a mut Vec<u8>,
    /// The name of the outermost hidden element that is open.
    hidden_element: &'static [u8],
    /// How many elements of that name are open. Text is visible while this is zero.
    hidden_depth: usize,
    is_in_title: bool,
    has_body_text: bool,
}

impl TextCollector<'_> {
    #[inline]
    fn handle(&mut self, event: CallbackEvent<'_>) {
        match event {
            CallbackEvent::OpenStartTag { name } => self.start_tag(name),
            CallbackEvent::EndTag { name } => self.end_tag(name),
            CallbackEvent::String { value } if !self.is_hidden() => {
                self.text.extend_from_slice(value);
                if !self.has_body_text && !self.is_in_title {
                    self.has_body_text = !String::from_utf8_lossy(value).trim().is_empty();
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn is_hidden(&self) -> bool {
        self.hidden_depth > 0
    }

    #[inline]
    fn start_tag(&mut self, name: &[u8]) {
        if self.is_hidden() {
            if name == self.hidden_element {
                self.hidden_depth += 1;
            }
        } else if let Some(&hidden) = HIDDEN_ELEMENTS.iter().find(|&&hidden| hidden == name) {
            self.hidden_element = hidden;
            self.hidden_depth = 1;
        } else {
            self.is_in_title = name == b"title";
            self.separate_words(name);
        }
    }

    #[inline]
    fn end_tag(&mut self, name: &[u8]) {
        if !self.is_hidden() {
            self.is_in_title = false;
            self.separate_words(name);
        } else if name == self.hidden_element {
            self.hidden_depth -= 1;
        }
    }

    #[inline]
    fn separate_words(&mut self, tag_name: &[u8]) {
        let is_inline = INLINE_ELEMENTS
            .iter()
            .any(|inline| inline.as_bytes() == tag_name);
        if !is_inline {
            self.text.push(b'\n');
        }
    }
}
