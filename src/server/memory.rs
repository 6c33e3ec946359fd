//! Divides the part of `--max-memory` that is not for entries.

use crate::job::Job;

const MIB: u64 = 1 << 20;
/// The program itself, its connections, and the buffers of the log and of a compaction.
const FIXED_BYTES: u64 = 14 * MIB;
const MAX_RECEIPT_BYTES: u64 = 64 * MIB;
/// With less, not even a slice of a request could be worked on.
const MIN_REQUEST_BYTES: u64 = 6 * MIB;
/// What a semaphore can hand out at once.
const MAX_REQUEST_BYTES: u64 = 2048 * MIB;

#[derive(Clone, Copy)]
pub(super) struct MemoryPlan {
    pub limit: u64,
    pub entries: u64,
    pub receipts: usize,
    /// For bodies that are arriving or waiting, and replies that are being sent.
    pub bodies: usize,
    /// For parsing, deciding and committing.
    pub work: usize,
}

impl MemoryPlan {
    pub(super) fn of(job: &Job) -> Self {
        let limit = job.memory_limit;
        let entries = job.settings.given.max_memory.unwrap_or(limit);
        let spare = limit - entries;
        let receipts = (spare / 8).clamp(MIB, MAX_RECEIPT_BYTES);
        let requests = spare
            .saturating_sub(FIXED_BYTES + receipts)
            .clamp(MIN_REQUEST_BYTES, MAX_REQUEST_BYTES);
        let bodies = requests / 3;
        Self {
            limit,
            entries,
            receipts: receipts as usize,
            bodies: bodies as usize,
            work: (requests - bodies) as usize,
        }
    }
}
