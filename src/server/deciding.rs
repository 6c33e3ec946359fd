//! The thread that owns the decider. Requests take their turns here, which is why two posts of one
//! text can never both be new.

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::queues::{Decided, HeldReply, ReplyTo, Shared, Task, receive_all};
use super::refusal::Refusal;
use crate::Error;
use crate::dedup::Decider;
use crate::engine::{Hits, Id, Records};
use crate::failure::printable;
use crate::pipeline::{Batch, Parser};

/// How often a quiet daemon looks for entries that have expired.
const TICK: Duration = Duration::from_millis(250);

pub(super) struct DecidingThread<'a> {
    pub decider: Decider,
    pub parser: &'a Parser,
    pub shared: &'a Shared,
}

impl DecidingThread<'_> {
    /// Runs until there can be no more tasks.
    pub(super) fn run(mut self, tasks: &Receiver<Task>, to_commit: &Sender<Decided>) {
        let mut evicted_before = self.decider.usage().evicted;
        while let Some(tasks) = receive_all(tasks, TICK) {
            if let Some(now) = self.parser.clock_time()
                && !self.shared.is_disk_failing()
            {
                self.decider.expire_until(now);
            }
            let replies: Vec<HeldReply> = tasks
                .into_iter()
                .filter_map(|task| self.perform(task))
                .collect();
            for notice in self.decider.take_notices() {
                tracing::warn!("{}", printable(&notice.to_string()));
            }
            self.shared.metrics.observe_decider(&self.decider);

            let evicted = self.decider.usage().evicted;
            if replies.is_empty() && evicted == evicted_before {
                continue;
            }
            evicted_before = evicted;
            let decided = Decided {
                changes: self.decider.take_changes(),
                replies,
            };
            if to_commit.send(decided).is_err() {
                return;
            }
        }
    }

    /// Replies at once, or returns a reply that has to wait for a commit.
    fn perform(&mut self, task: Task) -> Option<HeldReply> {
        match task {
            Task::Query {
                mut batch,
                reply_to,
            } => {
                let outcome = self.query(&mut batch).map_err(Refusal::disk_failing);
                send(reply_to, outcome.map(|()| batch));
                None
            }
            Task::Add {
                mut batch,
                reply_to,
            } => self.change(reply_to, |thread| {
                thread.add(&mut batch)?;
                Ok(batch)
            }),
            Task::Remove { id, reply_to } => {
                self.change(reply_to, |thread| Ok(thread.decider.remove(Id::Text(&id))))
            }
        }
    }

    /// Makes a change, unless the disk is failing, and holds back its reply.
    fn change<T: Send + 'static>(
        &mut self,
        reply_to: ReplyTo<T>,
        make_change: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Option<HeldReply> {
        if self.shared.is_disk_failing() {
            send(
                reply_to,
                Err(Refusal::disk_failing("the state cannot be written")),
            );
            return None;
        }
        match make_change(self) {
            Ok(result) => Some(Box::new(|committed| {
                send(reply_to, committed.map(|()| result))
            })),
            Err(error) => {
                send(reply_to, Err(Refusal::disk_failing(error)));
                None
            }
        }
    }

    fn add(&mut self, batch: &mut Batch) -> Result<(), Error> {
        let kind = self
            .parser
            .refuse_odd_vectors(&mut batch.records, self.decider.content_kind());
        self.decider.expect_content(kind)?;
        let hits = self.decider.add(batch)?;
        batch.set_hits(hits);
        Ok(())
    }

    fn query(&self, batch: &mut Batch) -> Result<(), Error> {
        self.parser
            .refuse_odd_vectors(&mut batch.records, self.decider.content_kind());
        let mut hits = Hits::default();
        for position in 0..batch.len() {
            if let Some(hit) = self.decider.query(&batch.get(position))?.hit {
                hits.push(position, hit);
            }
        }
        batch.set_hits(hits);
        Ok(())
    }
}

fn send<T>(reply_to: ReplyTo<T>, reply: Result<T, Refusal>) {
    // It fails if the client has gone, and then nobody needs the reply.
    let _ = reply_to.send(reply);
}
