//! What the parsing stage is told of a job: which fields to read, and what to make of them.

use super::content::{ContentReader, bad_numbers};
use super::keep::{Keep, Rank};
use super::passages::Sought;
use super::problems::{RecordProblem, WARNINGS_PER_KIND};
use super::records::{ParsedRecords, SketchedRecord};
use crate::Sketcher;
use crate::dedup::Status;
use crate::engine::{CheckedSettings, ContentKind, Scope, Timestamp};
use crate::format::fields::{FieldContent, FieldPaths, FieldSelector};
use crate::format::input::Input;

pub(crate) struct Parser {
    pub selector: FieldSelector,
    pub sketcher: Sketcher,
    pub keep: Keep,
    pub max_record_size: usize,
    /// How many problems of each kind are described in a batch. The others only get a status.
    pub problems_described: usize,
    /// In a run it stands in for the clock, so that a repeat gives the same verdicts.
    pub run_time: Option<Timestamp>,
    /// For `--contains`, once the reference set has been read.
    pub sought: Option<Sought>,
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
            sought: None,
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
