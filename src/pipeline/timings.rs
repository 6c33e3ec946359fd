//! The time that each stage took, for `--timings`.

use std::time::Duration;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StageTimes {
    pub read: Duration,
    pub load: Duration,
    pub sketch: Duration,
    pub index: Duration,
    /// The part of `index` that would remain with any number of cores.
    pub longest_index_tasks: Duration,
    pub decide: Duration,
    pub render: Duration,
    pub write: Duration,
}

impl StageTimes {
    pub(crate) fn add(&mut self, other: &Self) {
        self.read += other.read;
        self.load += other.load;
        self.sketch += other.sketch;
        self.index += other.index;
        self.longest_index_tasks += other.longest_index_tasks;
        self.decide += other.decide;
        self.render += other.render;
        self.write += other.write;
    }

    fn total(&self) -> Duration {
        self.read + self.load + self.sketch + self.index + self.decide + self.render + self.write
    }

    /// How much quicker than on one core the job could be. Reading, the chain of rounds and writing
    /// go on side by side, so the slowest of them is the limit. By Brent's theorem, a step of a
    /// round takes at most its longest task and an even share of the others.
    fn speed_up_allowed(&self, cores: u32) -> f64 {
        let other_tasks = self.index.saturating_sub(self.longest_index_tasks);
        let rounds = self.decide + self.longest_index_tasks + other_tasks / cores;
        let limit = rounds.max(self.read).max(self.write);
        self.total().div_duration_f64(limit).min(cores.into())
    }

    /// A line for each stage, and some for what more cores cannot speed up.
    pub(crate) fn table(&self) -> Vec<String> {
        let serial = self.read + self.decide + self.write;
        let total = self.total();
        let line = |name: &str, kind: &str, time: Duration| {
            let seconds = time.as_secs_f64();
            let percent = 100.0 * seconds / total.as_secs_f64();
            format!("{name:<28} {kind:<8} {seconds:8.3} s {percent:5.1}%")
        };
        vec![
            line("read and decompress", "serial", self.read),
            line("load from a plain file", "parallel", self.load),
            line("parse and sketch", "parallel", self.sketch),
            line("search and update the index", "parallel", self.index),
            line("decide", "serial", self.decide),
            line("render and compress", "parallel", self.render),
            line("write", "serial", self.write),
            line("all serial stages", "serial", serial),
            line(
                "longest tasks of the index",
                "serial",
                self.longest_index_tasks,
            ),
            format!(
                "if that was one thread, 16 cores may be {:.1} times as fast, and 64 cores {:.1}",
                self.speed_up_allowed(16),
                self.speed_up_allowed(64)
            ),
        ]
    }
}
