//! What a run has counted.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::batch::{Batch, Status};
use crate::engine::Engine;

/// `records` is the sum of `kept`, `duplicates` and `unreadable`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Stats {
    pub records: u64,
    /// Empty records included.
    pub kept: u64,
    pub duplicates: u64,
    pub empty: u64,
    pub unreadable: u64,
    pub undated: u64,
    /// WARC records that are not documents. They are not among `records`.
    pub passed: u64,
    pub evicted: u64,
    pub capped: u64,
    pub remembered: u64,
    /// After decompression.
    pub bytes: u64,
}

impl Stats {
    pub(crate) fn count(&mut self, batch: &Batch) {
        let (contents, duplicates) = (&batch.contents, batch.duplicates.list.len() as u64);
        let [empty, unreadable, passed] = [Status::Empty, Status::Unreadable, Status::NoDocument]
            .map(|status| contents.count(status) as u64);
        self.records += contents.records.len() as u64 - passed;
        self.kept += contents.sketched.len() as u64 + empty - duplicates;
        self.duplicates += duplicates;
        self.empty += empty;
        self.unreadable += unreadable;
        self.passed += passed;
        self.bytes += contents.bytes as u64;
        if batch.clock.is_none() {
            self.undated += contents
                .sketched
                .iter()
                .filter(|one| one.time.is_none())
                .count() as u64;
        }
    }

    pub(crate) fn take_from(&mut self, engine: &Engine) {
        (self.evicted, self.capped, self.remembered) = (
            engine.counters.evicted,
            engine.counters.capped,
            engine.len() as u64,
        );
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let share = 100.0 * self.duplicates as f64 / self.records.max(1) as f64;
        write!(
            formatter,
            "{} records: {} kept, {} duplicates ({share:.1}%)",
            self.records, self.kept, self.duplicates
        )?;
        let rare = [
            (self.empty, "empty"),
            (self.unreadable, "unreadable"),
            (self.undated, "undated"),
            (self.passed, "passed through"),
            (self.evicted, "evicted"),
            (self.capped, "capped"),
        ];
        rare.iter()
            .filter(|(count, _)| *count > 0)
            .try_for_each(|(count, name)| write!(formatter, ", {count} {name}"))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StageTimes {
    pub read: Duration,
    pub load: Duration,
    pub sketch: Duration,
    pub index: Duration,
    pub decide: Duration,
    pub render: Duration,
    pub write: Duration,
}

impl StageTimes {
    /// Each stage's name, whether it is serial, and its time.
    fn stages(&mut self) -> [(&'static str, bool, &mut Duration); 7] {
        [
            ("read and decompress", true, &mut self.read),
            ("load from a plain file", false, &mut self.load),
            ("parse and sketch", false, &mut self.sketch),
            ("search and update the index", false, &mut self.index),
            ("decide", true, &mut self.decide),
            ("render and compress", false, &mut self.render),
            ("write", true, &mut self.write),
        ]
    }

    pub(crate) fn add(&mut self, mut other: Self) {
        self.stages()
            .into_iter()
            .zip(other.stages())
            .for_each(|(sum, more)| *sum.2 += *more.2);
    }

    /// A table, a line a stage.
    pub(crate) fn table(mut self) -> Vec<String> {
        let stages = self
            .stages()
            .map(|(name, is_serial, time)| (name, is_serial, time.as_secs_f64()));
        let sum = |all: bool| {
            stages
                .iter()
                .filter(|stage| all || stage.1)
                .map(|stage| stage.2)
                .sum::<f64>()
        };
        let rows = stages
            .into_iter()
            .chain([("all serial stages", true, sum(false))]);
        let line = |(name, is_serial, seconds): (&str, bool, f64)| {
            let (kind, share) = (
                if is_serial { "serial" } else { "parallel" },
                100.0 * seconds / sum(true),
            );
            format!("{name:<28} {kind:<8} {seconds:8.3} s {share:5.1}%")
        };
        rows.map(line).collect()
    }
}
