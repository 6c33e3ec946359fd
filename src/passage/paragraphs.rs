//! The paragraphs of some records that are long enough to be cut, with their sketches.

use std::ops::Range;

use super::MIN_TOKENS;
use super::lines::{self, Block, LineCut};
use crate::bytes::{ByteReader, put_list, put_word, put_words};
use crate::engine::{Scope, SketchWorker, Sketches, Sketching};
use crate::text::{TokenCounter, count_characters};
use crate::{Shape, Sketcher};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Paragraph {
    /// The position of its record.
    pub position: usize,
    /// Where it stands in the record's text field.
    pub characters: Range<usize>,
    first_line: u32,
    last_line: u32,
    /// The last line of the paragraph before it, however short that is.
    previous_line: Option<u32>,
    /// The first line of the paragraph after it.
    next_line: Option<u32>,
}

/// What is known of one record's text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SplitText {
    /// The numbers of its paragraphs.
    pub paragraphs: Range<usize>,
    pub characters: usize,
    /// Whether it would still be worth keeping without all those. If not, the rest is *scraps*.
    pub has_other_words: bool,
    /// Whether its field can be rewritten. If not, it has no paragraphs here.
    pub is_cuttable: bool,
}

/// A paragraph's *number* is its index among those of all the records.
#[derive(Default)]
pub(crate) struct Paragraphs {
    /// By position. Empty unless paragraphs are cut.
    pub texts: Vec<SplitText>,
    pub list: Vec<Paragraph>,
    /// One for each of `list`.
    pub sketches: Sketches,
}

impl Paragraphs {
    /// Keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.texts.clear();
        self.list.clear();
        self.sketches.clear();
    }

    /// Forgets the records from the position `len` on. Their sketches stay, and are never read.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.texts.truncate(len);
        self.list.retain(|paragraph| paragraph.position < len);
    }

    /// Adds a record that is only compared as a whole.
    pub(crate) fn push_whole(&mut self, characters: usize, is_cuttable: bool) {
        self.texts.push(SplitText {
            paragraphs: self.list.len()..self.list.len(),
            characters,
            has_other_words: true,
            is_cuttable,
        });
    }

    /// What to remove from one record's text, to be rid of these paragraphs of it.
    pub(crate) fn line_cuts(&self, numbers: &[usize]) -> Vec<LineCut> {
        let are_neighbours = |&one: &usize, &next: &usize| {
            self.list[one].next_line == Some(self.list[next].first_line)
        };
        let mut cuts = Vec::new();
        for run in numbers.chunk_by(are_neighbours) {
            let first = &self.list[run[0]];
            let last = &self.list[run[run.len() - 1]];
            cuts.push(match (first.previous_line, last.next_line) {
                (_, Some(to)) => LineCut::Starts {
                    from: first.first_line,
                    to,
                },
                (Some(from), None) => LineCut::Ends {
                    from,
                    to: last.last_line,
                },
                (None, None) => LineCut::Whole {
                    from: first.first_line,
                    to: last.last_line,
                },
            });
        }
        cuts
    }

    /// Writes all that belongs to the record at `position`.
    pub(crate) fn write(&self, position: usize, out: &mut Vec<u8>) {
        let put_line = |out: &mut Vec<u8>, line: Option<u32>| {
            put_word(out, line.map_or(u64::MAX, u64::from));
        };
        let text = &self.texts[position];
        put_word(out, text.characters as u64);
        out.push(text.has_other_words.into());
        out.push(text.is_cuttable.into());
        put_word(out, text.paragraphs.len() as u64);
        for number in text.paragraphs.clone() {
            let paragraph = &self.list[number];
            put_word(out, paragraph.characters.start as u64);
            put_word(out, paragraph.characters.end as u64);
            put_word(out, paragraph.first_line.into());
            put_word(out, paragraph.last_line.into());
            put_line(out, paragraph.previous_line);
            put_line(out, paragraph.next_line);
            put_words(out, self.sketches.get(number));
            put_list(out, self.sketches.shingles(number).iter().copied());
        }
    }

    /// Adds a record from what [`Paragraphs::write`] wrote.
    pub(crate) fn read(&mut self, reader: &mut ByteReader, shape: Shape) -> Option<()> {
        let as_line = |word: u64| u32::try_from(word).ok();
        let characters = reader.word()? as usize;
        let has_other_words = reader.byte()? != 0;
        let is_cuttable = reader.byte()? != 0;
        let first = self.list.len();
        for _ in 0..reader.word()? {
            self.list.push(Paragraph {
                position: self.texts.len(),
                characters: reader.word()? as usize..reader.word()? as usize,
                first_line: as_line(reader.word()?)?,
                last_line: as_line(reader.word()?)?,
                previous_line: as_line(reader.word()?),
                next_line: as_line(reader.word()?),
            });
            let sketch = reader.words(shape.word_count() as u64)?;
            self.sketches.push_words(sketch, reader.list()?);
        }
        self.texts.push(SplitText {
            paragraphs: first..self.list.len(),
            characters,
            has_other_words,
            is_cuttable,
        });
        Some(())
    }
}

pub(crate) struct TextToSplit<'a> {
    pub text: &'a str,
    /// It is compared with the text, but is in another field and always stays.
    pub title: &'a str,
    pub scope: Scope,
    /// Whether the worker has just sketched this very text.
    pub was_last_sketched: bool,
}

/// The buffers of one thread.
pub(crate) struct ParagraphSplitter {
    counter: TokenCounter,
    blocks: Vec<Block>,
}

impl ParagraphSplitter {
    pub(crate) fn new(sketcher: &Sketcher) -> Self {
        Self {
            counter: TokenCounter::new(sketcher.settings().tokenizing()),
            blocks: Vec::new(),
        }
    }

    /// Adds a record.
    pub(crate) fn add(
        &mut self,
        record: TextToSplit,
        worker: &mut SketchWorker,
        all: &mut Paragraphs,
    ) {
        let TextToSplit {
            text,
            title,
            scope,
            was_last_sketched,
        } = record;
        lines::split(text, &mut self.blocks);
        let first = all.list.len();
        let mut other_tokens = if title.is_empty() {
            0
        } else {
            self.counter.count(title)
        };
        let mut characters = CharacterOffsets::default();
        for (number, block) in self.blocks.iter().enumerate() {
            let paragraph = &text[block.bytes.clone()];
            // No token is shorter than a byte, and a rule of dashes is no paragraph.
            let may_be_long =
                paragraph.len() >= MIN_TOKENS && paragraph.chars().any(char::is_alphanumeric);
            let sketching = if !may_be_long {
                Sketching::Blank
            } else if was_last_sketched && self.blocks.len() == 1 {
                worker.append_last_as_paragraph(MIN_TOKENS, scope, &mut all.sketches)
            } else {
                worker.append_paragraph(paragraph, MIN_TOKENS, scope, &mut all.sketches)
            };
            if sketching == Sketching::Blank {
                if other_tokens < MIN_TOKENS {
                    other_tokens += self.counter.count(paragraph);
                }
                continue;
            }
            all.list.push(Paragraph {
                position: all.texts.len(),
                characters: characters.at(text, block.bytes.start)
                    ..characters.at(text, block.bytes.end),
                first_line: block.first_line,
                last_line: block.last_line,
                previous_line: self.blocks[..number].last().map(|block| block.last_line),
                next_line: self.blocks.get(number + 1).map(|block| block.first_line),
            });
        }
        all.texts.push(SplitText {
            paragraphs: first..all.list.len(),
            characters: characters.at(text, text.len()),
            has_other_words: other_tokens >= MIN_TOKENS,
            is_cuttable: true,
        });
    }
}

/// Turns rising offsets in bytes into offsets in characters.
#[derive(Default)]
struct CharacterOffsets {
    bytes: usize,
    characters: usize,
}

impl CharacterOffsets {
    fn at(&mut self, text: &str, offset: usize) -> usize {
        self.characters += count_characters(&text[self.bytes..offset]);
        self.bytes = offset;
        self.characters
    }
}
