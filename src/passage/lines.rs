//! Splits a text into paragraphs, and says in lines what a cut removes.
//!
//! Here every carriage return and every line feed ends a *line*, so the two together have an empty
//! one between them. Those two characters can be found in any format and encoding. So a cut in
//! lines can be made in a record's own bytes, and no other byte needs to change.

use std::ops::Range;

use memchr::memchr2_iter;

/// A paragraph's place in its text.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Block {
    /// Without a line end before or after it.
    pub bytes: Range<usize>,
    pub first_line: u32,
    pub last_line: u32,
    follows_blank_line: bool,
}

/// What is removed from a text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LineCut {
    /// From the start of one line to the start of another: paragraphs, and the gap after them.
    Starts { from: u32, to: u32 },
    /// From the end of one line to the end of another: the last paragraphs, and the gap before them.
    Ends { from: u32, to: u32 },
    /// From the start of one line to the end of another: all paragraphs.
    Whole { from: u32, to: u32 },
}

/// Fills `blocks`. A paragraph ends at a blank line, or at a line end if the text has no blank line.
/// Those before and after all of it do not count.
pub(super) fn split(text: &str, blocks: &mut Vec<Block>) {
    blocks.clear();
    let bytes = text.as_bytes();
    let mut is_after_blank_line = false;
    let mut start = 0;
    let ends = memchr2_iter(b'\n', b'\r', bytes).chain([bytes.len()]);
    for (line, end) in (0..).zip(ends) {
        if !text[start..end].chars().all(char::is_whitespace) {
            blocks.push(Block {
                bytes: start..end,
                first_line: line,
                last_line: line,
                follows_blank_line: std::mem::take(&mut is_after_blank_line),
            });
        } else if !blocks.is_empty() && end < bytes.len() && &bytes[start - 1..=end] != b"\r\n" {
            is_after_blank_line = true;
        }
        start = end + 1;
    }
    if !blocks.iter().any(|line| line.follows_blank_line) {
        return;
    }
    blocks.dedup_by(|line, paragraph| {
        let goes_on = !line.follows_blank_line;
        if goes_on {
            paragraph.bytes.end = line.bytes.end;
            paragraph.last_line = line.last_line;
        }
        goes_on
    });
}

pub(crate) fn paragraphs_of(text: &str) -> impl Iterator<Item = &str> {
    let mut blocks = Vec::new();
    split(text, &mut blocks);
    blocks.into_iter().map(|block| &text[block.bytes])
}
