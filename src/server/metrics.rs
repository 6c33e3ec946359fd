//! What the daemon counts, for `/metrics` and `/v1/stats`.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use crate::dedup::{Decider, Saver, Status};
use crate::named::Named;

pub(super) struct Metrics {
    registry: Registry,
    posted: PostedRecords,
    pub queries: Counter,
    pub deleted: Counter,
    pub entries: Gauge,
    pub request_seconds: Histogram,
    pub commit_seconds: Histogram,
    refusals: Family<[(&'static str, u16); 1], Counter>,
    evicted: Counter,
    capped: Counter,
    memory_bytes: Gauge,
    compactions: Counter,
    compacting: Gauge,
}

/// Records by their status. A look-up in the family for each record would take its lock.
struct PostedRecords {
    new: Counter,
    duplicate: Counter,
    seen: Counter,
    empty: Counter,
    unreadable: Counter,
}

impl PostedRecords {
    fn new(family: &Family<[(&'static str, &'static str); 1], Counter>) -> Self {
        let counter = |status: Status| family.get_or_create(&[("status", status.name())]).clone();
        Self {
            new: counter(Status::New),
            duplicate: counter(Status::Duplicate),
            seen: counter(Status::Seen),
            empty: counter(Status::Empty),
            unreadable: counter(Status::Unreadable),
        }
    }
}

/// Makes metrics and registers them.
struct Registrar(Registry);

impl Registrar {
    fn add<M: Metric + Clone + Default>(&mut self, name: &str, help: &str) -> M {
        let metric = M::default();
        self.0.register(name, help, metric.clone());
        metric
    }

    /// Its buckets go from a tenth of a millisecond to three seconds.
    fn add_seconds(&mut self, name: &str, help: &str) -> Histogram {
        let histogram = Histogram::new(exponential_buckets(1e-4, 2.0, 16));
        self.0.register(name, help, histogram.clone());
        histogram
    }
}

impl Default for Metrics {
    fn default() -> Self {
        let mut all = Registrar(Registry::with_prefix("dyft"));
        Self {
            posted: PostedRecords::new(&all.add("documents", "Records posted, by verdict")),
            queries: all.add("queries", "Records that were only queried"),
            deleted: all.add("deleted", "Ids forgotten on request"),
            entries: all.add("entries", "Documents remembered"),
            request_seconds: all.add_seconds(
                "request_seconds",
                "Time from a post's header to its verdicts",
            ),
            refusals: all.add("refusals", "Requests that got an error, by status code"),
            evicted: all.add("evicted", "Entries that left the window"),
            capped: all.add("capped", "Searches that stopped at the limit on candidates"),
            memory_bytes: all.add("memory_bytes", "Memory in use for what is remembered"),
            commit_seconds: all.add_seconds("commit_seconds", "Time to write a group of changes"),
            compactions: all.add("compactions", "Compactions finished"),
            compacting: all.add("compacting", "Whether a compaction is running"),
            registry: all.0,
        }
    }
}

/// Sets a counter that only one thread changes.
fn raise_to(counter: &Counter, total: u64) {
    counter.inc_by(total - counter.get());
}

impl Metrics {
    pub(super) fn count_posted(&self, status: Status) {
        let counter = match status {
            Status::New => &self.posted.new,
            Status::Duplicate => &self.posted.duplicate,
            Status::Seen => &self.posted.seen,
            Status::Empty => &self.posted.empty,
            Status::Unreadable | Status::NoDocument => &self.posted.unreadable,
        };
        counter.inc();
    }

    pub(super) fn count_refusal(&self, status_code: u16) {
        self.refusals.get_or_create(&[("code", status_code)]).inc();
    }

    pub(super) fn observe_decider(&self, decider: &Decider) {
        let usage = decider.usage();
        self.entries.set(usage.remembered as i64);
        self.memory_bytes.set(decider.memory_usage() as i64);
        raise_to(&self.capped, usage.capped);
        raise_to(&self.evicted, usage.evicted);
    }

    pub(super) fn observe_saver(&self, saver: &Saver) {
        raise_to(&self.compactions, saver.compactions_done());
        self.compacting.set(saver.is_compacting().into());
    }

    /// In the OpenMetrics format, which Prometheus reads.
    pub(super) fn text(&self) -> String {
        let mut text = String::new();
        prometheus_client::encoding::text::encode(&mut text, &self.registry)
            .expect("writing to a string cannot fail");
        text
    }

    /// With the keys of `--stats`, since the daemon started.
    pub(super) fn stats(&self) -> serde_json::Value {
        let new = self.posted.new.get();
        let duplicates = self.posted.duplicate.get();
        let seen = self.posted.seen.get();
        let empty = self.posted.empty.get();
        let unreadable = self.posted.unreadable.get();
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
            "memory_bytes": self.memory_bytes.get(),
            "compactions": self.compactions.get(),
            "compacting": self.compacting.get() != 0,
        })
    }
}
