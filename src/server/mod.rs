//! `dyft serve`: the engine behind HTTP.
//!
//! ```text
//! read body, sketch ──▶ decide ──▶ commit, then reply
//! tokio's threads       thread     thread
//! ```
//!
//! Requests that arrive while the disk is busy share the next sync.

mod body;
mod committer;
mod decider;
mod guard;
mod listener;
mod metrics;
mod refusal;
mod routes;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

pub(crate) use body::Parsers;
pub(crate) use committer::Durability;
use crossbeam_channel::{Sender, bounded};
pub(crate) use listener::Address;
use metrics::Metrics;

use crate::failure::{Context, Result};
use crate::pipeline::judge::Judge;
use crate::state::Log;

/// Requests that may wait for the engine, and groups of them that may wait for the disk.
const QUEUE: usize = 1024;
/// The bytes of all bodies in memory may be this many times the limit on one.
const BODIES: usize = 8;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub body: usize,
    pub connections: usize,
    pub timeout: Duration,
}

pub(crate) struct Config {
    pub address: Address,
    pub token: Option<String>,
    pub durability: Durability,
    pub limits: Limits,
    pub threads: usize,
}

/// What the threads tell each other.
#[derive(Default)]
struct Status {
    metrics: Metrics,
    /// Earlier changes are not on disk, so no more are made.
    is_disk_failing: AtomicBool,
}

/// What a request needs.
struct App {
    config: Config,
    parsers: Parsers,
    status: Arc<Status>,
    jobs: Sender<decider::Job>,
    /// A permit a byte.
    room: Arc<tokio::sync::Semaphore>,
}

/// Serves until SIGTERM or Ctrl-C, then finishes the requests that it has.
pub(crate) fn run(config: Config, parsers: Parsers, judge: Judge, log: Option<Log>) -> Result<()> {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder
        .worker_threads(config.threads)
        .max_blocking_threads(config.threads)
        .enable_all()
        .build()
        .cannot("start", "the server")?;
    let (status, (jobs, to_decide), (decided, to_commit)) =
        (Arc::<Status>::default(), bounded(QUEUE), bounded(QUEUE));
    let (durability, records) = (config.durability, Arc::clone(parsers.records()));
    let room = Arc::new(tokio::sync::Semaphore::new(
        config
            .limits
            .body
            .saturating_mul(BODIES)
            .min(u32::MAX as usize),
    ));
    status.metrics.observe_engine(&judge.engine);
    std::thread::scope(|scope| {
        scope.spawn(|| decider::run(judge, &records, to_decide, decided, &status));
        let committer = scope.spawn(|| committer::run(log, durability, to_commit, &status));
        let served = runtime.block_on(listener::serve(Arc::new(App {
            config,
            parsers,
            status: Arc::clone(&status),
            jobs,
            room,
        })));
        // This drops the last senders, at which the two threads end.
        drop(runtime);
        served.and(
            committer
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        )
    })
}
