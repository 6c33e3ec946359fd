//! Tells from the first records whether the field options can be right.

use std::collections::{BTreeMap, BTreeSet};

use super::batch::Batch;
use super::parser::Parser;
use super::problems::{FIRST_RECORDS, RecordProblem};
use crate::dedup::Status;
use crate::failure::{Failure, Result};
use crate::format::record::ProblemKind;

const MAX_FIELDS_SHOWN: usize = 40;

/// What the first records of a job, or of one input, have shown.
#[derive(Default)]
pub(super) struct FirstRecords {
    count: usize,
    unreadable: usize,
    any_sketched: bool,
    /// Whether some text can have paragraphs cut, and whether some cannot.
    any_cuttable: bool,
    any_uncuttable: bool,
    /// By the name of the option.
    named_fields: BTreeMap<&'static str, FieldSighting>,
    text_fields_found: u64,
    fields_seen: BTreeSet<String>,
    /// The first of each kind, as a message.
    problems: BTreeMap<ProblemKind, String>,
}

struct FieldSighting {
    path: String,
    is_in_any_record: bool,
}

impl FirstRecords {
    /// For records that an earlier pass has found usable.
    pub(super) fn known_to_be_good() -> Self {
        Self {
            count: FIRST_RECORDS,
            any_sketched: true,
            text_fields_found: u64::MAX,
            ..Self::default()
        }
    }

    pub(super) fn is_complete(&self) -> bool {
        self.count == FIRST_RECORDS
    }

    pub(super) fn any_sketched(&self) -> bool {
        self.any_sketched
    }

    pub(super) fn has_problem(&self, kind: ProblemKind) -> bool {
        self.problems.contains_key(&kind)
    }

    pub(super) fn observe(&mut self, batch: &Batch, parser: &Parser) {
        let records = &batch.records;
        let mut observed = 0;
        for record in &records.all {
            if self.is_complete() {
                break;
            }
            observed += 1;
            self.count += usize::from(record.status != Status::NoDocument);
            self.unreadable += usize::from(record.status == Status::Unreadable);
            self.any_sketched |= record.status == Status::New;
        }
        for sketched in records
            .sketched
            .iter()
            .take_while(|one| one.record < observed)
        {
            for field in parser.named_fields(records, sketched) {
                let unseen = || FieldSighting {
                    path: field.path.into(),
                    is_in_any_record: false,
                };
                let sighting = self.named_fields.entry(field.option).or_insert_with(unseen);
                sighting.is_in_any_record |= field.is_present;
            }
        }
        let with_texts = records.sketched.iter().zip(&records.paragraphs.texts);
        for (_, text) in with_texts.take_while(|(one, _)| one.record < observed) {
            self.any_cuttable |= text.is_cuttable;
            self.any_uncuttable |= !text.is_cuttable;
        }
        self.text_fields_found |= records.text_fields_found;
        self.fields_seen.extend(records.fields_seen.iter().cloned());
        let problems = records.problems.iter();
        for problem in problems.filter(|found| found.problem.kind != ProblemKind::Undecoded) {
            self.problems
                .entry(problem.problem.kind)
                .or_insert_with(|| describe(batch, problem));
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        // A few blank texts among unreadable records do not show that the text field is right.
        if !self.any_sketched && 2 * self.unreadable > self.count {
            return Err(Failure::Failed(self.explain_unusable()));
        }
        for (option, sighting) in &self.named_fields {
            if !sighting.is_in_any_record {
                return Err(Failure::Failed(
                    self.explain_missing(option, &sighting.path),
                ));
            }
        }
        Ok(())
    }

    /// One odd record is only warned of. If all are so, `--paragraphs` would do nothing.
    pub(super) fn check_cuttable(&self) -> Result<()> {
        match self.problems.get(&ProblemKind::Uncuttable) {
            Some(problem) if self.any_uncuttable && !self.any_cuttable => {
                Err(Failure::Failed(problem.clone()))
            }
            _ => Ok(()),
        }
    }

    /// A mistyped field among several would leave records to match by the others alone.
    pub(super) fn check_text_fields(&self, parser: &Parser) -> Result<()> {
        match parser.missing_text_field(self.text_fields_found) {
            Some(path) if self.any_sketched => {
                Err(Failure::Failed(self.explain_missing("--text-field", path)))
            }
            _ => Ok(()),
        }
    }

    fn explain_unusable(&self) -> String {
        let problem = self.problems.values().next().map_or("", String::as_str);
        let fact = format!("{} is usable ({problem})", self.none_of_them());
        if self.fields_seen.is_empty() {
            format!(
                "{fact}. It was read as JSON Lines; \
                 for CSV, TSV or plain lines of text, give --format"
            )
        } else if self.has_problem(ProblemKind::BadNumbers)
            || self.has_problem(ProblemKind::OtherNotation)
        {
            fact
        } else {
            format!(
                "{fact}. Fields seen: {}. Name the text with --text-field",
                self.field_list()
            )
        }
    }

    fn explain_missing(&self, option: &str, path: &str) -> String {
        let cause = match self.problems.get(&ProblemKind::NoTime) {
            Some(cause) if option == "--time-field" => format!(" ({cause})"),
            _ => String::new(),
        };
        format!(
            "{} has a usable `{path}`{cause}. Fields seen: {}. Correct {option}",
            self.none_of_them(),
            self.field_list()
        )
    }

    fn none_of_them(&self) -> String {
        let first = if self.is_complete() { "first " } else { "" };
        format!("none of the {first}{} records", self.count)
    }

    fn field_list(&self) -> String {
        let names = self.fields_seen.iter().take(MAX_FIELDS_SHOWN);
        names
            .map(|name| format!("`{name}`"))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

/// A problem as `FILE:LINE: CAUSE`.
pub(super) fn describe(batch: &Batch, problem: &RecordProblem) -> String {
    format!(
        "{}:{}: {}",
        batch.input.name,
        batch.line(problem.record),
        problem.problem.cause
    )
}
