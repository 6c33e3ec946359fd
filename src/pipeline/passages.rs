//! The part of parsing that looks inside a text, for `--contains` and `--paragraphs`.

use std::ops::Range;
use std::sync::Arc;

use super::records::ParsedRecords;
use crate::Sketcher;
use crate::engine::SketchWorker;
use crate::format::chunker::Chunk;
use crate::format::cutting::StoredText;
use crate::format::encoding::{Decoding, TextEncoding, comparable_text, lenient_text};
use crate::format::fields::{FieldSelector, FieldValues};
use crate::format::input::Input;
use crate::format::layout::Layout;
use crate::format::record::{Problem, ProblemKind};
use crate::passage::{
    Containment, ContainmentSearch, ParagraphSplitter, ReferenceTexts, TextToSplit,
};

/// The reference records that texts are searched for.
#[derive(Clone)]
pub(crate) struct Sought {
    pub references: Arc<ReferenceTexts>,
    /// Whether records are compared with nothing else, and so need no sketches.
    pub is_all: bool,
    /// Whether any output may say where in a text one stands.
    pub needs_places: bool,
}

/// What is left to do for a record once it has been searched.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Remaining {
    /// It needs its sketch.
    Sketching,
    /// Its verdict is known, and it only has to hold its place among the sketches.
    Nothing,
    /// It is blank.
    Empty,
}

/// Searches the records of one chunk for the reference records.
pub(super) struct ReferenceFinder<'a> {
    search: ContainmentSearch<'a>,
    selector: &'a FieldSelector,
    without_match: Remaining,
}

impl<'a> ReferenceFinder<'a> {
    pub(super) fn new(sought: &'a Sought, selector: &'a FieldSelector) -> Self {
        let mut search = ContainmentSearch::new(&sought.references);
        if !sought.needs_places {
            search.skip_places();
        }
        Self {
            search,
            selector,
            without_match: if sought.is_all {
                Remaining::Nothing
            } else {
                Remaining::Sketching
            },
        }
    }

    /// For the record that is next to be added to `records`.
    pub(super) fn search(
        &mut self,
        text: &str,
        values: &FieldValues,
        records: &mut ParsedRecords,
    ) -> Remaining {
        let in_text = self.search.find(text);
        let is_blank = self.search.was_blank();
        match in_text.or_else(|| self.find_in_left_out_parts(values)) {
            Some(containment) => {
                let position = records.sketched.len();
                records.containments.found.push((position, containment));
                Remaining::Nothing
            }
            None if is_blank => Remaining::Empty,
            None => self.without_match,
        }
    }

    /// A chat is compared without its system turns and its background, but an item may be in those.
    /// There it has no place in the compared text.
    fn find_in_left_out_parts(&mut self, values: &FieldValues) -> Option<Containment> {
        let all_strings = self.selector.all_strings(values)?;
        let found = self
            .search
            .find(lenient_text(&all_strings, &mut String::new()))?;
        Some(Containment {
            characters: 0..0,
            ..found
        })
    }
}

/// Finds the paragraphs of the records in one chunk.
pub(super) struct ParagraphReader<'a> {
    splitter: ParagraphSplitter,
    input: &'a Input,
    chunk: &'a Chunk,
    selector: &'a FieldSelector,
    repaired_body: String,
    repaired_title: String,
}

impl<'a> ParagraphReader<'a> {
    pub(super) fn new(
        sketcher: &'a Sketcher,
        selector: &'a FieldSelector,
        input: &'a Input,
        chunk: &'a Chunk,
    ) -> Self {
        Self {
            splitter: ParagraphSplitter::new(sketcher),
            input,
            chunk,
            selector,
            repaired_body: String::new(),
            repaired_title: String::new(),
        }
    }

    /// Adds the text of the record that `worker` has just sketched, which is at `range` in the
    /// chunk. After a problem it has no paragraphs, and is compared only as a whole.
    pub(super) fn add(
        &mut self,
        values: &FieldValues,
        range: Range<usize>,
        worker: &mut SketchWorker,
        records: &mut ParsedRecords,
    ) -> Result<(), Problem> {
        let position = records.paragraphs.texts.len();
        if records.containments.at(position).is_some() {
            // It is dropped, so it has not even been sketched.
            let is_cuttable = true;
            records.paragraphs.push_whole(0, is_cuttable);
            return Ok(());
        }
        let mut uncuttable = |kind: ProblemKind, bytes: usize, cause: &str| {
            let is_cuttable = false;
            records.paragraphs.push_whole(bytes, is_cuttable);
            Problem::new(
                kind,
                format!("--paragraphs cannot rewrite its text: {cause}"),
            )
        };
        let Some(body) = self.selector.body(values) else {
            let cause = "it is a chat or a list; name one string with --text-field";
            return Err(uncuttable(ProblemKind::Uncuttable, 0, cause));
        };
        let stored = StoredText {
            input: self.input,
            chunk: self.chunk,
            record: range,
            selector: self.selector,
            path: body.path,
        };
        if let Err(cause) = stored.check() {
            // Only in WARC may other records of the file fare better.
            let kind = match self.input.layout {
                Layout::Warc => ProblemKind::Uncuttable,
                _ => ProblemKind::Unsupported,
            };
            return Err(uncuttable(kind, body.bytes.len(), cause));
        }

        let may_be_legacy = self.input.encoding == TextEncoding::Unknown;
        let (text, decoding) = comparable_text(body.bytes, may_be_legacy, &mut self.repaired_body);
        if decoding == Decoding::Digested {
            // It gets a warning of its own.
            let is_cuttable = true;
            records.paragraphs.push_whole(body.bytes.len(), is_cuttable);
            return Ok(());
        }
        let title = lenient_text(body.title, &mut self.repaired_title);
        records.body_paths.push((position, body.path));
        let record = TextToSplit {
            text,
            title,
            scope: records.sketched[position].scope,
            was_last_sketched: title.is_empty(),
        };
        self.splitter.add(record, worker, &mut records.paragraphs);
        Ok(())
    }
}
