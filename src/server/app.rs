//! What every request has at hand.

use std::sync::Arc;

use crossbeam_channel::Sender;
use tokio::sync::{SetOnce, oneshot};

use super::config::Config;
use super::memory::MemoryPlan;
use super::post::{BodyParser, SpoolRoom, WorkMemory};
use super::queues::{ReplyTo, Task};
use super::refusal::Refusal;
use super::shared::{DiskHealth, Shared};

/// It is set once the state is loaded, or to `None` if the daemon stops before that.
pub(super) type Loaded = SetOnce<Option<BodyParser>>;

pub(super) struct App {
    pub config: Config,
    /// The options in force, by name, for the status page.
    pub settings: Vec<(&'static str, String)>,
    pub memory: MemoryPlan,
    pub spool_room: SpoolRoom,
    pub work_memory: WorkMemory,
    pub loaded: Arc<Loaded>,
    pub shared: Arc<Shared>,
    pub tasks: Sender<Task>,
}

impl App {
    pub(super) fn is_loaded(&self) -> bool {
        matches!(self.loaded.get(), Some(Some(_)))
    }

    /// Fails unless changes are taken now.
    pub(super) fn check_ready(&self) -> Result<(), Refusal> {
        if !self.is_loaded() {
            return Err(Refusal::loading());
        }
        if self.shared.disk_health() != DiskHealth::Working {
            return Err(Refusal::unavailable("the state cannot be written"));
        }
        Ok(())
    }

    /// What requests have reserved.
    pub(super) fn request_memory(&self) -> usize {
        self.spool_room.memory_in_use() + self.work_memory.in_use()
    }

    /// Waits for the state, so that a client which starts as soon as the port is open need not retry.
    pub(super) async fn parser(&self) -> Result<&BodyParser, Refusal> {
        let loaded = match self.loaded.get() {
            Some(loaded) => loaded,
            None => tokio::time::timeout(self.config.limits.timeout, self.loaded.wait())
                .await
                .map_err(|_| Refusal::loading())?,
        };
        loaded.as_ref().ok_or_else(Refusal::loading)
    }

    /// For someone who has had [`App::parser`] succeed.
    pub(super) fn loaded_parser(&self) -> &BodyParser {
        let loaded = self.loaded.get().and_then(Option::as_ref);
        loaded.expect("the state is loaded")
    }

    /// Queues a task for the deciding thread, and waits for its reply.
    pub(super) async fn submit<T>(
        &self,
        task: impl FnOnce(ReplyTo<T>) -> Task,
    ) -> Result<T, Refusal> {
        let (reply_to, reply) = oneshot::channel();
        self.enqueue(task(reply_to))?;
        reply.await.map_err(|_| Refusal::overloaded())?
    }

    pub(super) fn enqueue(&self, task: Task) -> Result<(), Refusal> {
        self.tasks.try_send(task).map_err(|_| Refusal::overloaded())
    }
}
