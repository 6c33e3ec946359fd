//! Starts and stops the daemon's threads.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};
use tokio::sync::oneshot;

use super::activity::SAMPLE_EVERY;
use super::app::{App, Loaded};
use super::committing::CommittingThread;
use super::config::Config;
use super::deciding::DecidingThread;
use super::memory::MemoryPlan;
use super::post::{BodyParser, SpoolRoom, WorkMemory};
use super::queues::{QUEUE_LEN, Task};
use super::receipts::Receipts;
use super::shared::Shared;
use super::{listener, status_page, token};
use crate::dedup::Deduplication;
use crate::failure::{Context, Result, printable};
use crate::job::{Job, StartOptions};
use crate::pipeline::Warn;
use crate::state::Durability;
use crate::sys::{allocator, service};

/// A state that loads or fails within this time does so before the port opens.
const QUICK_LOAD: Duration = Duration::from_millis(250);

/// Serves until SIGTERM or Ctrl-C, and then finishes the requests that it has.
pub(crate) fn run(job: Job, config: Config) -> Result<()> {
    let runtime = start_runtime(job.workers.current_num_threads())?;
    let memory = MemoryPlan::of(&job);
    allocator::suit_to_limit(memory.limit);
    if let Err(error) = tempfile::tempfile_in(job.temp_dir()) {
        let folder = printable(&job.temp_dir().to_string_lossy());
        tracing::warn!("cannot write to {folder}: {error}; large requests may need --temp-dir");
    }
    let (to_decide, tasks) = bounded(QUEUE_LEN);
    let app = App {
        settings: status_page::describe_settings(&job, &config),
        memory,
        spool_room: SpoolRoom::new(memory.bodies, job.temp_dir()),
        work_memory: WorkMemory::new(memory.work, &job.settings),
        loaded: Arc::default(),
        shared: Arc::default(),
        tasks: to_decide,
        config,
    };
    app.shared.metrics.observe_plan(memory);
    let loaded = Arc::clone(&app.loaded);
    let backend = Backend {
        job,
        durability: app.config.durability,
        receipt_memory: memory.receipts,
        loaded: Arc::clone(&loaded),
        shared: Arc::clone(&app.shared),
        tasks,
    };

    let (running, mut backend_ended) = oneshot::channel::<()>();
    let backend = std::thread::spawn(move || {
        let _dropped_at_the_end = running;
        backend.run()
    });
    let served = runtime.block_on(serve(Arc::new(app), &mut backend_ended));
    // The runtime holds the last sender of tasks. Without it, each thread ends in turn.
    drop(runtime);

    // Loading changes nothing that a crash could not, so it is not waited for.
    let is_still_loading = !matches!(loaded.get(), Some(Some(_))) && !backend_ended.is_terminated();
    if is_still_loading {
        return served;
    }
    served.and(join(backend))
}

async fn serve(app: Arc<App>, backend_ended: &mut oneshot::Receiver<()>) -> Result<()> {
    let reloading = Arc::clone(&app);
    let reload = move || token::reload(reloading.config.token.as_ref());
    tokio::spawn(service::on_hangup(reload).cannot("handle", "signals")?);
    tokio::spawn(keep_sampling(Arc::clone(&app.shared)));

    let signal = service::stop_requested().cannot("handle", "signals")?;
    let mut stop = std::pin::pin!(async {
        tokio::select! {
            () = signal => {}
            _ = backend_ended => {}
        }
        // This turns away the requests that wait for the state, if it is still loading.
        let _ = app.loaded.set(None);
    });
    tokio::select! {
        () = &mut stop => return Ok(()),
        _ = tokio::time::timeout(QUICK_LOAD, app.loaded.wait()) => {}
    }
    listener::serve(&app, stop).await
}

async fn keep_sampling(shared: Arc<Shared>) {
    let mut ticks = tokio::time::interval(SAMPLE_EVERY);
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        shared.activity.take_sample(&shared.metrics);
    }
}

/// All that is behind the queue of tasks.
struct Backend {
    job: Job,
    durability: Durability,
    receipt_memory: usize,
    loaded: Arc<Loaded>,
    shared: Arc<Shared>,
    tasks: Receiver<Task>,
}

impl Backend {
    /// Loads the state, and then is the deciding thread.
    fn run(mut self) -> Result<()> {
        let warn: Warn = Arc::new(|message| tracing::warn!("{}", printable(message)));
        let Deduplication { decider, saver } = self.job.start(StartOptions::default(), &warn)?;
        if !saver.has_state() {
            tracing::warn!("without --state, everything is forgotten when the daemon stops");
        }
        // Finding them takes another pass over the files.
        let with_receipts = self.job.state.as_deref().filter(|_| saver.has_receipts());
        let receipts = Receipts::load(with_receipts, self.receipt_memory)?;
        let parser = BodyParser::new(&self.job.settings, self.job.parser);

        let (to_commit, commits) = bounded(QUEUE_LEN);
        let deciding = DecidingThread::new(
            decider,
            receipts,
            parser.record_parser(),
            Arc::clone(&self.shared),
            to_commit,
        );
        if self.loaded.set(Some(parser)).is_err() {
            return Ok(());
        }
        let committing = CommittingThread::new(saver, self.durability, self.shared);
        let committer = std::thread::spawn(move || committing.run(&commits));
        deciding.run(&self.tasks);
        join(committer)
    }
}

fn join(thread: JoinHandle<Result<()>>) -> Result<()> {
    thread
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn start_runtime(threads: usize) -> Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .max_blocking_threads(threads)
        .enable_all()
        .build()
        .cannot("start", "the server")
}
