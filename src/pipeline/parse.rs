//! The parsing stage: a chunk becomes records and sketches.

use std::collections::BTreeMap;
use std::time::Instant;

use super::batch::Batch;
use super::content::{ContentReader, bad_numbers};
use super::keep::{Keep, Rank};
use super::problems::{FIRST_RECORDS, RecordProblem, WARNINGS_PER_KIND};
use super::records::{ParsedRecord, ParsedRecords, SketchedRecord};
use crate::Sketcher;
use crate::dedup::Status;
use crate::engine::{
    BufferedId, CheckedSettings, ContentKind, Id, Scope, SketchWorker, Sketching, Timestamp,
};
use crate::failure::excerpt;
use crate::format::chunker::InputEnd;
use crate::format::encoding::{Decoding, lenient_text};
use crate::format::fields::{
    FieldContent, FieldPaths, FieldSelector, FieldValues, Value, ValueKind,
};
use crate::format::input::Input;
use crate::format::record::{Parsed, Problem, ProblemKind, RecordSpan};
use crate::format::{json, time};

pub(crate) struct Parser {
    pub selector: FieldSelector,
    pub sketcher: Sketcher,
    pub keep: Keep,
    pub max_record_size: usize,
    /// How many problems of each kind are described in a batch. The others only get a status.
    pub problems_described: usize,
    /// In a run it stands in for the clock, so that a repeat gives the same verdicts.
    pub run_time: Option<Timestamp>,
}

/// A field other than the text that an option names.
pub(super) struct NamedField<'a> {
    pub option: &'static str,
    pub path: &'a str,
    /// Whether the record in question has a usable value in it.
    pub is_present: bool,
}

impl Parser {
    pub(crate) fn new(
        settings: &CheckedSettings,
        fields: FieldPaths,
        keep: Keep,
        max_record_size: usize,
    ) -> Self {
        let fields = FieldPaths {
            score: keep.score_field().cloned(),
            ..fields
        };
        Self {
            selector: FieldSelector::new(fields),
            sketcher: Sketcher::for_engine(settings),
            keep,
            max_record_size,
            // The last one says that the rest are only counted.
            problems_described: WARNINGS_PER_KIND + 1,
            run_time: None,
        }
    }

    pub(crate) fn fields(&self) -> &FieldPaths {
        &self.selector.fields
    }

    /// The kind of the records, as far as it is known before any is read.
    pub(crate) fn content_kind(&self) -> ContentKind {
        match self.fields().content {
            FieldContent::Text | FieldContent::Html => ContentKind::Text,
            FieldContent::Vector | FieldContent::Sketch => ContentKind::Unknown,
        }
    }

    /// The time of records that arrive now. `None` if they bring their own.
    pub(crate) fn clock_time(&self) -> Option<Timestamp> {
        if self.fields().time.is_some() {
            return None;
        }
        Some(self.run_time.unwrap_or_else(Timestamp::now))
    }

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
        let mut builder = RecordBuilder::new(self, input, records);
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

    pub(crate) fn content_reader(&self, input: &Input) -> ContentReader<'_> {
        ContentReader::new(&self.selector, self.sketcher.settings(), input.encoding)
    }

    /// Of several text fields that were given, the first whose bit is not in `found`.
    pub(super) fn missing_text_field(&self, found: u64) -> Option<&str> {
        let given = &self.fields().text;
        let first_missing = given.get(found.trailing_ones() as usize)?;
        (given.len() > 1).then_some(first_missing)
    }

    pub(super) fn named_fields(
        &self,
        records: &ParsedRecords,
        sketched: &SketchedRecord,
    ) -> impl Iterator<Item = NamedField<'_>> {
        let fields = self.fields();
        let all = [
            (
                "--id-field",
                &fields.id,
                records.all[sketched.record].id.is_some(),
            ),
            ("--time-field", &fields.time, sketched.time.is_some()),
            (
                "--scope-field",
                &fields.scope,
                sketched.scope != Scope::NONE,
            ),
            ("--keep", &fields.score, sketched.rank != Rank::NONE),
        ];
        all.into_iter().filter_map(|(option, path, is_present)| {
            Some(NamedField {
                option,
                path: path.as_deref()?,
                is_present,
            })
        })
    }

    /// Makes each vector unreadable whose length is not that of the first ever seen. Returns the
    /// kind of all records so far, given that of the `earlier` ones.
    pub(crate) fn refuse_odd_vectors(
        &self,
        records: &mut ParsedRecords,
        earlier: ContentKind,
    ) -> ContentKind {
        if self.fields().content != FieldContent::Vector {
            return earlier;
        }
        let kind_of = |sketched: &SketchedRecord| ContentKind::Vector {
            len: sketched.vector_len.unwrap_or(0) as usize,
        };
        let mut kind = earlier;
        let mut any_refused = false;
        for sketched in &records.sketched {
            match kind.joined_by(kind_of(sketched)) {
                Ok(joined) => kind = joined,
                Err(error) => {
                    let record = sketched.record;
                    records.all[record].status = Status::Unreadable;
                    records.problems.push(RecordProblem {
                        record,
                        problem: bad_numbers(error),
                    });
                    any_refused = true;
                }
            }
        }
        if any_refused {
            records.retain_sketched(|sketched| kind_of(sketched) == kind);
            records.problems.sort_by_key(|problem| problem.record);
        }
        kind
    }
}

/// Fills the records of one batch.
struct RecordBuilder<'a> {
    parser: &'a Parser,
    records: &'a mut ParsedRecords,
    worker: SketchWorker<'a>,
    content: ContentReader<'a>,
    /// Room for an id that is not UTF-8.
    repaired_id: String,
    problem_counts: BTreeMap<ProblemKind, usize>,
}

impl<'a> RecordBuilder<'a> {
    fn new(parser: &'a Parser, input: &Input, records: &'a mut ParsedRecords) -> Self {
        Self {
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
                self.sketch(values)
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
    fn sketch(&mut self, values: &FieldValues) -> Result<Status, Problem> {
        let Parser { selector, keep, .. } = self.parser;
        let scope = selector
            .scope(values)
            .map_or(Scope::NONE, |scope| Scope::named(scope.bytes));
        let Some(content) = self.content.read(values)? else {
            return Ok(self.empty_in(scope));
        };
        let sketching = self
            .worker
            .append(content, scope, &mut self.records.sketches);
        if sketching.map_err(bad_numbers)? == Sketching::Blank {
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
