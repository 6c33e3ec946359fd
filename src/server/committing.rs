//! The thread that owns the saver. It sends each reply once the changes before it are committed.
//!
//! After a failed write it takes back what the disk may have of it, and refuses every group until
//! a trial write has succeeded.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::queues::{Commit, Group, GroupPart, receive_all};
use super::refusal::Refusal;
use super::shared::{DiskHealth, Shared};
use crate::Error;
use crate::dedup::Saver;
use crate::engine::Changes;
use crate::failure::{Result, printable};
use crate::state::Durability;

/// The time between trial writes. It is also how far behind the disk may be when replies do not
/// wait for it.
const PAUSE: Duration = Duration::from_millis(500);
/// A trial is as large as the write that failed, within these bounds.
const SMALLEST_TRIAL_BYTES: usize = 4 << 10;
const LARGEST_TRIAL_BYTES: usize = 1 << 20;
/// After this long the smallest trial will do, or one large request could shut out all small ones.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct CommittingThread {
    saver: Saver,
    durability: Durability,
    shared: Arc<Shared>,
    last_sync: Instant,
    /// About how much has been staged since the last commit.
    uncommitted_bytes: usize,
    failure: Option<FailedWrite>,
}

struct FailedWrite {
    at: Instant,
    bytes: usize,
    refusal: Refusal,
}

impl CommittingThread {
    pub(super) fn new(saver: Saver, durability: Durability, shared: Arc<Shared>) -> Self {
        Self {
            saver,
            durability,
            shared,
            last_sync: Instant::now(),
            uncommitted_bytes: 0,
            failure: None,
        }
    }

    /// Runs until the deciding thread has ended, and then closes the state.
    pub(super) fn run(mut self, queue: &Receiver<Commit>) -> Result<()> {
        while let Some(commits) = receive_all(queue, PAUSE) {
            let mut groups = Vec::new();
            for commit in commits {
                match commit {
                    Commit::Whole(group) => groups.push(*group),
                    Commit::InParts(parts) => {
                        self.commit_and_reply(std::mem::take(&mut groups));
                        groups.extend(self.stage_parts(&parts));
                    }
                }
            }
            // With no groups, this only syncs.
            self.commit_and_reply(groups);
            // Only after this are there no more groups that rest on the failed one.
            if self.shared.disk_health() == DiskHealth::AwaitingRoom && queue.is_empty() {
                self.try_disk_again();
            }
        }
        log_warnings(self.saver.commit_and_close()?);
        Ok(())
    }

    /// Returns the rest of the group, if it comes and all before it is staged.
    fn stage_parts(&mut self, parts: &Receiver<GroupPart>) -> Option<Group> {
        if self.failure.is_some() {
            return None;
        }
        for part in parts {
            let changes = match part {
                GroupPart::Changes(changes) => changes.map(|changes| *changes),
                GroupPart::End(group) => return Some(*group),
            };
            self.uncommitted_bytes += changes.as_ref().map_or(0, size_of_changes);
            if let Err(error) = self.saver.stage(changes) {
                self.fail(&error);
                return None;
            }
        }
        self.uncommitted_bytes = 0;
        if let Err(error) = self.saver.discard_uncommitted() {
            self.fail(&error);
        }
        None
    }

    fn commit_and_reply(&mut self, mut groups: Vec<Group>) {
        if self.failure.is_none()
            && let Err(error) = self.commit(&mut groups)
        {
            self.fail(&error);
        }
        let outcome = match &self.failure {
            Some(failure) => Err(failure.refusal.clone()),
            None => Ok(()),
        };
        for reply in groups.into_iter().flat_map(|group| group.replies) {
            reply(outcome.clone());
        }
    }

    fn commit(&mut self, groups: &mut [Group]) -> Result<(), Error> {
        let started = Instant::now();
        let mut changes = Vec::new();
        for group in groups.iter_mut() {
            changes.extend(group.changes.take());
            if let Some(receipts) = group.receipts.take() {
                self.uncommitted_bytes += receipts.bytes.len();
                self.saver
                    .stage_receipts(&receipts.bytes, receipts.kept_len);
            }
        }
        self.uncommitted_bytes += changes.iter().map(size_of_changes).sum::<usize>();

        let mut durability = self.durability;
        if self.last_sync.elapsed() >= PAUSE {
            durability = Durability::Synced;
        }
        if durability == Durability::Synced {
            self.last_sync = started;
        }
        self.saver.commit(changes, durability)?;

        self.uncommitted_bytes = 0;
        self.shared.add_committed(groups.len());
        let metrics = &self.shared.metrics;
        if let Some(last) = groups.last() {
            metrics.observe_usage(last.usage);
            let seconds = started.elapsed().as_secs_f64();
            metrics.commit_seconds.observe(seconds);
        }
        metrics.observe_saver(&self.saver);
        log_warnings(self.saver.take_warnings());
        Ok(())
    }

    fn fail(&mut self, error: &Error) {
        // If the file cannot be cut back now, the next trial begins with that.
        let _ = self.saver.discard_uncommitted();
        self.failure = Some(FailedWrite {
            at: Instant::now(),
            bytes: std::mem::take(&mut self.uncommitted_bytes),
            refusal: Refusal::disk_failing(error),
        });
        self.shared.metrics.disk_failures.inc();
        self.shared.set_disk_health(DiskHealth::Failed);
        tracing::error!(
            "{}; changes are refused until it can be written",
            printable(&error.to_string())
        );
    }

    fn try_disk_again(&mut self) {
        let Some(failure) = &self.failure else {
            return;
        };
        let mut bytes = SMALLEST_TRIAL_BYTES;
        if failure.at.elapsed() < PATIENCE {
            bytes = failure
                .bytes
                .clamp(SMALLEST_TRIAL_BYTES, LARGEST_TRIAL_BYTES);
        }
        if self.saver.check_room(bytes).is_ok() {
            self.failure = None;
            self.shared.set_disk_health(DiskHealth::Working);
            tracing::info!("the state can be written again");
        }
    }
}

fn size_of_changes(changes: &Changes) -> usize {
    changes.added.len() + size_of_val(changes.removed.as_slice())
}

fn log_warnings(warnings: Vec<String>) {
    for warning in warnings {
        tracing::warn!("{}", printable(&warning));
    }
}
