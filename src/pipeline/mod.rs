//! The stages, and the bounded channels between them.
//!
//! ```text
//! read ──▶ parse, sketch ──▶ decide ──────────────▶ render ──▶ write
//! thread   workers           one worker at a time   workers    thread
//! ```
//!
//! The reader needs a ticket for each batch and the writer hands it back, so a slow output holds
//! back the input, and nothing in between ever blocks a worker.

pub(crate) mod batch;
mod feed;
pub(crate) mod judge;
pub(crate) mod parse;
pub(crate) mod reference;
pub(crate) mod render;
pub(crate) mod saver;
pub(crate) mod stats;
mod turns;
pub(crate) mod vetting;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::SystemTime;

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::engine::millis;
use crate::failure::{Context, Result};
use crate::format::chunker::{CHUNK, InputEnd};
use crate::format::input::{InputPath, Opener};
use batch::Batch;
use feed::{Feed, Piece};
use parse::Parser;
use turns::Turns;

/// Leave to read a batch, with the memory of an earlier one.
type Ticket = Option<Box<Batch>>;
/// Where a batch will be once it is rendered, and whether the run goes on after it.
type Receipt = (Receiver<Box<Batch>>, Result<()>);

pub(crate) fn workers(threads: usize) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    builder
        .thread_name(|number| format!("worker-{number}"))
        .build()
        .cannot("start", "the worker threads")
}

#[derive(Clone, Copy)]
pub(crate) struct Pipeline<'a> {
    pub reading: &'a Opener,
    pub parser: &'a Parser,
    pub workers: &'a rayon::ThreadPool,
}

impl Pipeline<'_> {
    /// Passes every batch of `origins` through the three steps; `decide` and `write` see them in
    /// order. A batch that `decide` fails on is the last, and is written as far as it was left.
    pub(crate) fn run(
        &self,
        origins: &[InputPath],
        mut decide: impl FnMut(&mut Batch) -> Result<()> + Send,
        render: impl Fn(&mut Batch) + Send + Sync,
        write: impl FnMut(&mut Batch) -> Result<()>,
    ) -> Result<()> {
        let in_flight = 2 * self.workers.current_num_threads() + 4;
        let ((refund, tickets), (to_write, receipts)) = (bounded(in_flight), bounded(in_flight));
        (0..in_flight).for_each(|_| _ = refund.send(None));

        let read_and_work = move || {
            let (turns, render) = (Turns::new((&mut decide, Some(to_write))), &render);
            self.workers.in_place_scope(|scope| {
                let mut numbers = 0..;
                self.read(origins, &tickets, |mut batch| {
                    let (number, turns) = (numbers.next().unwrap_or(0), &turns);
                    scope.spawn(move |scope| {
                        // A batch that never arrived would leave every later one waiting.
                        if catch_unwind(AssertUnwindSafe(|| self.parser.parse(&mut batch))).is_err()
                        {
                            batch.truncate(0);
                            batch.end =
                                Some(InputEnd::Failed(std::io::Error::other("dyft has a fault")));
                        }
                        turns.deliver(number, batch, |(decide, to_write), mut batch| {
                            let Some(queue) = to_write else { return };
                            let (outcome, (done, receipt)) = (decide(&mut batch), bounded(1));
                            let is_last = outcome.is_err();
                            // So that no output is taken for complete.
                            batch.end.take_if(|_| is_last);
                            if queue.send((receipt, outcome)).is_err() || is_last {
                                *to_write = None;
                            }
                            scope.spawn(move |_| {
                                render(&mut batch);
                                let _ = done.send(batch);
                            });
                        });
                    });
                })
            })
        };
        std::thread::scope(|scope| {
            let reader = scope.spawn(read_and_work);
            let written =
                write_all(receipts, refund, write).inspect_err(|_| self.reading.monitor.stop());
            written.and(
                reader
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            )
        })
    }

    fn read(
        &self,
        origins: &[InputPath],
        tickets: &Receiver<Ticket>,
        mut submit: impl FnMut(Box<Batch>),
    ) -> Result<()> {
        std::thread::scope(|scope| {
            let mut feed = Feed::new(
                scope,
                self.reading,
                &self.parser.selector,
                origins,
                self.workers.current_num_threads(),
            );
            let mut held = Vec::new();
            while let Some(mut ticket) = held.pop().or_else(|| tickets.recv().ok()) {
                let spare = ticket
                    .as_mut()
                    .map(|batch| std::mem::take(&mut batch.chunk))
                    .unwrap_or_default();
                let Some(Piece {
                    input,
                    chunk,
                    end,
                    took,
                }) = feed
                    .next(spare)
                    .inspect_err(|_| self.reading.monitor.stop())?
                else {
                    break;
                };
                let (mut batch, is_huge) =
                    (Batch::reuse(ticket, &input), chunk.size() > 16 * CHUNK);
                (batch.chunk, batch.end, batch.times.read) = (chunk, end, took);
                batch.clock = (!self.parser.has_time_field()).then(|| millis(SystemTime::now()));
                submit(batch);
                // Many huge records in flight would take far more memory than as many chunks.
                if is_huge {
                    held.extend(
                        tickets
                            .iter()
                            .take(tickets.capacity().unwrap_or(0) - held.len()),
                    );
                }
            }
            Ok(())
        })
    }
}

fn write_all(
    receipts: Receiver<Receipt>,
    refund: Sender<Ticket>,
    mut write: impl FnMut(&mut Batch) -> Result<()>,
) -> Result<()> {
    for (receipt, outcome) in receipts {
        // Without a batch a worker has panicked, which the reader's thread passes on.
        let Ok(mut batch) = receipt.recv() else { break };
        write(&mut batch).and(outcome)?;
        let _ = refund.send(Some(batch).filter(|batch| batch.chunk.size() <= 2 * CHUNK));
    }
    Ok(())
}
