//! Reads again the few texts that the report shows. Nothing else keeps a record's text.

use std::collections::{BTreeSet, HashMap};

use super::findings::NamedRecord;
use crate::engine::Location;
use crate::failure::Result;
use crate::format::chunker::Chunk;
use crate::format::input::{InputPath, Opener};
use crate::format::record::{Parsed, RecordSpan};
use crate::pipeline::Parser;

const MAX_TEXT_BYTES: usize = 100_000;

pub(super) struct Texts {
    wanted: BTreeSet<Location>,
    found: HashMap<Location, String>,
}

impl Texts {
    pub(super) fn at(wanted: BTreeSet<Location>) -> Self {
        Self {
            wanted,
            found: HashMap::new(),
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
                    self.found
                        .insert(location, start_of(text, MAX_TEXT_BYTES).into());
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
