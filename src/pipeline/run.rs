//! The threads of a pipeline, and how batches pass between them.
//!
//! - A reader thread cuts the inputs into batches, and spawns a task on the workers for each.
//! - The task parses its batch, and hands it to the deciding step, which takes batches in order.
//! - The deciding step queues a place for the batch at the writer, and spawns a task to render it.
//! - The calling thread is the writer. It takes the places in order, and waits at each until its
//!   batch has been rendered.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::batch::Batch;
use super::feed::{Feed, ReadChunk};
use super::in_order::InOrder;
use super::parser::Parser;
use super::permits::{Permit, PermitReturn, Permits};
use crate::failure::{Context, Result};
use crate::format::chunker::{CHUNK_BYTES, Chunk, InputEnd};
use crate::format::input::{InputPath, Opener};

/// After a batch larger than this, the reader waits until it has been written.
const HUGE_BATCH_BYTES: usize = 16 * CHUNK_BYTES;

pub(crate) fn start_workers(count: usize) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(count)
        .thread_name(|number| format!("worker-{number}"))
        .build()
        .cannot("start", "the worker threads")
}

/// Enough to keep every worker busy while the reader and the writer each have some. Under a small
/// memory limit, which shows in how many bytes may be read ahead, there are fewer.
pub(crate) fn batches_in_flight(threads: usize, read_ahead: usize) -> usize {
    let affordable = (read_ahead / (CHUNK_BYTES * 5 / 2)).max(2);
    affordable.min(2 * threads + 4)
}

/// What a job does with each batch once it is parsed.
pub(crate) struct Stages<'a> {
    /// Sees the batches one at a time and in order, on any worker. A batch that it fails on is the
    /// last, and is still rendered and written with the records that it left in the batch.
    pub decide: &'a mut (dyn FnMut(&mut Batch) -> Result<()> + Send),
    /// Sees many batches at once, on the workers.
    pub render: &'a (dyn Fn(&mut Batch) + Sync),
    /// Sees the batches in order, on the calling thread.
    pub write: &'a mut dyn FnMut(&mut Batch) -> Result<()>,
}

#[derive(Clone, Copy)]
pub(crate) struct Pipeline<'a> {
    pub opener: &'a Opener,
    pub parser: &'a Parser,
    pub workers: &'a rayon::ThreadPool,
}

/// A batch's place in the writer's queue.
struct PlaceInQueue {
    /// Gives the batch once it is rendered.
    rendered: Receiver<Box<Batch>>,
    /// How deciding on it went. A failure ends the pipeline once the batch is written.
    decision: Result<()>,
}

impl Pipeline<'_> {
    /// Passes every batch of `inputs` through the stages.
    pub(crate) fn run(&self, inputs: &[InputPath], stages: Stages) -> Result<()> {
        let Stages {
            decide,
            render,
            write,
        } = stages;
        let batches_in_flight =
            batches_in_flight(self.workers.current_num_threads(), self.opener.read_ahead);
        let (permits, permit_return) = Permits::new(batches_in_flight);
        let (to_writer, writer_queue) = bounded(batches_in_flight);
        let tasks = WorkerTasks {
            parser: self.parser,
            deciding: InOrder::new(DecidingStep {
                decide,
                to_writer: Some(to_writer),
            }),
            render,
        };

        std::thread::scope(|threads| {
            let reader = threads.spawn(move || self.read(inputs, permits, tasks));
            let written = write_in_order(writer_queue, permit_return, write);
            if written.is_err() {
                // The reader may be waiting for a quiet pipe.
                self.opener.monitor.abandon();
            }
            let read = reader.join().unwrap_or_else(|panic| resume_unwind(panic));
            written.and(read)
        })
    }

    /// The reader's thread. It returns once all its tasks are done. That drops `tasks`, and with
    /// them the sender to the writer, by which the writer knows that no more will come.
    fn read(&self, inputs: &[InputPath], mut permits: Permits, tasks: WorkerTasks) -> Result<()> {
        let worker_count = self.workers.current_num_threads();
        // One scope waits for the workers' tasks, and the other for the threads that read ahead.
        self.workers.in_place_scope(|worker_scope| {
            std::thread::scope(|read_ahead_scope| {
                let selector = &self.parser.selector;
                let mut feed = Feed::new(
                    read_ahead_scope,
                    self.opener,
                    selector,
                    inputs,
                    worker_count,
                );
                let fed = self.feed_workers(&mut feed, &mut permits, &tasks, worker_scope);
                if fed.is_err() {
                    // Threads that read ahead may be waiting, and the scope waits for them.
                    self.opener.monitor.abandon();
                }
                fed
            })
        })
    }

    fn feed_workers<'s>(
        &self,
        feed: &mut Feed,
        permits: &mut Permits,
        tasks: &'s WorkerTasks,
        worker_scope: &rayon::Scope<'s>,
    ) -> Result<()> {
        for number in 0.. {
            let Some(permit) = permits.acquire() else {
                break;
            };
            let Some(batch) = self.read_batch(feed, permit)? else {
                break;
            };
            let is_huge = batch.chunk.size() > HUGE_BATCH_BYTES;
            worker_scope.spawn(move |scope| tasks.process(number, batch, scope));
            if is_huge {
                permits.wait_for_all();
            }
        }
        Ok(())
    }

    /// `None` after the last.
    fn read_batch(&self, feed: &mut Feed, permit: Permit) -> Result<Option<Box<Batch>>> {
        let mut used_batch = permit.used_batch;
        let spare = match &mut used_batch {
            Some(batch) => std::mem::take(&mut batch.chunk),
            None => Chunk::default(),
        };
        let Some(ReadChunk {
            input,
            chunk,
            end,
            read_time,
        }) = feed.next(spare)?
        else {
            return Ok(None);
        };
        let mut batch = match used_batch {
            Some(mut batch) => {
                batch.reset(input);
                batch
            }
            None => Box::new(Batch::new(input)),
        };
        batch.chunk = chunk;
        batch.end = end;
        batch.read_at = self.parser.clock_time();
        batch.times.read = read_time;
        Ok(Some(batch))
    }
}

/// What the workers do with a batch.
struct WorkerTasks<'a> {
    parser: &'a Parser,
    deciding: InOrder<DecidingStep<'a>, Box<Batch>>,
    render: &'a (dyn Fn(&mut Batch) + Sync),
}

impl WorkerTasks<'_> {
    fn process<'s>(&'s self, number: u64, mut batch: Box<Batch>, worker_scope: &rayon::Scope<'s>) {
        self.parse(&mut batch);
        // The closure runs for every batch whose turn has come, which may be none or several.
        self.deciding.deliver(number, batch, |deciding, mut batch| {
            if let Some(rendered_sender) = deciding.decide_and_queue(&mut batch) {
                worker_scope.spawn(move |_| self.render(batch, &rendered_sender));
            }
        });
    }

    fn parse(&self, batch: &mut Batch) {
        // A batch that was lost to a panic would leave every later one waiting for its turn.
        if catch_unwind(AssertUnwindSafe(|| self.parser.parse(batch))).is_err() {
            batch.records.truncate(0);
            batch.end = Some(InputEnd::Failed(std::io::Error::other("dyft has a fault")));
        }
    }

    fn render(&self, mut batch: Box<Batch>, rendered_sender: &Sender<Box<Batch>>) {
        (self.render)(&mut batch);
        // It fails if the writer has stopped, and the writer reports why.
        let _ = rendered_sender.send(batch);
    }
}

struct DecidingStep<'a> {
    decide: &'a mut (dyn FnMut(&mut Batch) -> Result<()> + Send),
    /// `None` once deciding or writing has failed. Later batches are then thrown away.
    to_writer: Option<Sender<PlaceInQueue>>,
}

impl DecidingStep<'_> {
    /// Decides on a batch and queues its place. Returns where to send it once it is rendered.
    fn decide_and_queue(&mut self, batch: &mut Batch) -> Option<Sender<Box<Batch>>> {
        let to_writer = self.to_writer.as_ref()?;
        let decision = (self.decide)(batch);
        let has_failed = decision.is_err();
        if has_failed {
            // The batch may have lost records, so its output must not be taken for complete.
            batch.end = None;
        }
        let (rendered_sender, rendered) = bounded(1);
        let has_writer_stopped = to_writer.send(PlaceInQueue { rendered, decision }).is_err();
        if has_failed || has_writer_stopped {
            self.to_writer = None;
        }
        Some(rendered_sender)
    }
}

fn write_in_order(
    queue: Receiver<PlaceInQueue>,
    permit_return: PermitReturn,
    write: &mut dyn FnMut(&mut Batch) -> Result<()>,
) -> Result<()> {
    for place in queue {
        // No batch comes if rendering has panicked. The reader's thread passes that on.
        let Ok(mut batch) = place.rendered.recv() else {
            break;
        };
        write(&mut batch)?;
        place.decision?;
        permit_return.give_back(batch);
    }
    Ok(())
}
