//! What the daemon counts, for `/metrics` and `/v1/stats`.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use super::memory::MemoryPlan;
use crate::dedup::{Decider, Saver, Status, Usage};
use crate::engine::Timestamp;
use crate::format::record::ProblemKind;
use crate::named::Named;

pub(super) struct Metrics {
    registry: Registry,
    /// In the order of [`STATUSES`].
    documents: [Counter; 5],
    /// For the id, the scope and the time.
    missing_fields: [Counter; 3],
    pub queries: Counter,
    pub deleted: Counter,
    pub replays: Counter,
    pub request_seconds: Histogram,
    refusals: Family<[(&'static str, u16); 1], Counter>,
    pub connections: Gauge,
    pub refused_connections: Counter,

    pub entries: Gauge,
    receipts: Gauge,
    evicted: Counter,
    /// For the count, the time and the memory.
    evictions: [Counter; 3],
    capped: Counter,
    pub clock_seconds: Gauge,
    pub clock_in_doubt: Gauge,
    pub oldest_entry_seconds: Gauge,

    pub memory_bytes: Gauge,
    pub request_memory: Gauge,
    memory_limit: Gauge,
    entry_memory_limit: Gauge,

    pub ready: Gauge,
    pub disk_failing: Gauge,
    pub disk_failures: Counter,
    pub commit_seconds: Histogram,
    compactions: Counter,
    compacting: Gauge,
}

const STATUSES: [Status; 5] = [
    Status::New,
    Status::Duplicate,
    Status::Seen,
    Status::Empty,
    Status::Unreadable,
];

/// Records by their status.
#[derive(Clone, Copy, Default)]
pub(super) struct PostedCounts {
    new: u64,
    pub duplicate: u64,
    seen: u64,
    empty: u64,
    unreadable: u64,
}

impl PostedCounts {
    pub(super) fn count(&mut self, status: Status) {
        match status {
            Status::New => self.new += 1,
            Status::Duplicate => self.duplicate += 1,
            Status::Seen => self.seen += 1,
            Status::Empty => self.empty += 1,
            Status::Unreadable | Status::NoDocument => self.unreadable += 1,
        }
    }

    pub(super) fn total(self) -> u64 {
        self.new + self.duplicate + self.seen + self.empty + self.unreadable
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

    /// A counter for each value of a label. A look-up in their family would take its lock.
    fn add_by<const N: usize>(
        &mut self,
        name: &str,
        help: &str,
        label: &'static str,
        values: [&'static str; N],
    ) -> [Counter; N] {
        let family: Family<[(&str, &str); 1], Counter> = self.add(name, help);
        values.map(|value| family.get_or_create(&[(label, value)]).clone())
    }

    /// The codes of the daemon's own troubles start at zero, so that an alert sees their first rise.
    fn add_refusals(&mut self) -> Family<[(&'static str, u16); 1], Counter> {
        let help = "Requests that got an error, by status code";
        let family: Family<_, Counter> = self.add("refusals", help);
        for code in [503, 507] {
            family.get_or_create(&[("code", code)]).inc_by(0);
        }
        family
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
        let statuses = STATUSES.map(Status::name);
        let fields = ["id", "scope", "time"];
        let causes = ["window", "time", "memory"];
        Self {
            documents: all.add_by(
                "documents",
                "Records posted, by verdict",
                "status",
                statuses,
            ),
            missing_fields: all.add_by(
                "missing_fields",
                "Records taken without a named field",
                "field",
                fields,
            ),
            queries: all.add("queries", "Records that were only queried"),
            deleted: all.add("deleted", "Ids forgotten on request"),
            replays: all.add("replays", "Requests that got their first answer again"),
            request_seconds: all.add_seconds(
                "request_seconds",
                "Time from a post's header to its verdicts",
            ),
            refusals: all.add_refusals(),
            connections: all.add("connections", "Open connections within the limit"),
            refused_connections: all.add(
                "refused_connections",
                "Connections turned away at the limit",
            ),

            entries: all.add("entries", "Documents remembered"),
            receipts: all.add("idempotency_keys", "Idempotency keys remembered"),
            evicted: all.add("evicted", "Entries that left the window"),
            evictions: all.add_by(
                "evictions",
                "The same, by the limit that they went for",
                "cause",
                causes,
            ),
            capped: all.add("capped", "Searches that stopped at the limit on candidates"),
            clock_seconds: all.add(
                "window_clock_seconds",
                "The Unix time by which entries expire, or 0",
            ),
            clock_in_doubt: all.add(
                "window_clock_in_doubt",
                "Whether times have jumped, so that expiry waits",
            ),
            oldest_entry_seconds: all.add(
                "oldest_entry_seconds",
                "The Unix time of the oldest entry, or 0",
            ),

            memory_bytes: all.add("memory_bytes", "Memory in use for what is remembered"),
            request_memory: all.add(
                "request_memory_bytes",
                "Memory reserved by requests in flight",
            ),
            memory_limit: all.add("memory_limit_bytes", "The limit on all memory"),
            entry_memory_limit: all.add(
                "entry_memory_limit_bytes",
                "The part of it for what is remembered",
            ),

            ready: all.add("ready", "Whether changes are taken"),
            disk_failing: all.add(
                "disk_failing",
                "Whether changes are refused since a write has failed",
            ),
            disk_failures: all.add("disk_failures", "Writes that have failed"),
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
    pub(super) fn count_posted(&self, counts: PostedCounts) {
        let [new, duplicate, seen, empty, unreadable] = &self.documents;
        new.inc_by(counts.new);
        duplicate.inc_by(counts.duplicate);
        seen.inc_by(counts.seen);
        empty.inc_by(counts.empty);
        unreadable.inc_by(counts.unreadable);
    }

    pub(super) fn posted(&self) -> PostedCounts {
        let [new, duplicate, seen, empty, unreadable] = self.documents.each_ref().map(Counter::get);
        PostedCounts {
            new,
            duplicate,
            seen,
            empty,
            unreadable,
        }
    }

    /// Returns how many records have lacked that field so far.
    pub(super) fn count_missing(&self, kind: ProblemKind, count: u64) -> u64 {
        let [id, scope, time] = &self.missing_fields;
        let counter = match kind {
            ProblemKind::NoId => id,
            ProblemKind::NoScope => scope,
            _ => time,
        };
        counter.inc_by(count) + count
    }

    pub(super) fn count_refusal(&self, status_code: u16) {
        self.refusals.get_or_create(&[("code", status_code)]).inc();
    }

    pub(super) fn observe_plan(&self, plan: MemoryPlan) {
        let as_gauge = |bytes| i64::try_from(bytes).unwrap_or(i64::MAX);
        self.memory_limit.set(as_gauge(plan.limit));
        self.entry_memory_limit.set(as_gauge(plan.entries));
    }

    /// Only what is committed is shown, since the rest may be taken back.
    pub(super) fn observe_usage(&self, committed: Usage) {
        self.entries.set(committed.remembered as i64);
        raise_to(&self.capped, committed.capped);
        raise_to(&self.evicted, committed.evicted.total());
        let [for_count, for_time, for_memory] = &self.evictions;
        raise_to(for_count, committed.evicted.for_count);
        raise_to(for_time, committed.evicted.for_time);
        raise_to(for_memory, committed.evicted.for_memory);
    }

    pub(super) fn observe_decider(&self, decider: &Decider, receipts: usize) {
        let seconds = |time: Option<Timestamp>| time.map_or(0, |time| time.0 / 1000);
        let times = decider.window_times();
        self.clock_seconds.set(seconds(times.now));
        self.clock_in_doubt.set(times.is_in_doubt.into());
        self.oldest_entry_seconds.set(seconds(times.oldest));
        self.memory_bytes.set(decider.memory_usage() as i64);
        self.receipts.set(receipts as i64);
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

    pub(super) fn evictions_by_cause(&self) -> serde_json::Value {
        let [window, time, memory] = self.evictions.each_ref().map(Counter::get);
        serde_json::json!({ "window": window, "time": time, "memory": memory })
    }

    /// With the keys of `--stats`, since the daemon started.
    pub(super) fn stats(&self) -> serde_json::Value {
        let posted = self.posted();
        let [without_id, without_scope, undated] = self.missing_fields.each_ref().map(Counter::get);
        serde_json::json!({
            "records": posted.total(),
            "kept": posted.new + posted.empty,
            "duplicates": posted.duplicate,
            "seen": posted.seen,
            "empty": posted.empty,
            "unreadable": posted.unreadable,
            "without_id": without_id,
            "without_scope": without_scope,
            "undated": undated,
            "queries": self.queries.get(),
            "deleted": self.deleted.get(),
            "replays": self.replays.get(),
            "evicted": self.evicted.get(),
            "capped": self.capped.get(),
            "remembered": self.entries.get(),
            "memory_bytes": self.memory_bytes.get(),
            "compactions": self.compactions.get(),
            "compacting": self.compacting.get() != 0,
        })
    }
}
