//! What all of the daemon's threads can see.

use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};

use super::activity::Activity;
use super::metrics::Metrics;

/// It goes round in this order. Each step is taken by one thread only.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DiskHealth {
    Working,
    /// A write has failed. The committing thread sets this, and refuses all groups from then on.
    Failed,
    /// The deciding thread has taken back what was not committed, and makes no more changes.
    AwaitingRoom,
}

#[derive(Default)]
pub(super) struct Shared {
    pub metrics: Metrics,
    pub activity: Activity,
    disk_health: AtomicU8,
    /// The groups that have been committed, and that the deciding thread has not heard of.
    newly_committed: AtomicUsize,
}

impl Shared {
    pub(super) fn disk_health(&self) -> DiskHealth {
        use DiskHealth::{AwaitingRoom, Failed, Working};

        [Working, Failed, AwaitingRoom][usize::from(self.disk_health.load(Ordering::SeqCst))]
    }

    pub(super) fn set_disk_health(&self, health: DiskHealth) {
        let is_failing = health != DiskHealth::Working;
        self.metrics.disk_failing.set(is_failing.into());
        self.disk_health.store(health as u8, Ordering::SeqCst);
    }

    pub(super) fn add_committed(&self, groups: usize) {
        self.newly_committed.fetch_add(groups, Ordering::SeqCst);
    }

    pub(super) fn take_committed(&self) -> usize {
        self.newly_committed.swap(0, Ordering::SeqCst)
    }
}
