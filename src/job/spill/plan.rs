//! How the work is cut up.

use serde::{Deserialize, Serialize};

const MIB: u64 = 1 << 20;
const LEAST_TASK_BYTES: u64 = 128 << 10;

#[cfg(feature = "python")]
#[derive(Clone, Copy)]
pub(crate) struct CorpusSize {
    pub inputs: usize,
    pub members: u64,
    /// Of the members.
    pub bytes: u64,
}

/// It follows from the memory limit, and not from the threads. Where searches are capped, the
/// verdicts depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    /// The memory of one task.
    pub task_bytes: usize,
    /// How many tasks fit in memory at once. A stage has at least as many, if it can.
    pub lanes: usize,
    /// Reads smaller than this are slow, so files are not cut finer unless memory demands it.
    pub read_bytes: usize,
    /// The verdicts of this many consecutive inputs share a bin.
    pub inputs_per_bin: usize,
    pub verdict_bins: usize,
}

impl Plan {
    pub(crate) fn on_one_machine(memory_limit: u64) -> Self {
        /// The program itself, and what the allocator has kept from reading.
        const FIXED_BYTES: u64 = 24 * MIB;
        const BYTES_PER_LANE: u64 = 512 * MIB;

        // Under a small limit fewer batches are read at once, so the allocator keeps less.
        let under_small_limit = memory_limit.saturating_sub(10 * MIB) / 2;
        let usable = (memory_limit / 5 * 4)
            .saturating_sub(FIXED_BYTES)
            .max(under_small_limit)
            .max(memory_limit / 4);
        let lanes = (memory_limit / BYTES_PER_LANE).clamp(2, 16);
        let task_bytes = (usable / lanes).max(LEAST_TASK_BYTES) as usize;
        Self {
            task_bytes,
            lanes: lanes as usize,
            read_bytes: (task_bytes / 64).min(128 << 10),
            inputs_per_bin: usize::MAX,
            verdict_bins: 1,
        }
    }

    /// `task_limit` and `lanes` are the user's. Without them it goes by the size of the corpus.
    #[cfg(feature = "python")]
    pub(crate) fn on_cluster(
        task_limit: Option<u64>,
        lanes: Option<usize>,
        corpus: CorpusSize,
    ) -> Self {
        /// An object store is slow for smaller reads.
        const READ_BYTES: u64 = 8 * MIB;
        const MEMBERS_PER_LANE: u64 = 2_000_000;
        const MAX_VERDICT_BINS: usize = 256;

        // Files and bins both number about the corpus over a task's memory. With this much, their
        // segments are about one read long.
        let suitable = (u128::from(corpus.bytes) * u128::from(2 * READ_BYTES)).isqrt() as u64;
        let task_bytes = match task_limit {
            Some(limit) => (limit / 5 * 4).max(LEAST_TASK_BYTES),
            None => suitable.clamp(256 * MIB, 8192 * MIB),
        };
        let default_lanes = (corpus.members / MEMBERS_PER_LANE).clamp(4, 256) as usize;
        let inputs_per_bin = corpus.inputs.div_ceil(MAX_VERDICT_BINS);
        Self {
            task_bytes: task_bytes as usize,
            lanes: lanes.unwrap_or(default_lanes),
            read_bytes: (task_bytes / 64).min(READ_BYTES) as usize,
            inputs_per_bin,
            verdict_bins: corpus.inputs.div_ceil(inputs_per_bin),
        }
    }

    /// A merge's buffers, or a writer that is not the task's main one.
    pub(crate) fn side_bytes(self) -> usize {
        self.task_bytes / 8
    }

    /// The engine, or the buffer that is a task's main one.
    pub(crate) fn main_bytes(self) -> usize {
        self.task_bytes / 4 * 3
    }

    pub(crate) fn piece_bytes(self) -> usize {
        self.task_bytes / 4
    }

    /// How many tasks share data of this size, if each should have a few times its memory.
    pub(super) fn tasks_for(self, bytes: u64) -> usize {
        let wanted = bytes.div_ceil(2 * self.task_bytes as u64) as usize;
        wanted.max(1).next_multiple_of(self.lanes)
    }
}
