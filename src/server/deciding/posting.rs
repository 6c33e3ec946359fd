//! Gives the records of a post their verdicts, all at once or a slice at a time.

use crossbeam_channel::{SendError, bounded};

use super::{DecidingThread, send};
use crate::Error;
use crate::engine::{Hits, Records};
use crate::pipeline::Batch;
use crate::server::activity::Tally;
use crate::server::queues::{
    Commit, GroupPart, Intent, Outcome, ReplyTo, Slice, Slices, WholeRequest,
};
use crate::server::receipts::{Ticket, VerdictReader, VerdictWriter};
use crate::server::refusal::Refusal;

/// A post that is under way.
enum Posting {
    Query,
    Add(Option<(Ticket, VerdictWriter)>),
    Replay(VerdictReader),
}

impl DecidingThread {
    pub(super) fn post(
        &mut self,
        intent: Intent,
        mut records: WholeRequest,
        reply_to: ReplyTo<(WholeRequest, Outcome)>,
    ) {
        let mut posting = match self.begin(intent) {
            Ok(posting) => posting,
            Err(refusal) => return send(reply_to, Err(refusal)),
        };
        if let Err(refusal) = self.decide(&mut posting, &mut records.batch) {
            return send(reply_to, Err(refusal));
        }
        let outcome = self.finish(posting);
        let rests_on_commits = || records.batch.hits().iter().all(|(_, hit)| hit.is_stored);
        match outcome {
            Outcome::Changed => self.hold_change(reply_to, (records, outcome), |shared, result| {
                let tally = Tally::of(&result.0.batch);
                shared.activity.count(tally, &shared.metrics);
            }),
            Outcome::Queried if rests_on_commits() => send(reply_to, Ok((records, outcome))),
            Outcome::Queried | Outcome::Replayed => self.hold_reading(reply_to, (records, outcome)),
        }
    }

    pub(super) fn post_in_slices(
        &mut self,
        intent: Intent,
        slices: &Slices,
        reply_to: ReplyTo<Outcome>,
    ) {
        let mut posting = match self.begin(intent) {
            Ok(posting) => posting,
            Err(refusal) => return send(reply_to, Err(refusal)),
        };
        if matches!(posting, Posting::Add(_)) {
            return self.add_in_slices(posting, slices, reply_to);
        }
        match self.decide_slices(&mut posting, slices, |_| Ok(())) {
            Ok(()) => {
                let outcome = self.finish(posting);
                self.hold_reading(reply_to, outcome);
            }
            Err(refusal) => send(reply_to, Err(refusal)),
        }
    }

    /// The request is a group of its own, so that it can be taken back alone. Each slice's changes
    /// go to the disk at once, where they do not count yet.
    fn add_in_slices(&mut self, mut posting: Posting, slices: &Slices, reply_to: ReplyTo<Outcome>) {
        self.send_group();
        let (to_stage, parts) = bounded(0);
        self.send_to_commit(Commit::InParts(parts));

        let stage = |thread: &mut Self| {
            let part = GroupPart::Changes(thread.decider.take_changes().map(Box::new));
            to_stage.send(part).map_err(|_| Refusal::state_unwritable())
        };
        if let Err(refusal) = self.decide_slices(&mut posting, slices, stage) {
            self.refuse_group(&refusal);
            return send(reply_to, Err(refusal));
        }
        let outcome = self.finish(posting);
        // The thread that cuts the slices counts them.
        self.hold_change(reply_to, outcome, |_, _| {});
        let last_part = GroupPart::End(self.close_group());
        if let Err(SendError(GroupPart::End(group))) = to_stage.send(last_part) {
            for reply in group.replies {
                reply(Err(Refusal::state_unwritable()));
            }
        }
    }

    fn decide_slices(
        &mut self,
        posting: &mut Posting,
        slices: &Slices,
        after_each: impl Fn(&mut Self) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        // Nobody reads this, since the other end has a refusal of its own.
        let given_up = Refusal::overloaded;
        while let Slice::Records(mut batch) = slices.incoming.recv().map_err(|_| given_up())? {
            self.decide(posting, &mut batch)?;
            slices.decided.send(batch).map_err(|_| given_up())?;
            after_each(self)?;
        }
        Ok(())
    }

    fn begin(&self, intent: Intent) -> Result<Posting, Refusal> {
        let Intent::Add(ticket) = intent else {
            return Ok(Posting::Query);
        };
        Ok(match self.first_answer(ticket)? {
            Some(answer) => Posting::Replay(VerdictReader::new(answer)),
            None => Posting::Add(ticket.map(|ticket| (ticket, VerdictWriter::default()))),
        })
    }

    /// Only the file of exact verification can make it fail.
    fn decide(&mut self, posting: &mut Posting, batch: &mut Batch) -> Result<(), Refusal> {
        let kind = self
            .parser
            .refuse_odd_vectors(&mut batch.records, self.decider.content_kind());
        let hits = match posting {
            Posting::Query => self.query(batch).map_err(Refusal::disk_failing)?,
            Posting::Replay(first_try) => first_try.hits_for(batch),
            Posting::Add(_) => {
                let added = self.decider.expect_content(kind);
                let added = added.and_then(|()| self.decider.add(batch));
                added.map_err(|error| self.fail_halfway(&error))?
            }
        };
        batch.set_hits(hits);
        if let Posting::Add(Some((_, verdicts))) = posting {
            verdicts.add(batch);
        }
        Ok(())
    }

    fn fail_halfway(&mut self, error: &Error) -> Refusal {
        self.shared
            .activity
            .report_disk_failure(error, &self.shared.metrics);
        let refusal = Refusal::disk_failing(error);
        self.refuse_group(&refusal);
        refusal
    }

    fn query(&self, batch: &Batch) -> Result<Hits, Error> {
        let mut hits = Hits::default();
        for position in 0..batch.len() {
            if let Some(hit) = batch.records.containments.hit_at(position) {
                hits.push(position, hit);
            } else if let Some(hit) = self.decider.query(&batch.get(position))?.hit {
                hits.push(position, hit);
            }
        }
        Ok(hits)
    }

    fn finish(&mut self, posting: Posting) -> Outcome {
        match posting {
            Posting::Query => Outcome::Queried,
            Posting::Replay(_) => Outcome::Replayed,
            Posting::Add(receipt) => {
                if let Some((ticket, verdicts)) = receipt {
                    self.receipts.add(ticket, &verdicts.answer);
                }
                Outcome::Changed
            }
        }
    }
}
