//! What every request has at hand.

use std::sync::Arc;

use crossbeam_channel::Sender;
use tokio::sync::oneshot;

use super::config::Config;
use super::parse::BodyParser;
use super::queues::{ReplyTo, Shared, Task};
use super::refusal::Refusal;
use super::upload::BodyMemory;

pub(super) struct App {
    pub config: Config,
    pub parser: BodyParser,
    pub body_memory: BodyMemory,
    pub shared: Arc<Shared>,
    pub tasks: Sender<Task>,
}

impl App {
    /// Queues a task for the deciding thread, and waits for its reply.
    pub(super) async fn submit<T>(
        &self,
        task: impl FnOnce(ReplyTo<T>) -> Task,
    ) -> Result<T, Refusal> {
        let (reply_to, reply) = oneshot::channel();
        self.tasks
            .try_send(task(reply_to))
            .map_err(|_| Refusal::overloaded())?;
        reply.await.map_err(|_| Refusal::overloaded())?
    }
}
