//! Bounds the memory of a pipeline.
//!
//! The reader needs a permit for each batch, and the writer returns it. So a slow output holds
//! back the input, and no queue in between ever has to block a worker.

use crossbeam_channel::{Receiver, Sender, bounded};

use super::batch::Batch;
use crate::format::chunker::CHUNK_BYTES;

/// A batch larger than this is not reused, so that one huge record does not hold memory for good.
const MAX_REUSED_BYTES: usize = 2 * CHUNK_BYTES;

pub(super) struct Permit {
    /// A batch that has been written, whose memory the next one can use.
    pub used_batch: Option<Box<Batch>>,
}

/// The reader's end.
pub(super) struct Permits {
    returned: Receiver<Permit>,
    in_hand: Vec<Permit>,
    total: usize,
}

/// The writer's end. Dropping it tells the reader to stop.
pub(super) struct PermitReturn(Sender<Permit>);

impl Permits {
    pub(super) fn new(total: usize) -> (Self, PermitReturn) {
        let (sender, returned) = bounded(total);
        for _ in 0..total {
            sender
                .send(Permit { used_batch: None })
                .expect("the receiver is here");
        }
        (
            Self {
                returned,
                in_hand: Vec::new(),
                total,
            },
            PermitReturn(sender),
        )
    }

    /// Waits for a permit. `None` if the writer has stopped.
    pub(super) fn acquire(&mut self) -> Option<Permit> {
        self.in_hand.pop().or_else(|| self.returned.recv().ok())
    }

    /// Waits until every batch has been written, or the writer has stopped.
    pub(super) fn wait_for_all(&mut self) {
        let outstanding = self.total - self.in_hand.len();
        self.in_hand.extend(self.returned.iter().take(outstanding));
    }
}

impl PermitReturn {
    pub(super) fn give_back(&self, batch: Box<Batch>) {
        let is_reusable = batch.chunk.size() <= MAX_REUSED_BYTES;
        // It fails once the reader has finished, and then no permit is needed.
        let _ = self.0.send(Permit {
            used_batch: is_reusable.then_some(batch),
        });
    }
}
