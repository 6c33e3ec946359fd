//! The parsing stage: a chunk becomes records and sketches.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use super::batch::Batch;
use super::content::{ContentReader, bad_numbers};
use super::parser::Parser;
use super::passages::{ParagraphReader, ReferenceFinder, Remaining};
use super::problems::{FIRST_RECORDS, RecordProblem};
use super::records::{ParsedRecord, ParsedRecords, SketchedRecord};
use crate::dedup::Status;
use crate::engine::{BufferedId, Content, Id, Scope, SketchWorker, Sketching, Timestamp};
use crate::failure::excerpt;
use crate::format::chunker::{Chunk, InputEnd};
use crate::format::encoding::{Decoding, lenient_text};
use crate::format::fields::{FieldValues, Value, ValueKind};
use crate::format::input::Input;
use crate::format::record::{Parsed, Problem, ProblemKind, RecordSpan};
use crate::format::{json, time};

impl Parser {
    pub(crate) fn parse(&self, batch: &mut Batch) {
        let started = Instant::now();
        if let Err(error) = batch.chunk.load() {
            batch.end = Some(InputEnd::Failed(error));
        }
        batch.times.load = started.elapsed();

        let Batch {
            input,
            chunk,
            records,
            ..
        } = batch;
        records.bring_into_cache();
        let mut builder = RecordBuilder::new(self, input, chunk, records);
        let visit = |span: RecordSpan, parsed: Parsed| {
            let is_first_chat = builder.records.all.is_empty()
                && matches!(parsed, Parsed::Record(values) if self.selector.is_chat(values));
            builder.add(span.clone(), parsed);
            if is_first_chat && !builder.records.sketched.is_empty() {
                builder.records.chat_fields = input.layout.field_names(chunk, &span);
            }
            if builder.is_last_early_and_lacking() {
                let names = input.layout.field_names(chunk, &span);
                builder
                    .records
                    .fields_seen
                    .extend(names.into_iter().take(FIRST_RECORDS));
            }
        };
        let lines = input.for_each_record(chunk, &self.selector, self.max_record_size, visit);
        records.lines = lines;
        records.bytes = chunk.size();
        batch.times.sketch = started.elapsed() - batch.times.load;
    }
}

/// Fills the records of one batch.
struct RecordBuilder<'a> {
    parser: &'a Parser,
    records: &'a mut ParsedRecords,
    worker: SketchWorker<'a>,
    content: ContentReader<'a>,
    finder: Option<ReferenceFinder<'a>>,
    paragraphs: Option<ParagraphReader<'a>>,
    /// Room for an id that is not UTF-8.
    repaired_id: String,
    problem_counts: BTreeMap<ProblemKind, usize>,
}

impl<'a> RecordBuilder<'a> {
    fn new(
        parser: &'a Parser,
        input: &'a Input,
        chunk: &'a Chunk,
        records: &'a mut ParsedRecords,
    ) -> Self {
        let sought = parser.sought.as_ref();
        records.containments.references = sought.map(|sought| Arc::clone(&sought.references));
        let paragraph_reader =
            || ParagraphReader::new(&parser.sketcher, &parser.selector, input, chunk);
        Self {
            finder: sought.map(|sought| ReferenceFinder::new(sought, &parser.selector)),
            paragraphs: parser.fields().has_paragraphs.then(paragraph_reader),
            parser,
            records,
            worker: parser.sketcher.worker(),
            content: parser.content_reader(input),
            repaired_id: String::new(),
            problem_counts: BTreeMap::new(),
        }
    }

    #[inline]
    fn add(&mut self, span: RecordSpan, parsed: Parsed) {
        let mut id = None;
        let mut is_fallback_id = false;
        let outcome = match parsed {
            Parsed::Record(values) => {
                let selector = &self.parser.selector;
                let mut value = selector.id(values);
                if value.is_none() {
                    value = selector.fallback_id(values);
                    is_fallback_id = value.is_some();
                }
                id = value.map(|value| self.store_id(value));
                if self.parser.fields().text.len() > 1 {
                    self.records.text_fields_found |= self.parser.selector.text_fields_in(values);
                }
                self.sketch(values, span.range.clone())
            }
            Parsed::Problem(problem) => Err(problem),
            Parsed::NoDocument => Ok(Status::NoDocument),
        };
        let status = outcome.unwrap_or_else(|problem| {
            self.note(problem);
            Status::Unreadable
        });
        self.records.all.push(ParsedRecord {
            span,
            status,
            id,
            is_fallback_id,
        });
    }

    /// Whether the last record may end up in a message about wrong field options.
    #[inline]
    fn is_last_early_and_lacking(&self) -> bool {
        let records = &*self.records;
        if records.all.len() > FIRST_RECORDS {
            return false;
        }
        let lacks_a_field = |sketched| {
            self.parser
                .named_fields(records, sketched)
                .any(|field| !field.is_present)
        };
        records
            .all
            .last()
            .is_some_and(|last| last.status == Status::Unreadable)
            || records.sketched.last().is_some_and(lacks_a_field)
            || self
                .parser
                .missing_text_field(records.text_fields_found)
                .is_some()
    }

    #[inline(always)]
    fn store_id(&mut self, value: Value) -> BufferedId {
        let text = lenient_text(value.bytes, &mut self.repaired_id);
        let is_json = value.kind == ValueKind::Json && json::is_valid(text);
        self.records.ids.push(if is_json {
            Id::Json(text)
        } else {
            Id::Text(text)
        })
    }

    #[inline(always)]
    fn sketch(&mut self, values: &FieldValues, range: Range<usize>) -> Result<Status, Problem> {
        let Parser { selector, keep, .. } = self.parser;
        let scope = selector
            .scope(values)
            .map_or(Scope::NONE, |scope| Scope::named(scope.bytes));
        let Some(content) = self.content.read(values)? else {
            return Ok(self.empty_in(scope));
        };
        let remaining = match (&mut self.finder, content) {
            (Some(finder), Content::Text(text) | Content::Symbols(text)) => {
                finder.search(text, values, self.records)
            }
            _ => Remaining::Sketching,
        };
        let sketches = &mut self.records.sketches;
        let sketching = match remaining {
            Remaining::Sketching => self
                .worker
                .append(content, scope, sketches)
                .map_err(bad_numbers)?,
            Remaining::Nothing => {
                self.worker.append_unused(sketches);
                Sketching::Done
            }
            Remaining::Empty => Sketching::Blank,
        };
        if sketching == Sketching::Blank {
            return Ok(self.empty_in(scope));
        }
        let sketched = SketchedRecord {
            record: self.records.all.len(),
            vector_len: content.kind().vector_len().map(|len| len as u32),
            scope,
            rank: keep.rank(content, || selector.score(values)),
            time: self.read_time(values),
        };
        self.records.sketched.push(sketched);
        if let Some(paragraphs) = &mut self.paragraphs
            && let Err(problem) = paragraphs.add(values, range, &mut self.worker, self.records)
        {
            self.note(problem);
        }
        if self.content.last_decoding == Decoding::Digested {
            let cause = "the text is not UTF-8, and its encoding is not clear; give --encoding";
            self.note(Problem::new(ProblemKind::Undecoded, cause));
        }
        Ok(Status::New)
    }

    /// The status of an empty record. Where ids are keys, its scope says which key it empties.
    fn empty_in(&mut self, scope: Scope) -> Status {
        if scope != Scope::NONE {
            let index = self.records.all.len();
            self.records.scopes_of_empty.insert(index, scope);
        }
        Status::Empty
    }

    /// A record without a usable time is still sketched, but the problem is noted.
    #[inline]
    fn read_time(&mut self, values: &FieldValues) -> Option<Timestamp> {
        let path = self.parser.fields().time.as_ref()?;
        let cause = match self.parser.selector.time(values) {
            None => format!("no `{path}` time field"),
            Some(value) => match str::from_utf8(value.bytes).ok().and_then(time::parse) {
                Some(millis) => return Some(Timestamp(millis)),
                None => format!(
                    "`{path}` is \"{}\", not a time such as 2024-01-31T12:00:00Z or 1706702400",
                    excerpt(value.bytes)
                ),
            },
        };
        self.note(Problem::new(ProblemKind::NoTime, cause));
        None
    }

    /// Notes a problem of the record that is being added.
    fn note(&mut self, problem: Problem) {
        let count = self.problem_counts.entry(problem.kind).or_default();
        *count += 1;
        if *count <= self.parser.problems_described {
            let record = self.records.all.len();
            self.records
                .problems
                .push(RecordProblem { record, problem });
        }
    }
}
