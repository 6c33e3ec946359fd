//! The stages, and the bounded channels between them.
//!
//! ```text
//! read ──▶ parse, sketch ──▶ decide ──▶ render ──▶ write
//! thread   workers           thread     workers    thread
//! ```
//!
//! A stage that hands work to the workers queues a receipt for each batch, so the next stage
//! takes the results in order, and a full queue holds back everything before it.

pub(crate) mod batch;
pub(crate) mod judge;
pub(crate) mod parse;
pub(crate) mod render;
pub(crate) mod stats;
pub(crate) mod vetting;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Instant, SystemTime};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::dedup::millis;
use crate::failure::{Context, Failure, Result};
use crate::format::chunker::{CHUNK, End};
use crate::format::input::{Origin, Reading};
use batch::Batch;
use parse::Parser;

type Receipt = Receiver<Box<Batch>>;

/// The worker threads.
pub(crate) struct Workers {
    pool: rayon::ThreadPool,
    busy: Arc<AtomicUsize>,
}

impl Workers {
    pub(crate) fn new(threads: usize) -> Result<Self> {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let pool = builder.thread_name(|number| format!("worker-{number}")).build();
        Ok(Self { pool: pool.cannot("start", "the worker threads")?, busy: Arc::default() })
    }

    pub(crate) fn count(&self) -> usize {
        self.pool.current_num_threads()
    }

    fn submit(&self, mut batch: Box<Batch>, work: impl FnOnce(&mut Batch) + Send + 'static) -> Receipt {
        let ((done, receipt), busy) = (bounded(1), Arc::clone(&self.busy));
        busy.fetch_add(1, Ordering::Relaxed);
        self.pool.spawn(move || {
            work(&mut batch);
            busy.fetch_sub(1, Ordering::Relaxed);
            let _ = done.send(batch);
        });
        receipt
    }

    /// Lets `work` spread over the workers if some are idle. Otherwise it would only queue.
    pub(crate) fn lend<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let any_idle = self.count() > 1 && self.busy.load(Ordering::Relaxed) < self.count();
        if any_idle { self.pool.install(work) } else { work() }
    }
}

pub(crate) struct Pipeline<'a> {
    pub reading: &'a Reading,
    pub parser: &'a Arc<Parser>,
    pub workers: &'a Workers,
}

impl Pipeline<'_> {
    /// Passes every batch of `origins` through the three steps, in order. A batch that `decide`
    /// fails on is still written, as far as it left it.
    pub(crate) fn run(
        &self,
        origins: &[Origin],
        mut decide: impl FnMut(&mut Batch) -> Result<()> + Send,
        render: impl Fn(&mut Batch) + Send + Sync + 'static,
        mut write: impl FnMut(&mut Batch) -> Result<()>,
    ) -> Result<()> {
        let depth = self.workers.count() + 2;
        let ((to_decide, parsed), (to_write, rendered)) = (bounded(depth), bounded(depth));
        let (recycle, spares) = bounded(2 * depth + 4);
        let render = Arc::new(render);
        std::thread::scope(|scope| {
            let reader = scope.spawn(move || self.read(origins, &spares, &to_decide));
            let decider = scope.spawn(move || {
                for mut batch in parsed.iter().map_while(|receipt: Receipt| receipt.recv().ok()) {
                    let (outcome, render) = (decide(&mut batch), Arc::clone(&render));
                    let is_wanted = to_write.send(self.workers.submit(batch, move |batch| render(batch))).is_ok();
                    if outcome.is_err() || !is_wanted {
                        self.reading.watch.stop();
                        return outcome;
                    }
                }
                Ok(())
            });
            let written = rendered.into_iter().map_while(|receipt: Receipt| receipt.recv().ok()).try_for_each(|mut batch| {
                write(&mut batch).inspect_err(|_| self.reading.watch.stop())?;
                if batch.chunk.size() <= 2 * CHUNK {
                    let _ = recycle.try_send(batch);
                }
                Ok(())
            });
            let [decided, read] = [decider, reader].map(|stage| stage.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            written.and(decided).and(read)
        })
    }

    fn read(&self, origins: &[Origin], spares: &Receiver<Box<Batch>>, queue: &Sender<Receipt>) -> Result<()> {
        for origin in origins {
            let (input, mut chunker) = self.reading.open(origin)?;
            let input = Arc::new(input);
            let mut end = None;
            while end.is_none() {
                let (mut batch, started) = (Batch::reuse(spares.try_recv().ok(), &input), Instant::now());
                batch.end = chunker.fill(&mut batch.chunk);
                (batch.read_at, batch.times.read) = (millis(SystemTime::now()), started.elapsed());
                end = batch.end.as_ref().map(|end| matches!(end, End::Complete));
                let (is_huge, parser) = (batch.chunk.size() > 16 * CHUNK, Arc::clone(self.parser));
                if queue.send(self.workers.submit(batch, move |batch| parser.parse(batch))).is_err() {
                    return Err(Failure::Interrupted);
                }
                // A queue full of huge records would take far more memory than one of chunks.
                while is_huge && !queue.is_empty() && !self.reading.watch.is_stopped() {
                    std::thread::sleep(std::time::Duration::from_millis(1));
                }
            }
            if end == Some(false) {
                break;
            }
        }
        Ok(())
    }
}
