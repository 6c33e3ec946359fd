//! The thread that owns the decider. Requests take their turns here, which is why two posts of one
//! text can never both be new.
//!
//! The tasks that are waiting at one time make a *group*, which goes to the committing thread with
//! its replies. This thread does not wait for the disk. It hears later whether a group counts.

mod posting;

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::queues::{Commit, Group, HeldReply, Key, Outcome, ReplyTo, Task, receive_all};
use super::receipts::{Receipts, Ticket};
use super::refusal::Refusal;
use super::shared::{DiskHealth, Shared};
use crate::dedup::Decider;
use crate::engine::{Evictions, Id};
use crate::failure::printable;
use crate::pipeline::Parser;

/// How often a quiet daemon looks for entries that have expired.
const TICK: Duration = Duration::from_millis(250);

pub(super) struct DecidingThread {
    decider: Decider,
    receipts: Receipts,
    parser: Arc<Parser>,
    shared: Arc<Shared>,
    to_commit: Sender<Commit>,
    /// The replies of the open group.
    held: Vec<HeldReply>,
    evicted_before_group: Evictions,
    /// While it is false, all that is remembered is committed.
    takes_changes: bool,
}

impl DecidingThread {
    pub(super) fn new(
        mut decider: Decider,
        receipts: Receipts,
        parser: Arc<Parser>,
        shared: Arc<Shared>,
        to_commit: Sender<Commit>,
    ) -> Self {
        decider.allow_undo();
        shared.metrics.observe_usage(decider.usage());
        shared.metrics.observe_decider(&decider, receipts.len());
        Self {
            evicted_before_group: decider.usage().evicted,
            decider,
            receipts,
            parser,
            shared,
            to_commit,
            held: Vec::new(),
            takes_changes: true,
        }
    }

    /// Runs until there can be no more tasks.
    pub(super) fn run(mut self, tasks: &Receiver<Task>) {
        while let Some(tasks) = receive_all(tasks, TICK) {
            self.hear_from_disk();
            if self.takes_changes
                && let Some(now) = self.parser.clock_time()
            {
                self.decider.expire_until(now);
            }
            for task in tasks {
                self.perform(task);
            }
            for notice in self.decider.take_notices() {
                tracing::warn!("{}", printable(&notice.to_string()));
            }
            self.send_group();
        }
    }

    /// Confirms the groups that have been committed. After a failure, it undoes all others.
    fn hear_from_disk(&mut self) {
        // The health is read first, so that the count has every commit before a failure.
        let health = self.shared.disk_health();
        for _ in 0..self.shared.take_committed() {
            self.decider.confirm_group();
            self.receipts.confirm_group();
        }
        if health == DiskHealth::Failed {
            self.decider.undo_all_groups();
            self.receipts.undo_all_groups();
            self.evicted_before_group = self.decider.usage().evicted;
            self.shared.set_disk_health(DiskHealth::AwaitingRoom);
        }
        self.takes_changes = health == DiskHealth::Working;
    }

    fn perform(&mut self, task: Task) {
        match task {
            Task::Post {
                intent,
                records,
                reply_to,
            } => self.post(intent, records, reply_to),
            Task::PostInSlices {
                intent,
                slices,
                reply_to,
            } => self.post_in_slices(intent, &slices, reply_to),
            Task::LookUp { key, reply_to } => {
                let times = self.decider.times_of(Id::Text(&key.id), key.scope);
                self.hold_reading(reply_to, times);
            }
            Task::Remove {
                key,
                ticket,
                reply_to,
            } => self.remove(&key, ticket, reply_to),
        }
    }

    fn remove(&mut self, key: &Key, ticket: Option<Ticket>, reply_to: ReplyTo<(bool, Outcome)>) {
        match self.first_answer(ticket) {
            Err(refusal) => send(reply_to, Err(refusal)),
            Ok(Some(answer)) => self.hold_reading(reply_to, (*answer == [1], Outcome::Replayed)),
            Ok(None) => {
                let was_there = self.decider.remove(Id::Text(&key.id), key.scope);
                if let Some(ticket) = ticket {
                    self.receipts.add(ticket, &[was_there.into()]);
                }
                self.hold_change(reply_to, (was_there, Outcome::Changed), |shared, result| {
                    shared.metrics.deleted.inc_by(result.0.into());
                });
            }
        }
    }

    /// The answer that a change has had before. If it has had none, it may be made now.
    fn first_answer(&self, ticket: Option<Ticket>) -> Result<Option<Arc<[u8]>>, Refusal> {
        if let Some(ticket) = ticket
            && let Some(answer) = self.receipts.look_up(ticket)?
        {
            return Ok(Some(answer));
        }
        if !self.takes_changes {
            return Err(Refusal::state_unwritable());
        }
        Ok(None)
    }

    /// Replies once the open group is committed. A change is counted then, whether or not its
    /// client is still there.
    fn hold_change<T: Send + 'static>(
        &mut self,
        reply_to: ReplyTo<T>,
        result: T,
        count: fn(&Shared, &T),
    ) {
        let shared = Arc::clone(&self.shared);
        self.held.push(Box::new(move |committed| {
            if committed.is_ok() {
                count(&shared, &result);
            }
            send(reply_to, committed.map(|()| result));
        }));
    }

    /// For a result that may rest on other requests' changes, which may yet be taken back.
    fn hold_reading<T: Send + 'static>(&mut self, reply_to: ReplyTo<T>, result: T) {
        if !self.takes_changes {
            return send(reply_to, Ok(result));
        }
        self.held.push(Box::new(|committed| {
            let reply = match committed {
                Ok(()) => Ok(result),
                Err(_) => Err(Refusal::unavailable("a change has been taken back")),
            };
            send(reply_to, reply);
        }));
    }

    /// Takes back the open group, with every request in it.
    fn refuse_group(&mut self, refusal: &Refusal) {
        self.decider.undo_open_group();
        self.receipts.undo_open_group();
        for reply in self.held.drain(..) {
            reply(Err(refusal.clone()));
        }
    }

    /// Sends the open group to be committed, unless nothing has happened.
    fn send_group(&mut self) {
        let metrics = &self.shared.metrics;
        metrics.observe_decider(&self.decider, self.receipts.len());
        if self.held.is_empty() && self.decider.usage().evicted == self.evicted_before_group {
            return;
        }
        let group = self.close_group();
        self.send_to_commit(Commit::Whole(group));
    }

    fn send_to_commit(&self, commit: Commit) {
        let sent = self.to_commit.send(commit);
        assert!(sent.is_ok(), "the committing thread outlasts this one");
    }

    fn close_group(&mut self) -> Box<Group> {
        let changes = self.decider.take_changes();
        self.decider.close_group();
        let usage = self.decider.usage();
        self.evicted_before_group = usage.evicted;
        Box::new(Group {
            changes,
            receipts: self.receipts.close_group(),
            usage,
            replies: std::mem::take(&mut self.held),
        })
    }
}

fn send<T>(reply_to: ReplyTo<T>, reply: Result<T, Refusal>) {
    // It fails if the client has gone, and then nobody needs the reply.
    let _ = reply_to.send(reply);
}
