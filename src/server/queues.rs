//! What passes between the daemon's threads.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::receipts::{NewReceipts, Ticket};
use super::refusal::Refusal;
use crate::dedup::Usage;
use crate::engine::{Changes, Scope, Timestamp};
use crate::pipeline::Batch;

/// How many tasks may wait for their verdicts, and how many groups of them for the disk.
pub(super) const QUEUE_LEN: usize = 1024;

pub(super) type ReplyTo<T> = oneshot::Sender<Result<T, Refusal>>;

/// What a request wants of the deciding thread.
pub(super) enum Task {
    Post {
        intent: Intent,
        records: WholeRequest,
        reply_to: ReplyTo<(WholeRequest, Outcome)>,
    },
    /// Nothing else is decided until its last slice has come.
    PostInSlices {
        intent: Intent,
        slices: Slices,
        reply_to: ReplyTo<Outcome>,
    },
    /// The reply has the time of each entry.
    LookUp {
        key: Key,
        reply_to: ReplyTo<Vec<Option<Timestamp>>>,
    },
    /// The reply says whether there was an entry.
    Remove {
        key: Key,
        ticket: Option<Ticket>,
        reply_to: ReplyTo<(bool, Outcome)>,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Intent {
    Query,
    Add(Option<Ticket>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    Queried,
    Changed,
    /// The request has been made before, and has got the same answer again.
    Replayed,
}

pub(super) struct Key {
    pub id: String,
    /// `None` stands for every scope.
    pub scope: Option<Scope>,
}

/// All records of a request. They come back with their verdicts.
pub(super) struct WholeRequest {
    pub batch: Box<Batch>,
    /// It travels with the batch, which outlasts the request of a client that has gone.
    pub _memory: OwnedSemaphorePermit,
}

/// The deciding thread's ends of an exchange of slices. If the other ends are dropped before
/// [`Slice::End`], the request is taken back.
pub(super) struct Slices {
    pub incoming: Receiver<Slice>,
    pub decided: Sender<Box<Batch>>,
}

pub(super) enum Slice {
    Records(Box<Batch>),
    End,
}

/// A reply that waits for its group to be committed. Call it with how that went.
pub(super) type HeldReply = Box<dyn FnOnce(Result<(), Refusal>) + Send>;

/// Some tasks that were decided on together. The state takes all of them or none.
pub(super) struct Group {
    pub changes: Option<Changes>,
    pub receipts: Option<NewReceipts>,
    /// As it is after the group.
    pub usage: Usage,
    pub replies: Vec<HeldReply>,
}

/// What the committing thread is given.
pub(super) enum Commit {
    Whole(Box<Group>),
    /// A group whose changes would not fit in memory at once. Without its end, it is discarded.
    InParts(Receiver<GroupPart>),
}

pub(super) enum GroupPart {
    Changes(Option<Box<Changes>>),
    End(Box<Group>),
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
