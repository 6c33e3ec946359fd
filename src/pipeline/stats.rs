//! What a job has counted.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::batch::Batch;
use super::parser::Parser;
use super::passage_stats::{ContainsStats, ParagraphStats};
use crate::dedup::{Status, Usage};

/// The fields are those of `--stats`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Stats {
    /// The sum of `kept`, `duplicates` and `unreadable`.
    pub records: u64,
    /// Empty records included.
    pub kept: u64,
    pub duplicates: u64,
    /// The part of `duplicates` whose original is from an earlier run and has the same id.
    pub seen: u64,
    /// The part of `duplicates` whose original is from an earlier run.
    #[serde(skip)]
    pub matched_stored: u64,
    pub empty: u64,
    pub unreadable: u64,
    pub undated: u64,
    /// WARC records that are no documents. They are not among `records`.
    pub passed: u64,
    pub evicted: u64,
    pub capped: u64,
    pub remembered: u64,
    /// After decompression.
    pub bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub contains: Option<ContainsStats>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub paragraphs: Option<ParagraphStats>,
}

impl Stats {
    /// All zeros, for what this parser looks for.
    pub(crate) fn new(parser: &Parser) -> Self {
        Self {
            contains: parser.sought.is_some().then(ContainsStats::default),
            paragraphs: parser.fields().has_paragraphs.then(ParagraphStats::default),
            ..Self::default()
        }
    }

    pub(crate) fn count(&mut self, batch: &Batch) {
        let records = &batch.records;
        let sketched = records.sketched.len() as u64;
        let duplicates = batch.hits().len() as u64;
        let empty = records.count_unsketched(Status::Empty);
        let unreadable = records.count_unsketched(Status::Unreadable);

        self.records += sketched + empty + unreadable;
        self.kept += sketched + empty - duplicates;
        self.duplicates += duplicates;
        for (position, hit) in batch.hits().iter().filter(|(_, hit)| hit.is_stored) {
            self.matched_stored += 1;
            let id = batch.id(records.sketched[position].record);
            self.seen += u64::from(id.key() == hit.id.key());
        }
        self.empty += empty;
        self.unreadable += unreadable;
        self.passed += records.count_unsketched(Status::NoDocument);
        self.bytes += records.bytes as u64;
        if let Some(contains) = &mut self.contains {
            contains.count(batch);
        }
        if let Some(paragraphs) = &mut self.paragraphs {
            paragraphs.count(batch);
        }
        if batch.read_at.is_none() {
            self.undated += records
                .sketched
                .iter()
                .filter(|one| one.time.is_none())
                .count() as u64;
        }
    }

    /// Whether any record was compared and found to be new.
    pub(crate) fn has_new_records(&self) -> bool {
        self.kept > self.empty
    }

    pub(crate) fn set_usage(&mut self, usage: Usage) {
        self.evicted = usage.evicted.total();
        self.capped = usage.capped;
        self.remembered = usage.remembered as u64;
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            records,
            kept,
            duplicates,
            ..
        } = *self;
        let percent = 100.0 * duplicates as f64 / records.max(1) as f64;
        write!(
            formatter,
            "{records} records: {kept} kept, {duplicates} duplicates ({percent:.1}%)"
        )?;
        for (count, name) in [
            (self.seen, "of them seen"),
            (self.empty, "empty"),
            (self.unreadable, "unreadable"),
            (self.undated, "undated"),
            (self.passed, "passed through"),
            (self.evicted, "evicted"),
            (self.capped, "capped"),
        ] {
            if count > 0 {
                write!(formatter, ", {count} {name}")?;
            }
        }
        if let Some(contains) = &self.contains {
            write!(formatter, "; {contains}")?;
        }
        if let Some(paragraphs) = &self.paragraphs {
            write!(formatter, "; {paragraphs}")?;
        }
        Ok(())
    }
}
