//! The time that each stage took, for `--timings`.

use std::time::Duration;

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
    pub(crate) fn add(&mut self, other: &Self) {
        self.read += other.read;
        self.load += other.load;
        self.sketch += other.sketch;
        self.index += other.index;
        self.decide += other.decide;
        self.render += other.render;
        self.write += other.write;
    }

    /// A line for each stage, and one for those that more cores cannot speed up.
    pub(crate) fn table(&self) -> Vec<String> {
        let serial = self.read + self.decide + self.write;
        let total = serial + self.load + self.sketch + self.index + self.render;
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
        ]
    }
}
