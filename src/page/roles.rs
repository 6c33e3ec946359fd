//! Finds a page's headline, and the part that each of its blocks plays. Lengths are in letters.

use std::cmp::Reverse;
use std::ops::Range;

use super::markup::{Hint, Kind};
use super::outline::{Block, Element, Outline};

/// Comments are a forum's content unless this much stands between them and the headline.
const LEAST_LEN_BEFORE_COMMENTS: i64 = 200;
/// An element with more of the page's text than this is no furniture, whatever its class.
const MAX_FURNITURE_PERCENT: i64 = 85;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Prose,
    /// Over half of it is in links.
    Links,
    /// It is probably the site's.
    Furniture,
    /// It is no content even in the middle of an article.
    Aside,
    /// An aside that readers wrote.
    Comment,
}

impl Role {
    pub(super) const ALL: [Self; 5] = [
        Self::Prose,
        Self::Links,
        Self::Furniture,
        Self::Aside,
        Self::Comment,
    ];
}

/// Running totals over the blocks, which give the total of any range of them at once.
pub(super) struct Totals(Vec<i64>);

impl Totals {
    pub(super) fn new(values: impl Iterator<Item = i64>) -> Self {
        let mut totals = vec![0];
        let mut total = 0;
        for value in values {
            total += value;
            totals.push(total);
        }
        Self(totals)
    }

    pub(super) fn of(&self, blocks: &Range<usize>) -> i64 {
        self.0[blocks.end] - self.0[blocks.start]
    }
}

/// The heading that the title repeats, or else the first `h1`.
pub(super) fn find_headline(outline: &Outline) -> Option<usize> {
    /// No heading is looked for in a longer title, which bounds the work.
    const MAX_TITLE_LEN: usize = 1000;

    let count = outline.blocks.len();
    let is_in_dialog = blocks_in(outline, |element| element.hint == Hint::Dialog);
    let is_aside = blocks_in(outline, |element| {
        element.hint >= Hint::Aside && 2 * element.blocks.len() < count
    });
    let rank = |(number, block): (usize, &Block)| {
        let Kind::Heading { is_top } = block.kind else {
            return None;
        };
        // The rest of a title is the site's name, which a heading may also have.
        let is_in_title = outline.title.len() <= MAX_TITLE_LEN.min(3 * block.len as usize)
            && memchr::memmem::find(&outline.title, outline.text_of(block)).is_some();
        let signs = [is_in_title, !is_aside[number], is_top, block.link_len == 0];
        ((is_top || is_in_title) && !is_in_dialog[number]).then_some((signs, Reverse(number)))
    };
    let (_, Reverse(first_best)) = outline.blocks.iter().enumerate().filter_map(rank).max()?;
    Some(first_best)
}

/// One for each block.
pub(super) fn find_roles(outline: &Outline, headline: Option<usize>) -> Vec<Role> {
    let whole_page = 0..outline.blocks.len();
    // A class such as `sidebar-open` may be on an element that has the whole article.
    let hint_of = |element: &Element| match headline {
        Some(headline) if element.blocks.contains(&headline) => Hint::None,
        _ => element.hint,
    };

    let may_be_aside = blocks_in(outline, |element| hint_of(element) >= Hint::Aside);
    let own_text = plain_text_outside(outline, &may_be_aside);
    let start = headline.unwrap_or(0);
    let is_aside = blocks_in(outline, |element| match hint_of(element) {
        Hint::None | Hint::Furniture => false,
        Hint::Aside | Hint::Dialog => true,
        Hint::Comments if element.blocks.start < start => true,
        Hint::Comments => own_text.of(&(start..element.blocks.start)) >= LEAST_LEN_BEFORE_COMMENTS,
    });

    let text = plain_text_outside(outline, &is_aside);
    let is_furniture = blocks_in(outline, |element| {
        hint_of(element) == Hint::Furniture
            && 100 * text.of(&element.blocks) <= MAX_FURNITURE_PERCENT * text.of(&whole_page)
    });

    let is_comment = blocks_in(outline, |element| hint_of(element) == Hint::Comments);

    let role = |(number, block): (usize, &Block)| {
        if is_aside[number] && is_comment[number] {
            Role::Comment
        } else if is_aside[number] {
            Role::Aside
        } else if is_furniture[number] {
            Role::Furniture
        } else if block.link_len > block.len / 2 {
            Role::Links
        } else {
            Role::Prose
        }
    };
    outline.blocks.iter().enumerate().map(role).collect()
}

/// The lengths of the blocks that are not marked, without their links.
fn plain_text_outside(outline: &Outline, is_marked: &[bool]) -> Totals {
    let blocks = outline.blocks.iter().zip(is_marked);
    Totals::new(blocks.map(|(block, &is_marked)| if is_marked { 0 } else { block.plain_len() }))
}

/// Marks each block that is in an element which `passes`.
fn blocks_in(outline: &Outline, passes: impl Fn(&Element) -> bool) -> Vec<bool> {
    let mut is_marked = vec![false; outline.blocks.len()];
    // In this order an element comes before those inside it, so no block is marked twice.
    let mut marked_from = is_marked.len();
    for element in outline.elements.iter().rev() {
        if element.blocks.start < marked_from && passes(element) {
            is_marked[element.blocks.clone()].fill(true);
            marked_from = element.blocks.start;
        }
    }
    is_marked
}
