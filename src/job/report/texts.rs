//! Reads again the few texts that the report shows. Nothing else keeps a record's text.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use super::findings::{Findings, NamedRecord, Passage};
use crate::engine::Location;
use crate::failure::Result;
use crate::format::chunker::Chunk;
use crate::format::encoding::lenient_text;
use crate::format::input::{InputPath, Opener};
use crate::format::record::{Parsed, RecordSpan};
use crate::pipeline::Parser;

const MAX_TEXT_BYTES: usize = 100_000;

/// How many characters are shown on each side of a passage, and the most that are shown of it.
const CONTEXT_CHARACTERS: usize = 160;
const MAX_PASSAGE_CHARACTERS: usize = 4000;

/// A passage in its context.
#[derive(Default)]
pub(super) struct Excerpt {
    pub before: String,
    pub passage: String,
    pub after: String,
}

impl Excerpt {
    fn of(text: &str, characters: &Range<usize>) -> Self {
        let part =
            |start: usize, len: usize| text.chars().skip(start).take(len).collect::<String>();
        let start = characters.start.saturating_sub(CONTEXT_CHARACTERS);
        let mut excerpt = Self {
            before: part(start, characters.start - start),
            passage: part(
                characters.start,
                characters.len().min(MAX_PASSAGE_CHARACTERS),
            ),
            after: part(characters.end, CONTEXT_CHARACTERS + 1),
        };
        if start > 0 {
            excerpt.before.insert(0, '…');
        }
        if characters.len() > MAX_PASSAGE_CHARACTERS {
            excerpt.passage.push('…');
        }
        if excerpt.after.chars().count() > CONTEXT_CHARACTERS {
            excerpt.after.push('…');
        }
        excerpt
    }
}

/// The text that a passage's place counts in.
#[derive(Clone, Copy)]
enum Within {
    ComparedText,
    /// The field that is cut, without any title.
    Body,
}

pub(super) struct Texts<'a> {
    wanted: BTreeSet<Location>,
    found: HashMap<Location, String>,
    passages: Vec<(&'a Passage, Within)>,
    /// By a passage's location and start.
    excerpts: HashMap<(Option<Location>, usize), Excerpt>,
}

impl<'a> Texts<'a> {
    pub(super) fn wanted_by(findings: &'a Findings) -> Self {
        let contained = findings
            .contained
            .items()
            .map(|one| (one, Within::ComparedText));
        let cuts = findings.cuts.items().map(|one| (one, Within::Body));
        Self {
            wanted: findings.locations_shown(),
            found: HashMap::new(),
            passages: contained.chain(cuts).collect(),
            excerpts: HashMap::new(),
        }
    }

    pub(super) fn excerpt(&self, passage: &Passage) -> Option<&Excerpt> {
        self.excerpts
            .get(&(passage.pair.copy.location, passage.characters.start))
    }

    /// `body` is `None` where the record's text is not one string.
    fn keep(&mut self, location: Location, text: &str, body: Option<&str>) {
        self.found
            .insert(location, start_of(text, MAX_TEXT_BYTES).into());
        for (Passage { pair, characters }, within) in &self.passages {
            if pair.copy.location == Some(location) {
                let whole = match within {
                    Within::ComparedText => text,
                    Within::Body => body.unwrap_or(text),
                };
                self.excerpts.insert(
                    (Some(location), characters.start),
                    Excerpt::of(whole, characters),
                );
            }
        }
    }

    /// Empty if it was not found.
    pub(super) fn of(&self, record: &NamedRecord) -> &str {
        let text = record
            .location
            .and_then(|location| self.found.get(&location));
        text.map_or("", String::as_str)
    }

    pub(super) fn read(
        &mut self,
        inputs: &[InputPath],
        opener: &Opener,
        parser: &Parser,
    ) -> Result<()> {
        for path in inputs {
            let last_wanted = self
                .wanted
                .iter()
                .rfind(|location| location.input() == path.number);
            if let Some(&last_wanted) = last_wanted {
                self.read_up_to(last_wanted.line(), path, opener, parser)?;
            }
        }
        Ok(())
    }

    fn read_up_to(
        &mut self,
        last_line: u64,
        path: &InputPath,
        opener: &Opener,
        parser: &Parser,
    ) -> Result<()> {
        let (input, mut chunker) = opener.open(path, &parser.selector)?;
        let mut chunk = Chunk::default();
        let mut content = parser.content_reader(&input);
        let mut repaired = String::new();
        let mut first_line = input.lines_skipped + 1;
        while first_line <= last_line {
            chunk.clear();
            let end = chunker.fill(&mut chunk);
            let loaded = chunk.load();
            let keep_if_wanted = |span: RecordSpan, parsed: Parsed| {
                let location = Location::new(path.number, first_line + u64::from(span.line));
                if let Parsed::Record(values) = parsed
                    && self.wanted.contains(&location)
                {
                    let text = content.text(values).unwrap_or_default();
                    let body = parser.selector.body(values);
                    let body = body.map(|body| lenient_text(body.bytes, &mut repaired));
                    self.keep(location, text, body);
                }
            };
            let lines = input.for_each_record(
                &chunk,
                &parser.selector,
                parser.max_record_size,
                keep_if_wanted,
            );
            first_line += u64::from(lines);
            if end.is_some() || loaded.is_err() {
                break;
            }
        }
        Ok(())
    }
}

/// As many whole characters as fit.
pub(super) fn start_of(text: &str, max_bytes: usize) -> &str {
    let end = (0..=max_bytes.min(text.len())).rfind(|&end| text.is_char_boundary(end));
    &text[..end.unwrap_or(0)]
}
