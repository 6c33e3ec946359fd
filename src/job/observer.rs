//! How a job tells its user what happens. It prints nothing itself.

use std::sync::Arc;

use crate::failure::Result;
use crate::format::source::ReadMonitor;
use crate::pipeline::{Stats, Warn};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Finished,
    Interrupted,
}

/// How much there is to do in a phase.
#[derive(Clone, Copy)]
pub(crate) enum Extent {
    Bytes(u64),
    Tasks(usize),
}

pub(crate) trait Observer: Send + Sync {
    /// A function for warnings, which are shown even when all else is not.
    fn warner(&self) -> Warn;

    fn warn(&self, message: &str) {
        self.warner()(message);
    }

    fn note(&self, message: &str);

    /// A line that the user has asked for.
    fn show(&self, line: &str);

    /// Reading begins. `monitor` counts the bytes, and is the way to stop the job.
    fn begin(&self, monitor: &ReadMonitor, total_bytes: Option<u64>) -> Result<()>;

    /// A job that has several phases begins one. The monitor counts its progress from zero.
    fn phase(&self, activity: &str, extent: Extent);

    fn progress(&self, stats: &Stats);

    fn end(&self, stats: &Stats, ending: Ending);
}

/// For work that is done twice, and that a user should hear of once.
pub(super) struct Silent;

impl Observer for Silent {
    fn warner(&self) -> Warn {
        Arc::new(|_| {})
    }

    fn note(&self, _: &str) {}

    fn show(&self, _: &str) {}

    fn begin(&self, _: &ReadMonitor, _: Option<u64>) -> Result<()> {
        Ok(())
    }

    fn phase(&self, _: &str, _: Extent) {}

    fn progress(&self, _: &Stats) {}

    fn end(&self, _: &Stats, _: Ending) {}
}
