//! Starts and stops the daemon's threads.

use std::sync::Arc;

use crossbeam_channel::bounded;

use super::app::App;
use super::committing::CommittingThread;
use super::config::Config;
use super::deciding::DecidingThread;
use super::listener;
use super::parse::BodyParser;
use super::queues::{QUEUE_LEN, Shared};
use super::upload::BodyMemory;
use crate::dedup::Deduplication;
use crate::failure::{Context, Result, printable};
use crate::job::{Job, StartOptions};
use crate::pipeline::Warn;

/// Serves until SIGTERM or Ctrl-C, and then finishes the requests that it has.
pub(crate) fn run(mut job: Job, config: Config) -> Result<()> {
    let warn: Warn = Arc::new(|message| tracing::warn!("{}", printable(message)));
    let Deduplication { decider, saver } = job.start(StartOptions::default(), &warn)?;
    if !saver.has_state() {
        tracing::warn!("without --state, everything is forgotten when the daemon stops");
    }
    let shared = Arc::<Shared>::default();
    shared.metrics.observe_decider(&decider);

    let runtime = start_runtime(job.workers.current_num_threads())?;
    let parser = BodyParser::new(&job.settings, job.parser);
    let record_parser = parser.record_parser();
    let deciding = DecidingThread {
        decider,
        parser: &record_parser,
        shared: &shared,
    };
    let committing = CommittingThread::new(saver, config.durability, &shared);
    let (to_decide, tasks) = bounded(QUEUE_LEN);
    let (to_commit, decided) = bounded(QUEUE_LEN);
    let app = App {
        body_memory: BodyMemory::new(config.limits.body_bytes),
        config,
        parser,
        shared: Arc::clone(&shared),
        tasks: to_decide,
    };

    std::thread::scope(|threads| {
        threads.spawn(move || deciding.run(&tasks, &to_commit));
        let committer = threads.spawn(move || committing.run(&decided));
        let served = runtime.block_on(listener::serve(Arc::new(app)));
        // The runtime holds the last sender of tasks. Without it, each thread ends in turn.
        drop(runtime);
        let closed = committer
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        served.and(closed)
    })
}

fn start_runtime(threads: usize) -> Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .max_blocking_threads(threads)
        .enable_all()
        .build()
        .cannot("start", "the server")
}
