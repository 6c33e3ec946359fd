//! The thread that owns the saver. It sends each reply once the changes before it are committed.

use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::queues::{Decided, Shared, receive_all};
use super::refusal::Refusal;
use crate::Error;
use crate::dedup::Saver;
use crate::engine::Changes;
use crate::failure::{Result, printable};
use crate::state::Durability;

/// How often a failed write is tried again. It is also how far behind the disk may be when replies
/// do not wait for it.
const PAUSE: Duration = Duration::from_millis(500);

pub(super) struct CommittingThread<'a> {
    saver: Saver,
    durability: Durability,
    shared: &'a Shared,
    last_sync: Instant,
}

impl<'a> CommittingThread<'a> {
    pub(super) fn new(saver: Saver, durability: Durability, shared: &'a Shared) -> Self {
        Self {
            saver,
            durability,
            shared,
            last_sync: Instant::now(),
        }
    }

    /// Runs until the deciding thread has ended, and then closes the state.
    pub(super) fn run(mut self, queue: &Receiver<Decided>) -> Result<()> {
        while let Some(groups) = receive_all(queue, PAUSE) {
            let mut changes = Vec::new();
            let mut replies = Vec::new();
            for group in groups {
                changes.extend(group.changes);
                replies.extend(group.replies);
            }
            // With no changes, this syncs or tries a failed write again.
            let outcome = self.commit(changes);
            self.note_health(&outcome);
            let outcome = outcome.map_err(Refusal::disk_failing);
            for reply in replies {
                reply(outcome.clone());
            }
        }
        log_warnings(self.saver.commit_and_close()?);
        Ok(())
    }

    fn commit(&mut self, changes: Vec<Changes>) -> Result<(), Error> {
        let started = Instant::now();
        let is_sync_due = self.last_sync.elapsed() >= PAUSE;
        let durability = if is_sync_due {
            Durability::Synced
        } else {
            self.durability
        };
        let has_changes = !changes.is_empty();
        let outcome = self.saver.commit(changes, durability);
        if durability == Durability::Synced {
            self.last_sync = started;
        }
        if has_changes {
            self.shared
                .metrics
                .commit_seconds
                .observe(started.elapsed().as_secs_f64());
        }
        self.shared.metrics.observe_saver(&self.saver);
        log_warnings(self.saver.take_warnings());
        outcome
    }

    fn note_health(&self, outcome: &Result<(), Error>) {
        let was_failing = self.shared.is_disk_failing();
        self.shared.set_disk_failing(outcome.is_err());
        match outcome {
            Err(error) if !was_failing => tracing::error!(
                "{}; changes are refused until it can be written",
                printable(&error.to_string())
            ),
            Ok(()) if was_failing => tracing::info!("the state can be written again"),
            _ => {}
        }
    }
}

fn log_warnings(warnings: Vec<String>) {
    for warning in warnings {
        tracing::warn!("{}", printable(&warning));
    }
}
