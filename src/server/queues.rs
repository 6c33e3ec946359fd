//! What passes between the daemon's threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};
use tokio::sync::oneshot;

use super::metrics::Metrics;
use super::refusal::Refusal;
use crate::engine::Changes;
use crate::pipeline::Batch;

/// How many tasks may wait for their verdicts, and how many groups of them for the disk.
pub(super) const QUEUE_LEN: usize = 1024;

pub(super) type ReplyTo<T> = oneshot::Sender<Result<T, Refusal>>;

/// What a request wants of the deciding thread. A batch comes back with its verdicts.
pub(super) enum Task {
    Add {
        batch: Box<Batch>,
        reply_to: ReplyTo<Box<Batch>>,
    },
    Query {
        batch: Box<Batch>,
        reply_to: ReplyTo<Box<Batch>>,
    },
    /// The reply says whether the id was remembered.
    Remove { id: String, reply_to: ReplyTo<bool> },
}

/// A reply that waits for its changes to be committed. Call it with how that went.
pub(super) type HeldReply = Box<dyn FnOnce(Result<(), Refusal>) + Send>;

/// Some tasks that were decided on together, on their way to the committing thread.
pub(super) struct Decided {
    pub changes: Option<Changes>,
    pub replies: Vec<HeldReply>,
}

/// What all threads can see.
#[derive(Default)]
pub(super) struct Shared {
    pub metrics: Metrics,
    is_disk_failing: AtomicBool,
}

impl Shared {
    /// Whether earlier changes are not on disk. No more are made until they are.
    pub(super) fn is_disk_failing(&self) -> bool {
        self.is_disk_failing.load(Ordering::Relaxed)
    }

    pub(super) fn set_disk_failing(&self, is_failing: bool) {
        self.is_disk_failing.store(is_failing, Ordering::Relaxed);
    }
}

/// Waits up to `timeout` for an item, and returns all that are there. `None` once the senders
/// have gone.
pub(super) fn receive_all<T>(queue: &Receiver<T>, timeout: Duration) -> Option<Vec<T>> {
    let mut items = Vec::new();
    match queue.recv_timeout(timeout) {
        Ok(first) => items.push(first),
        Err(RecvTimeoutError::Timeout) => {}
        Err(RecvTimeoutError::Disconnected) => return None,
    }
    // Only as many as are there now, or a steady stream would never end this.
    items.extend(queue.try_iter().take(queue.len()));
    Some(items)
}
