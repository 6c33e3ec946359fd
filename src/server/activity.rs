//! What has been posted: it is counted, warned of in the log, and kept for the status page.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::metrics::{Metrics, PostedCounts};
use crate::dedup::Status;
use crate::engine::{Id, Records, Timestamp};
use crate::failure::printable;
use crate::format::record::ProblemKind;
use crate::pipeline::Batch;

pub(super) const SAMPLE_EVERY: Duration = Duration::from_secs(5);
/// An hour's.
const MAX_SAMPLES: usize = 720;
const MAX_MATCHES: usize = 20;
/// A longer id is cut.
const MAX_ID_CHARS: usize = 200;
/// A fault that every request has must not flood the log.
const WARN_EVERY: Duration = Duration::from_secs(60);

#[derive(Clone, serde::Serialize)]
pub(super) struct Match {
    /// In milliseconds since 1970.
    time: i64,
    id: String,
    duplicate_of: String,
    similarity: f64,
}

/// The counts since the start, at one time.
#[derive(Clone, Copy, serde::Serialize)]
pub(super) struct Sample {
    time: i64,
    records: u64,
    duplicates: u64,
}

impl Sample {
    pub(super) fn now(metrics: &Metrics) -> Self {
        let posted = metrics.posted();
        Self {
            time: Timestamp::now().0,
            records: posted.total(),
            duplicates: posted.duplicate,
        }
    }
}

/// What one request has added.
#[derive(Default)]
pub(super) struct Tally {
    posted: PostedCounts,
    /// For each kind of missing field, how many records lack it, and what the first was told.
    missing: BTreeMap<ProblemKind, (u64, String)>,
    /// The last few, oldest first.
    matches: Vec<Match>,
}

impl Tally {
    pub(super) fn of(batch: &Batch) -> Self {
        let mut tally = Self::default();
        tally.add(batch);
        tally
    }

    pub(super) fn add(&mut self, batch: &Batch) {
        for record in &batch.records.all {
            self.posted.count(record.status);
        }
        for found in &batch.records.problems {
            let kind = found.problem.kind;
            let is_missing_field = matches!(
                kind,
                ProblemKind::NoId | ProblemKind::NoScope | ProblemKind::NoTime
            );
            if is_missing_field && batch.records.all[found.record].status != Status::Unreadable {
                let first = || (0, found.problem.cause.clone());
                self.missing.entry(kind).or_insert_with(first).0 += 1;
            }
        }
        self.add_matches(batch);
    }

    fn add_matches(&mut self, batch: &Batch) {
        let duplicates = || batch.hits().iter().filter(|(_, hit)| !hit.is_own_key);
        let too_old = duplicates().count().saturating_sub(MAX_MATCHES);
        for (position, hit) in duplicates().skip(too_old) {
            self.matches.push(Match {
                time: Timestamp::now().0,
                id: shortened(batch.info(position).id),
                duplicate_of: shortened(hit.id),
                similarity: hit.similarity,
            });
        }
        let too_old = self.matches.len().saturating_sub(MAX_MATCHES);
        self.matches.drain(..too_old);
    }
}

fn shortened(id: Id) -> String {
    let id = id.key();
    match id.char_indices().nth(MAX_ID_CHARS) {
        Some((end, _)) => format!("{}…", &id[..end]),
        None => id.into_owned(),
    }
}

#[derive(Default)]
pub(super) struct Activity {
    /// Oldest first.
    samples: Mutex<VecDeque<Sample>>,
    /// Oldest first.
    matches: Mutex<VecDeque<Match>>,
    last_warned: Mutex<BTreeMap<Topic, Instant>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Topic {
    MissingField(ProblemKind),
    TemporaryFile,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Activity {
    /// For a request that has been committed.
    pub(super) fn count(&self, tally: Tally, metrics: &Metrics) {
        metrics.count_posted(tally.posted);
        for (kind, (count, cause)) in tally.missing {
            let total = metrics.count_missing(kind, count);
            if self.is_warning_due(Topic::MissingField(kind)) {
                let cause = printable(&cause);
                tracing::warn!("a record was taken with a flaw ({total} so far): {cause}");
            }
        }
        if !tally.matches.is_empty() {
            let mut matches = lock(&self.matches);
            matches.extend(tally.matches);
            let too_old = matches.len().saturating_sub(MAX_MATCHES);
            matches.drain(..too_old);
        }
    }

    /// For a failure that costs one request, and does not stop the others.
    pub(super) fn report_disk_failure(&self, error: &impl ToString, metrics: &Metrics) {
        metrics.disk_failures.inc();
        if self.is_warning_due(Topic::TemporaryFile) {
            tracing::error!("{}", printable(&error.to_string()));
        }
    }

    fn is_warning_due(&self, topic: Topic) -> bool {
        let mut last_warned = lock(&self.last_warned);
        let last = last_warned.get(&topic);
        let is_due = last.is_none_or(|last| last.elapsed() >= WARN_EVERY);
        if is_due {
            last_warned.insert(topic, Instant::now());
        }
        is_due
    }

    pub(super) fn take_sample(&self, metrics: &Metrics) {
        let mut samples = lock(&self.samples);
        if samples.len() == MAX_SAMPLES {
            samples.pop_front();
        }
        samples.push_back(Sample::now(metrics));
    }

    pub(super) fn samples(&self) -> Vec<Sample> {
        lock(&self.samples).iter().copied().collect()
    }

    /// Newest first.
    pub(super) fn latest_matches(&self) -> Vec<Match> {
        lock(&self.matches).iter().rev().cloned().collect()
    }
}
