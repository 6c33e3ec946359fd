//! Chooses the blocks that are a page's main content.
//!
//! It serves comparing, not reading. If only a block that two pages share is chosen, one of them is
//! lost, whereas a block too many mostly just hides a duplicate. So where a page is unclear, more
//! of it is used. Lengths are in letters.

mod doubt;

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::outline::{Block, Outline};
use super::roles::{Role, Totals, find_headline, find_roles};

/// A shorter block is a date, a label or a call to share.
const SHORT_LEN: i64 = 40;
/// A longer one is a paragraph.
const PARAGRAPH_LEN: i64 = 100;
/// With less content than this, none has been found.
const LEAST_CONTENT_LEN: i64 = 150;

/// A page whose blocks have their roles.
struct Page<'a> {
    outline: &'a Outline,
    headline: Option<usize>,
    roles: Vec<Role>,
    prose: Totals,
}

/// Appends a line for each block of the main content.
pub(super) fn main_text(html: &[u8], text: &mut Vec<u8>) {
    let outline = Outline::of(html);
    if outline.blocks.is_empty() {
        return;
    }
    let page = Page::new(&outline);
    let core = page.find_core();
    let mut is_chosen = page.choose_in(core.clone());
    let chosen_len = page.total_len(|block| is_chosen[block]);
    if chosen_len < LEAST_CONTENT_LEN || page.is_far_from_headline(&is_chosen, chosen_len) {
        let has_much_else = page.total_len(|_| true) >= LEAST_CONTENT_LEN.max(2 * chosen_len);
        append_whole_page(&outline, has_much_else, text);
        return;
    }
    page.add_if_unclear(&core, &mut is_chosen, chosen_len);
    for (block, is_chosen) in outline.blocks.iter().zip(is_chosen) {
        if is_chosen {
            append_line(outline.text_of(block), text);
        }
    }
}

/// For a page in which no content stands out. If it has much else, the few words that are its own
/// would be outweighed. It then becomes a single word, and matches only pages with the same text
/// and pictures.
fn append_whole_page(outline: &Outline, has_much_else: bool, text: &mut Vec<u8>) {
    let start = text.len();
    if !outline.title.is_empty() {
        append_line(&outline.title, text);
    }
    for block in &outline.blocks {
        append_line(outline.text_of(block), text);
    }
    if has_much_else {
        let digest = xxh3_128_with_seed(&text.split_off(start), outline.attachments);
        append_line(format!("{digest:032x}").as_bytes(), text);
    }
}

fn append_line(line: &[u8], text: &mut Vec<u8>) {
    text.extend_from_slice(line);
    text.push(b'\n');
}

impl<'a> Page<'a> {
    fn new(outline: &'a Outline) -> Self {
        let headline = find_headline(outline);
        let roles = find_roles(outline, headline);
        let blocks = outline.blocks.iter().zip(&roles);
        let prose = Totals::new(blocks.map(|(block, role)| match role {
            Role::Prose => block.len.into(),
            _ => 0,
        }));
        Self {
            outline,
            headline,
            roles,
            prose,
        }
    }

    fn len(&self, block: usize) -> i64 {
        self.outline.blocks[block].len.into()
    }

    fn total_len(&self, counts: impl Fn(usize) -> bool) -> i64 {
        let blocks = (0..self.roles.len()).filter(|&block| counts(block));
        blocks.map(|block| self.len(block)).sum()
    }

    fn is_prose_of(&self, least_len: i64, block: usize) -> bool {
        self.roles[block] == Role::Prose && self.len(block) >= least_len
    }

    /// Running totals of what each block is `worth`.
    fn totals(&self, worth: impl Fn(&Block, Role) -> i64) -> Totals {
        let blocks = self.outline.blocks.iter().zip(&self.roles);
        Totals::new(blocks.map(|(block, &role)| worth(block, role)))
    }

    /// The blocks of each element within `outer`. An element comes before those inside it, and
    /// after those that follow it, so the last of several equals is the first and innermost.
    fn elements_in(&self, outer: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let all = self
            .outline
            .elements
            .iter()
            .rev()
            .map(|element| element.blocks.clone());
        all.filter(|blocks| outer.start <= blocks.start && blocks.end <= outer.end)
    }

    /// The outermost `main` or `article` around the headline that has content, or else the page.
    fn container(&self) -> Range<usize> {
        let elements = self.outline.elements.iter().rev();
        let mut containers = elements.filter(|element| element.is_container);
        let found = containers.find(|element| {
            self.headline
                .is_some_and(|headline| element.blocks.contains(&headline))
                && self.prose.of(&element.blocks) >= LEAST_CONTENT_LEN
        });
        found.map_or(0..self.roles.len(), |element| element.blocks.clone())
    }

    fn find_core(&self) -> Range<usize> {
        let mut core = self.richest_element();
        core = self.without_wrappers(core);
        core = self.without_teasers(core);
        core = self.without_short_ends(core);
        core = self.with_opening(core);
        self.up_to_long_break(core)
    }

    /// The element with the most prose, and the fewest links and least furniture.
    fn richest_element(&self) -> Range<usize> {
        const COST_OF_LINKS: i64 = 5;
        const MAX_COST_OF_FURNITURE: i64 = 20;

        let worth = self.totals(|block, role| match role {
            Role::Prose => block.plain_len(),
            Role::Links => -COST_OF_LINKS,
            Role::Furniture | Role::Aside | Role::Comment => {
                -MAX_COST_OF_FURNITURE.min(i64::from(block.len) / 5)
            }
        });
        let richest = self
            .elements_in(&self.container())
            .max_by_key(|blocks| worth.of(blocks));
        richest.unwrap_or_default()
    }

    /// The smallest element that has most of the core's prose, and little of it before.
    fn without_wrappers(&self, core: Range<usize>) -> Range<usize> {
        const LEAST_PERCENT: i64 = 60;
        const MAX_PERCENT_BEFORE: i64 = 30;

        let whole = self.prose.of(&core);
        let has_most = |blocks: &Range<usize>| {
            100 * self.prose.of(blocks) >= LEAST_PERCENT * whole
                && 100 * self.prose.of(&(core.start..blocks.start)) <= MAX_PERCENT_BEFORE * whole
        };
        let smallest = self
            .elements_in(&core)
            .filter(has_most)
            .min_by_key(Range::len);
        smallest.unwrap_or(core)
    }

    /// A long article may be followed by even more summaries of others, each under a link. With
    /// links at a high cost, the article alone is worth more than the whole.
    fn without_teasers(&self, core: Range<usize>) -> Range<usize> {
        const COST_PER_LETTER_OF_LINKS: i64 = 5;
        const LEAST_ARTICLE_LEN: i64 = 1000;
        /// The article has this share of the prose, and at most this share of its own comes before.
        const PERCENT: i64 = 20;

        let worth = self.totals(|block, role| match role {
            Role::Prose => block.plain_len(),
            Role::Links => -COST_PER_LETTER_OF_LINKS * i64::from(block.len),
            Role::Furniture | Role::Aside | Role::Comment => 0,
        });
        let least_len = LEAST_ARTICLE_LEN.max(self.prose.of(&core) * PERCENT / 100);
        let may_be_article = |blocks: &Range<usize>| {
            let len = self.prose.of(blocks);
            len >= least_len && 100 * self.prose.of(&(core.start..blocks.start)) <= PERCENT * len
        };
        let articles = self.elements_in(&core).filter(may_be_article);
        articles
            .max_by_key(|blocks| worth.of(blocks))
            .unwrap_or(core)
    }

    fn without_short_ends(&self, core: Range<usize>) -> Range<usize> {
        /// A table or a poem has nothing but short lines.
        const MAX_PERCENT: i64 = 5;

        let limit = self.prose.of(&core) * MAX_PERCENT / 100;
        let may_cut = |block: usize, cut: Range<usize>| {
            !self.is_prose_of(SHORT_LEN, block) && self.prose.of(&cut) < limit
        };
        let Range { mut start, mut end } = core;
        while start < end && may_cut(start, core.start..start + 1) {
            start += 1;
        }
        while start < end && may_cut(end - 1, end - 1..core.end) {
            end -= 1;
        }
        start..end
    }

    /// Much prose between the headline and the core may be the real content.
    fn with_opening(&self, core: Range<usize>) -> Range<usize> {
        const MAX_LEN_LEFT_OUT: i64 = 1000;
        const MAX_PERCENT_LEFT_OUT: i64 = 15;

        let Some(headline) = self.headline.filter(|&headline| headline < core.start) else {
            return core;
        };
        let limit = MAX_LEN_LEFT_OUT.min(self.prose.of(&core) * MAX_PERCENT_LEFT_OUT / 100);
        if self.prose.of(&(headline + 1..core.start)) > limit {
            return headline..core.end;
        }
        core
    }

    /// Content that has begun does not go on after a long stretch of links and furniture.
    fn up_to_long_break(&self, core: Range<usize>) -> Range<usize> {
        const LONG_BREAK_LEN: i64 = 1500;
        const SENTENCE_LEN: i64 = 60;

        let mut break_len = 0;
        for block in core.clone() {
            if self.is_prose_of(SENTENCE_LEN, block) {
                break_len = 0;
            } else if self.roles[block] != Role::Prose {
                break_len += self.len(block);
            }
            let has_begun = self.prose.of(&(core.start..block)) >= 2 * LEAST_CONTENT_LEN;
            if break_len > LONG_BREAK_LEN && has_begun {
                return core.start..block;
            }
        }
        core
    }

    /// Marks the headline and the core's content.
    fn choose_in(&self, core: Range<usize>) -> Vec<bool> {
        // Between two paragraphs, links and boxes are more often content than not.
        let is_paragraph = |&block: &usize| self.is_prose_of(PARAGRAPH_LEN, block);
        let first_paragraph = core.clone().find(is_paragraph).unwrap_or(0);
        let body = first_paragraph..core.clone().rfind(is_paragraph).unwrap_or(0);

        let mut is_chosen = vec![false; self.roles.len()];
        for block in core {
            is_chosen[block] = match self.roles[block] {
                Role::Prose => true,
                Role::Links | Role::Furniture => body.contains(&block),
                Role::Aside | Role::Comment => false,
            };
        }
        if let Some(headline) = self.headline {
            is_chosen[headline] = true;
        }
        is_chosen
    }
}
