//! What the name and the attributes of an element say of its content.
//!
//! Stored sketches depend on these lists. The names of classes are markup, and are English on sites
//! of any language. A page without any of them is judged by its links and its structure alone.

/// What an element does to the text in it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// It can start or end in the middle of a word.
    Inline,
    /// An `a` is one only once it has an `href`.
    Link,
    /// It has no content and no end tag.
    Void,
    /// A browser does not show its content as part of the page.
    Unseen,
    Title,
    Heading {
        is_top: bool,
    },
    /// A table's cell or a picture's caption.
    Cell,
    Block,
}

/// What a page's author has said of an element. Of several, the last in this list counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Hint {
    None,
    /// It may be the site's and not this page's, but such names are also given to content.
    Furniture,
    /// It is hardly ever content, like a menu, a footer or a caption.
    Aside,
    /// Readers' comments, which may be far longer than what they are about. In a forum they are the
    /// content.
    Comments,
    /// It opens over the page, and may have a copy of the headline.
    Dialog,
}

#[rustfmt::skip]
pub(super) fn kind_of(name: &[u8]) -> Kind {
    match name {
        b"a" | b"abbr" | b"b" | b"bdi" | b"bdo" | b"big" | b"cite" | b"code" | b"data" | b"del" | b"dfn"
        | b"em" | b"font" | b"i" | b"ins" | b"kbd" | b"mark" | b"q" | b"ruby" | b"s" | b"samp"
        | b"small" | b"span" | b"strong" | b"sub" | b"sup" | b"time" | b"tt" | b"u"
        | b"var" => Kind::Inline,
        b"area" | b"base" | b"br" | b"col" | b"embed" | b"hr" | b"img" | b"input" | b"link"
        | b"meta" | b"param" | b"source" | b"track" | b"wbr" => Kind::Void,
        b"iframe" | b"noembed" | b"noframes" | b"noscript" | b"script" | b"style"
        | b"template" => Kind::Unseen,
        b"title" => Kind::Title,
        b"h1" => Kind::Heading { is_top: true },
        b"h2" | b"h3" | b"h4" | b"h5" | b"h6" => Kind::Heading { is_top: false },
        b"figcaption" | b"td" | b"th" => Kind::Cell,
        _ => Kind::Block,
    }
}

/// Whether the start tag `new` ends the element `open`, whose end tag may be left out.
pub(super) fn implies_end(new: &[u8], open: &[u8]) -> bool {
    match open {
        b"p" => ends_paragraph(new),
        b"td" | b"th" => matches!(new, b"td" | b"th" | b"tr"),
        b"dt" | b"dd" => matches!(new, b"dt" | b"dd"),
        b"li" | b"tr" | b"option" | b"a" => new == open,
        b"head" => new == b"body",
        _ => false,
    }
}

#[rustfmt::skip]
fn ends_paragraph(name: &[u8]) -> bool {
    matches!(
        name,
        b"article" | b"aside" | b"blockquote" | b"dd" | b"div" | b"dl" | b"dt" | b"figure"
        | b"footer" | b"form" | b"h1" | b"h2" | b"h3" | b"h4" | b"h5" | b"h6" | b"li" | b"main"
        | b"nav" | b"ol" | b"p" | b"pre" | b"section" | b"table" | b"td" | b"th" | b"tr" | b"ul"
    )
}

#[rustfmt::skip]
pub(super) fn hint_of_name(name: &[u8]) -> Hint {
    match name {
        b"dialog" => Hint::Dialog,
        b"aside" | b"audio" | b"button" | b"figcaption" | b"footer" | b"label" | b"nav" | b"select"
        | b"svg" | b"textarea" | b"video" => Hint::Aside,
        b"figure" | b"form" => Hint::Furniture,
        _ => Hint::None,
    }
}

/// Whether a page's author has said that its content is in this element.
pub(super) fn is_container(name: &[u8]) -> bool {
    matches!(name, b"article" | b"main")
}

#[inline]
pub(super) fn hint_of_attribute(name: &[u8], value: &[u8]) -> Hint {
    match name {
        b"class" | b"id" => {
            let names = value.split(u8::is_ascii_whitespace);
            names.map(hint_of_class).max().unwrap_or(Hint::None)
        }
        b"role" => hint_of_role(value),
        b"aria-hidden" if value == b"true" => Hint::Furniture,
        b"style" if hides(value) => Hint::Furniture,
        _ => Hint::None,
    }
}

#[rustfmt::skip]
fn hint_of_role(role: &[u8]) -> Hint {
    match role {
        b"alertdialog" | b"dialog" => Hint::Dialog,
        b"banner" | b"button" | b"complementary" | b"contentinfo" | b"menu" | b"navigation"
        | b"search" => Hint::Aside,
        _ => Hint::None,
    }
}

fn hides(style: &[u8]) -> bool {
    style.split(|&byte| byte == b';').any(|rule| {
        let value = rule.trim_ascii().strip_prefix(b"display:");
        value.is_some_and(|value| value.trim_ascii().starts_with(b"none"))
    })
}

/// A class's words end at anything but a letter, and before a capital.
#[inline]
fn hint_of_class(mut class: &[u8]) -> Hint {
    const LONGEST_WORD: usize = 16;

    let mut hint = Hint::None;
    let mut is_first_word = true;
    while let Some(start) = class.iter().position(u8::is_ascii_alphabetic) {
        class = &class[start..];
        let capitals = class
            .iter()
            .take_while(|byte| byte.is_ascii_uppercase())
            .count();
        let others = class[capitals..]
            .iter()
            .take_while(|byte| byte.is_ascii_lowercase());
        let (word, rest) = class.split_at(capitals + others.count());
        class = rest;

        let mut lower_case = [0; LONGEST_WORD];
        let word = match lower_case.get_mut(..word.len()) {
            Some(room) if capitals > 0 => {
                room.copy_from_slice(word);
                room.make_ascii_lowercase();
                room
            }
            _ => word,
        };
        if starts_description(word) {
            break;
        }
        // In `doc-comment` the comment is the author's.
        if is_first_word || word != b"comment" {
            hint = hint.max(hint_of_word(word));
        }
        is_first_word = false;
    }
    hint
}

/// In `has-sidebar` or `tag-social`, what follows does not name the element.
#[rustfmt::skip]
fn starts_description(word: &[u8]) -> bool {
    matches!(word, b"category" | b"has" | b"layout" | b"no" | b"tag" | b"with" | b"without")
}

#[rustfmt::skip]
fn hint_of_word(word: &[u8]) -> Hint {
    match word {
        b"comment" | b"commentlist" | b"comments" | b"disqus" | b"replies" | b"respond"
        | b"reviews" => Hint::Comments,
        b"caption" | b"consent" | b"cookie" | b"cookies" | b"footer" | b"gdpr" | b"megamenu"
        | b"modal" | b"navbar" | b"popup" => Hint::Aside,
        // Ways to get about
        b"aside" | b"breadcrumb" | b"breadcrumbs" | b"drawer" | b"dropdown" | b"masthead" | b"menu"
        | b"nav" | b"navigation" | b"pager" | b"pagination" | b"sidebar" | b"skip" | b"submenu"
        | b"toolbar"
        // Other pages
        | b"latest" | b"popular" | b"recent" | b"recommendations" | b"recommended" | b"related"
        | b"trending"
        // Advertising
        | b"ad" | b"ads" | b"advert" | b"advertisement" | b"banner" | b"cta" | b"promo" | b"sponsor"
        | b"sponsored"
        // Things to do
        | b"btn" | b"button" | b"cart" | b"feedback" | b"filter" | b"filters" | b"form" | b"login"
        | b"newsletter" | b"share" | b"sharing" | b"signup" | b"social" | b"subscribe"
        | b"subscription"
        // Who and when
        | b"author" | b"bio" | b"byline" | b"copyright" | b"credit" | b"date" | b"disclaimer"
        | b"legal" | b"signature" | b"timestamp" => Hint::Furniture,
        _ => Hint::None,
    }
}
