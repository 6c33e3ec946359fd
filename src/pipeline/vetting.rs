//! Looks over batches in order before they are judged: numbers their lines, warns of bad records,
//! and stops a run that cannot be right.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::batch::{Batch, Status};
use super::parse::Parser;
use crate::engine::Basis;
use crate::failure::{Failure, Result};
use crate::format::chunker::InputEnd;
use crate::format::input::InputPath;
use crate::format::record::{Problem, ProblemKind};
use crate::format::time;
use crate::named::Named;

/// A run fails if none of this many first records is usable.
pub(super) const FIRST_RECORDS: usize = 100;
/// Warnings for each kind of flaw. The rest are only counted.
pub(super) const WARNINGS: usize = 10;

/// What an unreadable record gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum OnError {
    /// Write it out unchanged
    #[default]
    Keep,
    /// Leave it out
    Skip,
    /// Stop the run
    Fail,
}

impl Named for OnError {
    const NAMES: &[(&str, Self)] = &[
        ("keep", Self::Keep),
        ("skip", Self::Skip),
        ("fail", Self::Fail),
    ];
}

pub(crate) type Warn = Arc<dyn Fn(&str) + Send + Sync>;

pub(crate) struct Vetting<'a> {
    parser: &'a Parser,
    pub basis: Basis,
    last_input: Option<usize>,
    has_begun: bool,
    on_error: OnError,
    warn: Warn,
    warnings: BTreeMap<ProblemKind, usize>,
    lines: u64,
    /// The start of the run, and of the current input.
    run: Opening,
    input: Opening,
}

/// What the first records have shown.
#[derive(Default)]
struct Opening {
    records: usize,
    any_sketched: bool,
    unreadable: usize,
    /// For each option that names a field, its path and whether any record had it.
    named: BTreeMap<&'static str, (String, bool)>,
    fields_seen: BTreeSet<String>,
    problems: BTreeMap<ProblemKind, String>,
}

impl Opening {
    fn observe(&mut self, batch: &Batch, parser: &Parser) {
        let contents = &batch.contents;
        if self.records == FIRST_RECORDS {
            return;
        }
        let documents = contents
            .records
            .iter()
            .enumerate()
            .filter(|(_, record)| record.status != Status::NoDocument);
        let mut early = 0;
        for (position, record) in documents.take(FIRST_RECORDS - self.records) {
            (self.records, early) = (self.records + 1, position + 1);
            self.any_sketched |= record.status == Status::Kept;
            self.unreadable += usize::from(record.status == Status::Unreadable);
        }
        for sketched in contents
            .sketched
            .iter()
            .take_while(|one| (one.record as usize) < early)
        {
            for (option, path, is_there) in parser.named_fields(contents, sketched) {
                self.named
                    .entry(option)
                    .or_insert_with(|| (path.into(), false))
                    .1 |= is_there;
            }
        }
        self.fields_seen
            .extend(contents.fields_seen.iter().cloned());
        for (record, problem) in &contents.problems {
            self.problems
                .entry(problem.kind)
                .or_insert_with(|| describe(batch, *record, problem));
        }
    }

    fn check(&self) -> Result<()> {
        let seen = Vec::from_iter(
            self.fields_seen
                .iter()
                .take(40)
                .map(|name| format!("`{name}`")),
        )
        .join(", ");
        let first = if self.records == FIRST_RECORDS {
            "first "
        } else {
            ""
        };
        let none = format!("none of the {first}{} records", self.records);
        let problem = self.problems.values().next().map_or("", String::as_str);
        // A few blank texts among unreadable records do not show that the field is right.
        let is_unusable = !self.any_sketched && 2 * self.unreadable > self.records;
        let missing = self.named.iter().find(|(_, (_, is_there))| !is_there);
        Err(Failure::Failed(match missing {
            _ if self.records == 0 => return Ok(()),
            _ if is_unusable && seen.is_empty() => format!(
                "{none} is usable ({problem}). It was read as JSON Lines; for CSV, TSV or plain lines of text, give --format"
            ),
            _ if is_unusable && self.problems.contains_key(&ProblemKind::BadNumbers) => {
                format!("{none} is usable ({problem})")
            }
            _ if is_unusable => {
                format!(
                    "{none} is usable ({problem}). Fields seen: {seen}. Name the text with --text-field"
                )
            }
            Some((option, (path, _))) => {
                let cause = self
                    .problems
                    .get(&ProblemKind::NoTime)
                    .filter(|_| *option == "--time-field");
                let cause = cause.map_or(String::new(), |cause| format!(" ({cause})"));
                format!(
                    "{none} has a usable `{path}`{cause}. Fields seen: {seen}. Correct {option}"
                )
            }
            None => return Ok(()),
        }))
    }
}

fn describe(batch: &Batch, record: usize, problem: &Problem) -> String {
    format!(
        "{}:{}: {}",
        batch.input.name,
        batch.line(record),
        problem.cause
    )
}

impl<'a> Vetting<'a> {
    /// `origins` are all that it will see.
    pub(crate) fn new(
        parser: &'a Parser,
        on_error: OnError,
        warn: Warn,
        basis: Basis,
        origins: &[InputPath],
    ) -> Self {
        let ((warnings, run, input), last_input) = (
            Default::default(),
            origins.last().map(|origin| origin.number),
        );
        Self {
            parser,
            on_error,
            warn,
            basis,
            last_input,
            has_begun: false,
            warnings,
            lines: 0,
            run,
            input,
        }
    }

    /// For a run that goes on from one which had usable records.
    pub(crate) fn trust_start(&mut self) {
        self.run = Opening {
            records: FIRST_RECORDS,
            any_sketched: true,
            ..Opening::default()
        };
    }

    /// For a second pass over the same records.
    pub(crate) fn silence(&mut self) {
        (self.warn, self.lines) = (Arc::new(|_: &str| {}), 0);
    }

    /// On failure, the batch is left with the records that may still be judged and written.
    pub(crate) fn inspect(&mut self, batch: &mut Batch) -> Result<()> {
        self.parser
            .enforce_basis(&mut batch.contents, &mut self.basis);
        batch.lines_before = batch.input.lines_skipped + self.lines;
        self.lines += u64::from(batch.contents.lines);
        let mut is_all_blank = false;
        for opening in [&mut self.run, &mut self.input] {
            let was_open = opening.records < FIRST_RECORDS;
            opening.observe(batch, self.parser);
            if was_open
                && opening.records == FIRST_RECORDS
                && !opening.problems.contains_key(&ProblemKind::TooLarge)
            {
                opening.check().inspect_err(|_| batch.truncate(0))?;
                is_all_blank |= !opening.any_sketched;
            }
        }
        if is_all_blank {
            (self.warn)(&format!(
                "{}: the first {FIRST_RECORDS} records have no text; if it is in another field, give --text-field",
                batch.input.name
            ));
        }
        let first_time = batch.contents.sketched.first().and_then(|first| first.time);
        if !std::mem::replace(&mut self.has_begun, true)
            && first_time.is_some_and(time::may_be_day_number)
        {
            (self.warn)(&format!(
                "{}: times are read as seconds since 1970; if they are a spreadsheet's day numbers, save them as dates",
                batch.input.name
            ));
        }
        self.report_problems(batch)?;
        let (name, next_line) = (
            &batch.input.name,
            batch.input.lines_skipped + self.lines + 1,
        );
        match &batch.end {
            None => Ok(()),
            // The run had fewer records than are usually waited for.
            Some(InputEnd::Complete) if Some(batch.input.number) == self.last_input => {
                self.run.check().inspect_err(|_| batch.truncate(0))
            }
            Some(InputEnd::Complete) => {
                (self.lines, self.input) = Default::default();
                Ok(())
            }
            Some(InputEnd::TooLarge) => Err(Failure::Failed(format!(
                "{name}:{next_line}: {}",
                Problem::too_large(self.parser.max_record_size).cause
            ))),
            Some(InputEnd::Failed(error)) => Err(Failure::Failed(format!(
                "cannot read {name} at line {next_line}: {error}. If it is damaged or cut short, fetch it again"
            ))),
            Some(InputEnd::Stopped(unfinished)) => {
                if *unfinished > 0 {
                    (self.warn)(&format!(
                        "{name}:{next_line}: stopped {unfinished} bytes into this record, which is not written"
                    ));
                }
                Err(Failure::Interrupted)
            }
        }
    }

    fn report_problems(&mut self, batch: &mut Batch) -> Result<()> {
        for (record, problem) in &batch.contents.problems {
            let message = describe(batch, *record, problem);
            let fate = match (problem.kind, self.on_error) {
                (ProblemKind::TooLarge, _) | (_, OnError::Fail) => {
                    batch.truncate(*record);
                    return Err(Failure::Failed(message));
                }
                (ProblemKind::NoTime, _) => "it takes the time of the records before it",
                (_, OnError::Keep) => "it is kept unchecked",
                (_, OnError::Skip) => "it is skipped",
            };
            let count = self.warnings.entry(problem.kind).or_default();
            *count += 1;
            if *count <= WARNINGS {
                (self.warn)(&format!("{message}; {fate}"));
            } else if *count == WARNINGS + 1 {
                (self.warn)(&format!(
                    "{message}; more records of this kind are only counted"
                ));
            }
        }
        Ok(())
    }
}
