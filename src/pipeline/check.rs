//! Looks over batches in order, before they are decided on. It numbers their lines, warns of bad
//! records, and stops a job that cannot be right.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::batch::Batch;
use super::first_records::{FirstRecords, describe};
use super::parser::Parser;
use super::problems::{FIRST_RECORDS, OnError, WARNINGS_PER_KIND, Warn};
use crate::engine::ContentKind;
use crate::failure::{Failure, Result};
use crate::format::chunker::InputEnd;
use crate::format::input::{Input, InputPath};
use crate::format::layout::Layout;
use crate::format::record::{Problem, ProblemKind};
use crate::format::time;

pub(crate) struct InputChecker<'a> {
    parser: &'a Parser,
    on_error: OnError,
    warn: Warn,
    /// The number of the last input that it will see.
    last_input: Option<usize>,
    content_kind: ContentKind,
    has_seen_a_batch: bool,
    warning_counts: BTreeMap<ProblemKind, usize>,
    /// The lines of the current input so far, without its header.
    lines: u64,
    first_of_job: FirstRecords,
    first_of_input: FirstRecords,
    has_seen_a_record: bool,
    has_seen_a_sketch: bool,
    /// How many inputs were read as plain lines without being asked to.
    inputs_of_lines: usize,
    doubts_told: BTreeSet<Doubt>,
}

/// The kinds of warning that a job gets once.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    Layout,
    IgnoredFields,
}

impl<'a> InputChecker<'a> {
    /// `inputs` are all that it will see, and `content_kind` is what their records must agree with.
    pub(crate) fn new(
        parser: &'a Parser,
        on_error: OnError,
        warn: Warn,
        content_kind: ContentKind,
        inputs: &[InputPath],
    ) -> Self {
        Self {
            parser,
            on_error,
            warn,
            last_input: inputs.last().map(|input| input.number),
            content_kind,
            has_seen_a_batch: false,
            warning_counts: BTreeMap::new(),
            lines: 0,
            first_of_job: FirstRecords::default(),
            first_of_input: FirstRecords::default(),
            has_seen_a_record: false,
            has_seen_a_sketch: false,
            inputs_of_lines: 0,
            doubts_told: BTreeSet::new(),
        }
    }

    /// The kind of the records so far.
    pub(crate) fn content_kind(&self) -> ContentKind {
        self.content_kind
    }

    /// For a job that has learnt more of the kind since it made the checker.
    pub(crate) fn expect_content(&mut self, kind: ContentKind) {
        self.content_kind = kind;
    }

    /// For a job that goes on after usable records of this kind, which it will not see again.
    pub(crate) fn continue_after(&mut self, kind: ContentKind) {
        if kind != ContentKind::Unknown {
            self.content_kind = kind;
        }
        self.first_of_job = FirstRecords::known_to_be_good();
        self.has_seen_a_sketch = true;
    }

    /// For a second pass over the same records, whose warnings have been given.
    pub(crate) fn start_again_silently(&mut self) {
        self.warn = Arc::new(|_: &str| {});
        self.lines = 0;
    }

    /// After a failure, the batch is left with the records that may still be decided on and
    /// written.
    pub(crate) fn check(&mut self, batch: &mut Batch) -> Result<()> {
        self.content_kind = self
            .parser
            .refuse_odd_vectors(&mut batch.records, self.content_kind);
        batch.content_kind = self.content_kind;
        batch.lines_before = batch.input.lines_skipped + self.lines;
        self.lines += u64::from(batch.records.lines);

        if let Err(failure) = self.check_first_records(batch) {
            batch.records.truncate(0);
            return Err(failure);
        }
        if !self.has_seen_a_batch {
            self.has_seen_a_batch = true;
            self.warn_of_day_numbers(batch);
        }
        self.warn_of_ignored_fields(batch);
        self.has_seen_a_record |= !batch.records.all.is_empty();
        self.has_seen_a_sketch |= !batch.records.sketched.is_empty();
        let first = &self.first_of_job;
        batch.has_proven_options = first.is_complete() && first.any_sketched();
        self.report_problems(batch)?;
        self.check_end(batch)
    }

    /// For someone who reads only the start of each input. Returns whether enough of this one has
    /// been checked, and then expects the next.
    pub(super) fn leave_input_if_proven(&mut self) -> bool {
        let is_proven = self.first_of_input.is_complete();
        if is_proven {
            self.expect_next_input();
        }
        is_proven
    }

    fn expect_next_input(&mut self) {
        self.lines = 0;
        self.first_of_input = FirstRecords::default();
    }

    fn check_first_records(&mut self, batch: &Batch) -> Result<()> {
        let mut are_all_blank = false;
        for first in [&mut self.first_of_job, &mut self.first_of_input] {
            if first.is_complete() {
                continue;
            }
            first.observe(batch, self.parser);
            // Such records stop the job with a better message.
            let will_stop = first.has_problem(ProblemKind::TooLarge)
                || first.has_problem(ProblemKind::Unsupported);
            if first.is_complete() && !will_stop {
                first.check()?;
                are_all_blank |= !first.any_sketched();
            }
        }
        if self.first_of_input.is_complete() || batch.completes_input() {
            self.first_of_input.check_cuttable()?;
        }
        if self.first_of_job.is_complete() {
            self.first_of_job.check_text_fields(self.parser)?;
        }
        if are_all_blank {
            (self.warn)(&format!(
                "{}: the first {FIRST_RECORDS} records have no text; \
                 if it is in another field, give --text-field",
                batch.input.name
            ));
        }
        Ok(())
    }

    fn warn_once(&mut self, doubt: Doubt, warning: &str) {
        if self.doubts_told.insert(doubt) {
            (self.warn)(warning);
        }
    }

    /// The parts of a chat are guessed, and what tells its records apart may be in another field.
    fn warn_of_ignored_fields(&mut self, batch: &Batch) {
        let ignored = self
            .parser
            .selector
            .ignored_in_chat(&batch.records.chat_fields);
        if !ignored.is_empty() {
            let warning = format!(
                "{}: its records are compared as chats, without `{}`; \
                 if that tells them apart, name all fields that count with --text-field",
                batch.input.name,
                ignored.join("`, `")
            );
            self.warn_once(Doubt::IgnoredFields, &warning);
        }
    }

    fn warn_of_day_numbers(&self, batch: &Batch) {
        let first_time = batch.records.sketched.first().and_then(|first| first.time);
        if first_time.is_some_and(|time| time::may_be_day_number(time.0)) {
            (self.warn)(&format!(
                "{}: times are read as seconds since 1970; \
                 if they are a spreadsheet's day numbers, save them as dates",
                batch.input.name
            ));
        }
    }

    fn report_problems(&mut self, batch: &mut Batch) -> Result<()> {
        for found in &batch.records.problems {
            let message = describe(batch, found);
            let kind = found.problem.kind;
            let fate = match (kind, self.on_error) {
                (ProblemKind::Undecoded, _) => "until then it matches only the same bytes",
                (ProblemKind::TooLarge | ProblemKind::Unsupported, _) | (_, OnError::Fail) => {
                    batch.records.truncate(found.record);
                    return Err(Failure::Failed(message));
                }
                (ProblemKind::Uncuttable, _) => "it is compared only as a whole",
                (ProblemKind::NoTime, _) => "it takes the time of the records before it",
                (_, OnError::Keep) => "it is kept unchecked",
                (_, OnError::Skip) => "it is skipped",
            };
            let count = self.warning_counts.entry(kind).or_default();
            *count += 1;
            if *count <= WARNINGS_PER_KIND {
                (self.warn)(&format!("{message}; {fate}"));
            } else if *count == WARNINGS_PER_KIND + 1 {
                (self.warn)(&format!(
                    "{message}; more records of this kind are only counted"
                ));
            }
        }
        Ok(())
    }

    fn check_end(&mut self, batch: &mut Batch) -> Result<()> {
        let name = &batch.input.name;
        let next_line = batch.input.lines_skipped + self.lines + 1;
        match &batch.end {
            None => Ok(()),
            Some(InputEnd::Complete) => self.finish_input(batch),
            Some(InputEnd::TooLarge) => {
                let cause = Problem::too_large(self.parser.max_record_size).cause;
                Err(Failure::Failed(format!("{name}:{next_line}: {cause}")))
            }
            Some(InputEnd::Failed(error)) => Err(Failure::Failed(format!(
                "cannot read {name} at line {next_line}: {error}. \
                 If it is damaged or cut short, fetch it again"
            ))),
            Some(InputEnd::Stopped(unfinished_bytes)) => {
                if *unfinished_bytes > 0 {
                    (self.warn)(&format!(
                        "{name}:{next_line}: stopped {unfinished_bytes} bytes into this record, \
                         which is not written"
                    ));
                }
                Err(Failure::Interrupted)
            }
        }
    }

    fn finish_input(&mut self, batch: &mut Batch) -> Result<()> {
        self.warn_of_files_as_lines(&batch.input);
        if let Some(warning) = batch.input.layout.warning() {
            self.warn_once(Doubt::Layout, &format!("{}: {warning}", batch.input.name));
        }
        if Some(batch.input.number) != self.last_input {
            self.expect_next_input();
            return Ok(());
        }
        // The job may have had fewer records than are usually waited for.
        let first = &self.first_of_job;
        let outcome = first
            .check()
            .and_then(|()| first.check_text_fields(self.parser));
        batch.has_proven_options = outcome.is_ok();
        if outcome.is_err() {
            batch.records.truncate(0);
        } else if self.has_seen_a_record && !self.has_seen_a_sketch {
            (self.warn)(
                "no record had a text, so nothing could be compared; \
                 if the text is in another field, give --text-field",
            );
        }
        outcome
    }

    fn warn_of_files_as_lines(&mut self, input: &Input) {
        if input.layout != Layout::Lines || input.is_format_given {
            return;
        }
        self.inputs_of_lines += 1;
        if self.inputs_of_lines == 2 {
            (self.warn)(
                "several text files are read line by line, so documents are cut up and aligned \
                 files drift apart; give --format files for whole files, or --format lines if \
                 this is meant",
            );
        }
    }
}
