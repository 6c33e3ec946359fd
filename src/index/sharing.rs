//! Decides when work is shared among threads.

use rayon::prelude::*;

/// Fewer sketches than this are too little work to pay for waking other threads.
const MIN_SKETCHES_TO_SHARE: usize = 32;

/// Whether to share the work on this many sketches.
///
/// The index never starts threads of its own. It shares work only if the caller runs it inside a
/// rayon pool.
fn is_worth_sharing(sketch_count: usize) -> bool {
    // The order matters: outside a pool, asking for the number of threads would start rayon's own.
    sketch_count >= MIN_SKETCHES_TO_SHARE
        && rayon::current_thread_index().is_some()
        && rayon::current_num_threads() > 1
}

/// Runs a task for each item and its number, in parallel if that is worthwhile for `sketch_count`
/// sketches, and returns their results in order.
pub(super) fn map_tasks<Item: Send, T: Send>(
    sketch_count: usize,
    items: &mut [Item],
    task: impl Fn(usize, &mut Item) -> T + Sync + Send,
) -> Vec<T> {
    let task = |(number, item)| task(number, item);
    if is_worth_sharing(sketch_count) {
        items.par_iter_mut().enumerate().map(task).collect()
    } else {
        items.iter_mut().enumerate().map(task).collect()
    }
}
