//! Signs that the chosen blocks are not what tells a page from others of its site.

use std::ops::Range;

use super::{PARAGRAPH_LEN, Page, SHORT_LEN};
use crate::page::markup::Kind;
use crate::page::roles::Role;

/// Less content than this may well be a notice that all of a site's pages have.
const SHORT_CONTENT_LEN: i64 = 700;

impl Page<'_> {
    /// Whether the content is short, and more than its own length lies between it and the headline.
    pub(super) fn is_far_from_headline(&self, is_chosen: &[bool], chosen_len: i64) -> bool {
        let is_paragraph =
            |&block: &usize| is_chosen[block] && self.is_prose_of(PARAGRAPH_LEN, block);
        let first_paragraph = (0..is_chosen.len()).find(is_paragraph);
        let (Some(headline), Some(paragraph)) = (self.headline, first_paragraph) else {
            return false;
        };
        let between = headline.min(paragraph)..headline.max(paragraph);
        let distance = self.total_len(|block| !is_chosen[block] && between.contains(&block));
        chosen_len < SHORT_CONTENT_LEN.min(distance)
    }

    /// The core may be a blurb that many pages share, and the content a list, a form or a gallery.
    /// So if much was left out, a sample of it is added: enough to tell two pages apart, and too
    /// little to make them alike.
    pub(super) fn add_if_unclear(
        &self,
        core: &Range<usize>,
        is_chosen: &mut [bool],
        chosen_len: i64,
    ) {
        const TIMES_AS_MUCH_ON_PAGE: i64 = 3;
        const TIMES_AS_MUCH_IN_COMMENTS: i64 = 2;
        const PERCENT_IN_PARAGRAPHS: i64 = 5;
        const LEAST_PERCENT_OF_SECTION: i64 = 100;
        const LEAST_PERCENT_OF_ITEMS: i64 = 20;

        let is_short = chosen_len < SHORT_CONTENT_LEN;
        let section = self.section_of(core);
        let start = self.headline.unwrap_or(0).min(core.start);

        let is_left_out = |block: usize| block >= start && !is_chosen[block];
        let is_on_page = |block: usize| is_left_out(block) && self.roles[block] <= Role::Links;
        let is_paragraph =
            |block: usize| is_on_page(block) && self.is_prose_of(PARAGRAPH_LEN, block);
        let is_in_section = |block: usize| {
            is_left_out(block) && section.contains(&block) && self.roles[block] != Role::Comment
        };
        // A section that is the whole page includes its footer.
        let is_item = |block: usize| {
            section.len() < self.roles.len()
                && is_in_section(block)
                && self.roles[block] != Role::Furniture
        };
        // A short text may only invite the comments.
        let is_discussion =
            |block: usize| is_short && is_left_out(block) && self.roles[block] == Role::Comment;

        // Without a headline above it, nothing says that the core is the right paragraphs.
        let has_headline = self.headline.is_some_and(|headline| headline < core.end);
        let has_rival = !has_headline
            && 100 * self.total_len(is_paragraph) >= PERCENT_IN_PARAGRAPHS * chosen_len;
        let is_unclear = has_rival
            || self.is_under_listing(core, chosen_len)
            || self.total_len(is_on_page) >= TIMES_AS_MUCH_ON_PAGE * chosen_len
            || self.total_len(is_discussion) >= TIMES_AS_MUCH_IN_COMMENTS * chosen_len
            || self.total_len(is_in_section) >= limit_for(chosen_len, LEAST_PERCENT_OF_SECTION)
            || self.total_len(is_item) >= limit_for(chosen_len, LEAST_PERCENT_OF_ITEMS)
            || self.is_long_list(is_item, chosen_len);
        if !is_unclear {
            return;
        }

        let all = 0..self.roles.len();
        let left_out: Vec<usize> = all
            .filter(|&block| is_on_page(block) || is_in_section(block) || is_discussion(block))
            .collect();
        for role in Role::ALL {
            let mut blocks = left_out.clone();
            blocks.retain(|&block| self.roles[block] == role);
            self.add_sample(&blocks, chosen_len / 2, is_chosen);
        }
    }

    /// Whether many titles of other pages stand between the headline and the core, as in a shop.
    fn is_under_listing(&self, core: &Range<usize>, chosen_len: i64) -> bool {
        const LEAST_TITLE_LEN: i64 = 15;
        const FEWEST_TITLES: usize = 10;
        /// A longer text is an article, with a rail of links beside it.
        const LONGEST_BLURB: i64 = 1800;

        let between = self.headline.unwrap_or(core.start)..core.start;
        let is_title = |block: usize| {
            between.contains(&block)
                && self.roles[block] == Role::Links
                && self.len(block) >= LEAST_TITLE_LEN
        };
        between.clone().filter(|&block| is_title(block)).count() >= FEWEST_TITLES
            && chosen_len <= LONGEST_BLURB
    }

    /// Whether the items are a table, a gallery or a shop's shelf, however long the core is.
    fn is_long_list(&self, is_item: impl Fn(usize) -> bool, chosen_len: i64) -> bool {
        const FEWEST_FACTS: usize = 20;
        const LEAST_PERCENT: i64 = 30;

        let is_fact = |&block: &usize| is_item(block) && self.is_fact(block);
        self.container().len() < self.roles.len()
            && (0..self.roles.len()).filter(is_fact).count() >= FEWEST_FACTS
            && 100 * self.total_len(is_item) >= LEAST_PERCENT * chosen_len
    }

    /// Whether it is a cell, a caption or a price. The teasers under an article have none of these.
    fn is_fact(&self, block: usize) -> bool {
        let block = &self.outline.blocks[block];
        let is_currency = |sign: char| matches!(sign, '$' | '¢'..='¥' | '₠'..='⃀' | '￥' | '฿');
        let text = || String::from_utf8_lossy(self.outline.text_of(block));
        block.kind == Kind::Cell
            || (i64::from(block.len) < SHORT_LEN && text().contains(is_currency))
    }

    /// Chooses about `sample_len` letters. They are spread evenly, since the first may be a menu.
    fn add_sample(&self, blocks: &[usize], sample_len: i64, is_chosen: &mut [bool]) {
        const LONGEST_COMMENT_IN_SAMPLES: i64 = 4;

        let whole_len: i64 = blocks.iter().map(|&block| self.len(block)).sum();
        let mut passed_len = 0;
        let mut taken_len = 0;
        for &block in blocks {
            passed_len += self.len(block);
            let is_behind = taken_len * whole_len < passed_len * sample_len;
            // One long block that the whole site has could outweigh the content.
            let max_len = match self.roles[block] {
                Role::Comment => LONGEST_COMMENT_IN_SAMPLES * sample_len,
                _ => sample_len,
            };
            if is_behind && self.len(block) <= max_len {
                is_chosen[block] = true;
                taken_len += self.len(block);
            }
        }
    }

    /// The part of the page that the core belongs to: its container, or else the smallest element
    /// that has more than the core and the headline.
    fn section_of(&self, core: &Range<usize>) -> Range<usize> {
        let container = self.container();
        if container.len() < self.roles.len() {
            return container;
        }
        let content = self.headline.unwrap_or(core.start).min(core.start)..core.end;
        let has_more = |blocks: &Range<usize>| {
            blocks.start <= content.start && content.end <= blocks.end && *blocks != content
        };
        let smallest = self
            .elements_in(&container)
            .filter(has_more)
            .min_by_key(Range::len);
        smallest.unwrap_or(container)
    }
}

/// How much of a section may be left out. The longer the chosen text, the less likely it is to be
/// a blurb, and the more is allowed.
fn limit_for(chosen_len: i64, least_percent: i64) -> i64 {
    const MOST_PERCENT: i64 = 200;
    const LETTERS_PER_PERCENT: i64 = 5;

    let earned = (chosen_len - SHORT_CONTENT_LEN).max(0) / LETTERS_PER_PERCENT;
    chosen_len * MOST_PERCENT.min(least_percent + earned) / 100
}
