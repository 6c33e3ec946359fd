//! Decides when work is shared among threads.

use rayon::prelude::*;

/// Fewer sketches than this are too little work to pay for waking other threads.
const MIN_SKETCHES_TO_SHARE: usize = 128;

/// Whether to share the work on this many sketches.
///
/// The index never starts threads of its own. It shares work only if the caller runs it inside a
/// rayon pool.
pub(super) fn is_worth_sharing(sketch_count: usize) -> bool {
    // The order matters: outside a pool, asking for the number of threads would start rayon's own.
    sketch_count >= MIN_SKETCHES_TO_SHARE
        && rayon::current_thread_index().is_some()
        && rayon::current_num_threads() > 1
}

/// Runs the tasks `0..task_count`, in parallel if that is worthwhile for `sketch_count` sketches,
/// and returns their results in order.
pub(super) fn run_tasks<T: Send>(
    sketch_count: usize,
    task_count: usize,
    task: impl Fn(usize) -> T + Sync + Send,
) -> Vec<T> {
    if is_worth_sharing(sketch_count) {
        (0..task_count).into_par_iter().map(task).collect()
    } else {
        (0..task_count).map(task).collect()
    }
}
