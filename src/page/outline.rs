//! Cuts a page into blocks of text, and notes the elements that they are in, in one pass.

use std::ops::Range;

use html5gum::emitters::callback::CallbackEvent;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::events::for_each_event;
use super::markup::{
    Hint, Kind, hint_of_attribute, hint_of_name, implies_end, is_container, kind_of,
};

/// Elements that are nested deeper count as part of the one at this depth.
const MAX_DEPTH: usize = 256;

#[derive(Default)]
pub(super) struct Outline {
    pub title: Vec<u8>,
    /// The blocks, end to end.
    pub text: Vec<u8>,
    pub blocks: Vec<Block>,
    /// Those that have any text, each after all that are inside it.
    pub elements: Vec<Element>,
    /// A hash of its pictures' addresses and of what its fields are filled with.
    pub attachments: u64,
}

/// The text between two tags that separate words.
pub(super) struct Block {
    pub text: Range<usize>,
    /// How much there is to read, in letters.
    pub len: u32,
    /// The part of `len` that is in links.
    pub link_len: u32,
    /// That of the heading or cell that it is in, or else `Block`.
    pub kind: Kind,
}

pub(super) struct Element {
    pub blocks: Range<usize>,
    pub hint: Hint,
    /// Whether it is a `main` or an `article`.
    pub is_container: bool,
}

/// The start of an element's name, which is enough to match its end tag.
#[derive(Clone, Copy, Default, PartialEq)]
struct Name {
    bytes: [u8; 15],
    len: u8,
}

impl Name {
    fn new(name: &[u8]) -> Self {
        let mut short = Self::default();
        let len = name.len().min(short.bytes.len());
        short.bytes[..len].copy_from_slice(&name[..len]);
        short.len = len as u8;
        short
    }

    fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

#[derive(Clone, Copy)]
struct OpenElement {
    name: Name,
    kind: Kind,
    hint: Hint,
    first_block: usize,
    /// What the text directly in it is.
    text_kind: Kind,
    is_in_link: bool,
}

impl OpenElement {
    const PAGE: Self = Self {
        name: Name {
            bytes: [0; 15],
            len: 0,
        },
        kind: Kind::Block,
        hint: Hint::None,
        first_block: 0,
        text_kind: Kind::Block,
        is_in_link: false,
    };

    fn separates_words(&self) -> bool {
        !matches!(self.kind, Kind::Inline | Kind::Link) || self.hint != Hint::None
    }
}

struct Builder {
    outline: Outline,
    /// The first is the page itself.
    open: Vec<OpenElement>,
    /// The element whose start tag is being read.
    starting: OpenElement,
    attribute: Name,
    /// The block that is being filled.
    block: Block,
}

impl Outline {
    pub(super) fn of(html: &[u8]) -> Self {
        let mut builder = Builder {
            outline: Self::default(),
            open: vec![OpenElement::PAGE],
            starting: OpenElement::PAGE,
            attribute: Name::default(),
            block: Block::starting_at(0),
        };
        for_each_event(html, |event| builder.handle(event));
        builder.close_from(0);
        builder.outline
    }

    pub(super) fn text_of(&self, block: &Block) -> &[u8] {
        self.text[block.text.clone()].trim_ascii()
    }
}

impl Block {
    /// The part of its length that is in no link.
    pub(super) fn plain_len(&self) -> i64 {
        (self.len - self.link_len).into()
    }

    fn starting_at(start: usize) -> Self {
        Self {
            text: start..start,
            len: 0,
            link_len: 0,
            kind: Kind::Block,
        }
    }
}

impl Builder {
    #[inline]
    fn handle(&mut self, event: CallbackEvent<'_>) {
        match event {
            CallbackEvent::OpenStartTag { name } => {
                self.starting.name = Name::new(name);
                self.starting.kind = kind_of(name);
                self.starting.hint = hint_of_name(name);
            }
            CallbackEvent::AttributeName { name } => {
                self.attribute = Name::new(name);
                let element = &mut self.starting;
                match name {
                    b"hidden" => element.hint = element.hint.max(Hint::Furniture),
                    b"href" if element.name.as_bytes() == b"a" => element.kind = Kind::Link,
                    _ => {}
                }
            }
            CallbackEvent::AttributeValue { value } if self.starting.kind == Kind::Void => {
                if matches!(self.attribute.as_bytes(), b"src" | b"alt" | b"value") {
                    self.outline.attachments = xxh3_64_with_seed(value, self.outline.attachments);
                }
            }
            CallbackEvent::AttributeValue { value } => {
                let hint = hint_of_attribute(self.attribute.as_bytes(), value);
                self.starting.hint = self.starting.hint.max(hint);
            }
            CallbackEvent::CloseStartTag { self_closing } => self.open_element(self_closing),
            CallbackEvent::EndTag { name } => self.close_element(name),
            CallbackEvent::String { value } => self.add_text(value),
            _ => {}
        }
    }

    #[inline]
    fn innermost(&self) -> &OpenElement {
        self.open.last().expect("the page stays open")
    }

    fn open_element(&mut self, is_self_closing: bool) {
        let mut element = self.starting;
        if element.kind == Kind::Void {
            if element.name.as_bytes() != b"wbr" {
                self.outline.text.push(b'\n');
            }
            return;
        }
        // These are the comments in highlighted source code.
        if element.kind == Kind::Inline && element.hint == Hint::Comments {
            element.hint = Hint::None;
        }
        while implies_end(element.name.as_bytes(), self.innermost().name.as_bytes()) {
            self.close_from(self.open.len() - 1);
        }
        if element.separates_words() {
            self.end_block();
        }
        // The inside of a script is read as text up to its end tag, however it starts.
        let has_raw_text = matches!(element.kind, Kind::Unseen | Kind::Title);
        let depth_limit = MAX_DEPTH + usize::from(has_raw_text);
        if (is_self_closing && !has_raw_text) || self.open.len() >= depth_limit {
            return;
        }
        let parent = self.innermost();
        element.first_block = self.outline.blocks.len();
        element.is_in_link = parent.is_in_link || element.kind == Kind::Link;
        element.text_kind = match element.kind {
            _ if parent.text_kind == Kind::Unseen => Kind::Unseen,
            Kind::Inline | Kind::Link | Kind::Block => parent.text_kind,
            own => own,
        };
        self.open.push(element);
    }

    fn close_element(&mut self, name: &[u8]) {
        let is_inline = matches!(kind_of(name), Kind::Inline | Kind::Link);
        let name = Name::new(name);
        for (depth, element) in self.open.iter().enumerate().rev() {
            if element.name == name {
                return self.close_from(depth);
            }
            // A stray `</b>` must not end the paragraph that it is in.
            if is_inline && !matches!(element.kind, Kind::Inline | Kind::Link) {
                return;
            }
        }
        if !is_inline {
            self.end_block();
        }
    }

    /// Closes the open element at `depth`, and all inside it.
    fn close_from(&mut self, depth: usize) {
        while self.open.len() > depth
            && let Some(element) = self.open.pop()
        {
            if !element.separates_words() {
                continue;
            }
            self.end_block();
            let blocks = element.first_block..self.outline.blocks.len();
            let is_container = is_container(element.name.as_bytes());
            match self.outline.elements.last_mut() {
                // A wrapper around a single element adds only what is said of it.
                Some(only_child) if only_child.blocks == blocks => {
                    only_child.hint = only_child.hint.max(element.hint);
                    only_child.is_container |= is_container;
                }
                _ if blocks.is_empty() => {}
                _ => self.outline.elements.push(Element {
                    blocks,
                    hint: element.hint,
                    is_container,
                }),
            }
        }
    }

    fn add_text(&mut self, text: &[u8]) {
        let OpenElement {
            text_kind,
            is_in_link,
            ..
        } = *self.innermost();
        match text_kind {
            Kind::Unseen => {}
            Kind::Title if self.outline.title.is_empty() => {
                self.outline.title = text.trim_ascii().into()
            }
            Kind::Title => {}
            _ => {
                let len = reading_len(text);
                self.outline.text.extend_from_slice(text);
                self.block.len += len;
                self.block.link_len += if is_in_link { len } else { 0 };
                self.block.kind = text_kind;
            }
        }
    }

    fn end_block(&mut self) {
        let text = &mut self.outline.text;
        if self.block.len == 0 {
            text.truncate(self.block.text.start);
            return;
        }
        let mut block = std::mem::replace(&mut self.block, Block::starting_at(text.len()));
        block.text.end = text.len();
        self.outline.blocks.push(block);
    }
}

/// About how many Latin letters would say as much. A Chinese or Korean character counts as three.
fn reading_len(text: &[u8]) -> u32 {
    let weight = |&byte: &u8| match byte {
        // These are white space, the inside of a character, and the start of U+00A0 and its like.
        ..=b' ' | 0x80..=0xC2 => 0,
        0xE3..=0xED => 3,
        _ => 1,
    };
    text.iter().map(weight).sum()
}
