//! What the daemon counts, for `/metrics` and `/v1/stats`.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use crate::engine::Engine;
use crate::state::Log;

#[derive(Clone, Copy)]
pub(super) enum Verdict {
    New,
    Duplicate,
    Seen,
    Empty,
    Error,
}

pub(super) const VERDICTS: [&str; 5] = ["new", "duplicate", "seen", "empty", "error"];

pub(super) struct Metrics {
    registry: Registry,
    /// By [`Verdict`].
    pub documents: [Counter; 5],
    pub queries: Counter,
    pub deleted: Counter,
    pub entries: Gauge,
    pub request_seconds: Histogram,
    pub refusals: Family<[(&'static str, u16); 1], Counter>,
    evicted: Counter,
    capped: Counter,
    memory: Gauge,
    commit_seconds: Histogram,
    compactions: Counter,
    compacting: Gauge,
}

fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Default for Metrics {
    fn default() -> Self {
        let mut registry = Registry::with_prefix("dyft");
        let (all, seconds) = (&mut registry, || {
            Histogram::new(exponential_buckets(1e-4, 2.0, 16))
        });
        let documents: Family<[(&str, &str); 1], Counter> = add(
            all,
            "documents",
            "Records posted, by verdict",
            Family::default(),
        );
        Self {
            documents: VERDICTS
                .map(|verdict| documents.get_or_create(&[("status", verdict)]).clone()),
            queries: add(
                all,
                "queries",
                "Records that were only queried",
                Counter::default(),
            ),
            deleted: add(
                all,
                "deleted",
                "Ids forgotten on request",
                Counter::default(),
            ),
            entries: add(all, "entries", "Documents remembered", Gauge::default()),
            request_seconds: add(
                all,
                "request_seconds",
                "Time from a post's header to its verdicts",
                seconds(),
            ),
            refusals: add(
                all,
                "refusals",
                "Requests that got an error, by status code",
                Family::default(),
            ),
            evicted: add(
                all,
                "evicted",
                "Entries that left the window",
                Counter::default(),
            ),
            capped: add(
                all,
                "capped",
                "Searches that stopped at the limit on candidates",
                Counter::default(),
            ),
            memory: add(
                all,
                "memory_bytes",
                "Memory in use for what is remembered",
                Gauge::default(),
            ),
            commit_seconds: add(
                all,
                "commit_seconds",
                "Time to write a group of changes",
                seconds(),
            ),
            compactions: add(
                all,
                "compactions",
                "Compactions finished",
                Counter::default(),
            ),
            compacting: add(
                all,
                "compacting",
                "Whether a compaction is running",
                Gauge::default(),
            ),
            registry,
        }
    }
}

/// For a counter that one thread copies from elsewhere. Returns whether it rose.
fn raise(counter: &Counter, total: u64) -> bool {
    counter.inc_by(total - counter.get()) < total
}

impl Metrics {
    /// Returns whether anything was evicted since the last call.
    pub(super) fn observe_engine(&self, engine: &Engine) -> bool {
        self.entries.set(engine.len() as i64);
        self.memory.set(engine.memory_usage() as i64);
        raise(&self.capped, engine.counters.capped);
        raise(&self.evicted, engine.counters.evicted)
    }

    pub(super) fn observe_log(&self, log: &Log, commit: Option<Duration>) {
        commit
            .iter()
            .for_each(|time| self.commit_seconds.observe(time.as_secs_f64()));
        raise(&self.compactions, log.compactions);
        self.compacting.set(log.is_compacting().into());
    }

    pub(super) fn text(&self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("writing to a string cannot fail");
        text
    }

    /// With the keys of `--stats`, since the daemon started.
    pub(super) fn stats(&self) -> serde_json::Value {
        let [new, duplicates, seen, empty, unreadable] =
            self.documents.each_ref().map(Counter::get);
        serde_json::json!({
            "records": new + duplicates + seen + empty + unreadable,
            "kept": new + empty,
            "duplicates": duplicates,
            "seen": seen,
            "empty": empty,
            "unreadable": unreadable,
            "queries": self.queries.get(),
            "deleted": self.deleted.get(),
            "evicted": self.evicted.get(),
            "capped": self.capped.get(),
            "remembered": self.entries.get(),
            "memory_bytes": self.memory.get(),
            "compactions": self.compactions.get(),
            "compacting": self.compacting.get() != 0,
        })
    }
}
