//! The thread that owns the engine. Requests take their turns here, which is why two posts of one
//! text can never both be new.

use std::sync::atomic::Ordering;
use std::time::{Duration, SystemTime};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use tokio::sync::oneshot;

use super::committer::Group;
use super::refusal::Refusal;
use super::{QUEUE, Status};
use crate::engine::{Id, millis};
use crate::failure::Result;
use crate::pipeline::batch::{self, Batch, Duplicates};
use crate::pipeline::judge::Judge;
use crate::pipeline::parse::Parser;

/// How often a quiet daemon looks for entries that have expired.
const TICK: Duration = Duration::from_millis(250);

pub(super) enum Task {
    Add(Box<Batch>),
    Query(Box<Batch>),
    Remove { id: String, was_there: bool },
}

/// The task comes back with its results.
pub(super) type Reply = oneshot::Sender<Result<Task, Refusal>>;
pub(super) type Job = (Task, Reply);

pub(super) fn run(
    mut judge: Judge,
    parser: &Parser,
    jobs: Receiver<Job>,
    decided: Sender<Group>,
    status: &Status,
) {
    loop {
        let first = match jobs.recv_timeout(TICK) {
            Ok(job) => Some(job),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => return,
        };
        let is_disk_failing = status.is_disk_failing.load(Ordering::Relaxed);
        if !parser.has_time_field() && !is_disk_failing {
            judge.engine.expire_until(millis(SystemTime::now()));
        }
        let mut waiting = Vec::new();
        for (mut task, reply) in first
            .into_iter()
            .chain(jobs.try_iter().take(QUEUE.min(jobs.len())))
        {
            let is_query = matches!(task, Task::Query(_));
            let outcome =
                match perform_unless(is_disk_failing && !is_query, &mut judge, parser, &mut task) {
                    Ok(()) if !is_query => {
                        waiting.push((task, reply));
                        continue;
                    }
                    outcome => outcome.map(|()| task),
                };
            let _ = reply.send(outcome);
        }
        let has_evicted = status.metrics.observe_engine(&judge.engine);
        if (has_evicted || !waiting.is_empty())
            && decided
                .send(Group {
                    changes: judge.engine.take_changes(),
                    waiting,
                })
                .is_err()
        {
            return;
        }
    }
}

fn perform_unless(
    is_refused: bool,
    judge: &mut Judge,
    parser: &Parser,
    task: &mut Task,
) -> Result<(), Refusal> {
    if is_refused {
        return Err(Refusal::disk_failing("the state cannot be written"));
    }
    let outcome = match task {
        Task::Add(batch) => add(judge, parser, batch),
        Task::Query(batch) => query(judge, parser, batch),
        Task::Remove { id, was_there } => {
            *was_there = judge.engine.remove(Id::Text(id));
            Ok(())
        }
    };
    outcome.map_err(Refusal::disk_failing)
}

fn add(judge: &mut Judge, parser: &Parser, batch: &mut Batch) -> Result<()> {
    parser.enforce_basis(&mut batch.contents, &mut judge.engine.basis);
    let (contents, mut duplicates, mut done) = (&batch.contents, Duplicates::default(), 0);
    // A blank text replaces what its id had, in its turn among the others.
    let blanks = contents
        .records
        .iter()
        .enumerate()
        .filter(|(_, record)| record.status == batch::Status::Empty);
    let blanks = blanks
        .filter_map(|(number, record)| Some((number, Some(record.name.load(&contents.names)?))));
    for (blank, id) in blanks.chain([(usize::MAX, None)]) {
        let end = contents
            .sketched
            .partition_point(|sketched| (sketched.record as usize) < blank);
        let part =
            (end - done < contents.sketched.len()).then(|| contents.sketches.select(done..end));
        let hits = judge.decide_on(part.as_ref().unwrap_or(&contents.sketches), |position| {
            batch.arrival(done + position)
        })?;
        hits.iter()
            .for_each(|(position, hit)| duplicates.push(done + position, hit));
        id.into_iter().for_each(|id| _ = judge.engine.remove(id));
        done = end;
    }
    batch.mark(duplicates);
    Ok(())
}

fn query(judge: &Judge, parser: &Parser, batch: &mut Batch) -> Result<()> {
    parser.enforce_basis(&mut batch.contents, &mut { judge.engine.basis });
    let mut duplicates = Duplicates::default();
    for position in 0..batch.contents.sketched.len() {
        for engine in judge.reference.iter().chain([&judge.engine]) {
            if let (Some(hit), _) = engine.query(
                batch.contents.sketches.get(position),
                &batch.arrival(position),
            )? {
                duplicates.push(position, hit);
                break;
            }
        }
    }
    batch.mark(duplicates);
    Ok(())
}
