//! Gives a worker a buffer that it has filled itself before, if one is free.
//!
//! To fill a buffer that is in another core's cache, a core must first take each line away from
//! there. Between cores that share no cache, that makes reading a file four times as slow.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::ThreadId;

#[derive(Default)]
pub(super) struct Buffer {
    /// This never shrinks, so that it need not be zeroed again before each read.
    pub bytes: Vec<u8>,
    filled_by: Option<ThreadId>,
}

/// It never makes more buffers than are in use at one time.
#[derive(Default)]
pub(super) struct BufferPool {
    /// The one that was used last comes last.
    free: Mutex<Vec<Buffer>>,
}

impl BufferPool {
    fn free(&self) -> MutexGuard<'_, Vec<Buffer>> {
        self.free.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn give_back(&self, buffer: Buffer) {
        if !buffer.bytes.is_empty() {
            self.free().push(buffer);
        }
    }

    /// One for this thread to fill.
    pub(super) fn take(&self) -> Buffer {
        let filled_by = Some(std::thread::current().id());
        let mut free = self.free();
        let own = free
            .iter()
            .rposition(|buffer| buffer.filled_by == filled_by);
        let bytes = match own {
            Some(position) => free.remove(position).bytes,
            None if free.is_empty() => Vec::new(),
            None => free.remove(0).bytes,
        };
        Buffer { bytes, filled_by }
    }
}
