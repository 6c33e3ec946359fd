//! Shares work among threads where that pays, and times it.

use std::time::{Duration, Instant};

use rayon::prelude::*;

/// Fewer sketches than this are too little work to pay for waking other threads.
const MIN_SKETCHES_TO_SHARE: usize = 32;

/// Totals over all the times that tasks were run.
#[derive(Clone, Copy, Default)]
pub(crate) struct TaskTimes {
    pub elapsed: Duration,
    /// Of the longest task each time. No number of cores makes them quicker than this.
    pub longest: Duration,
}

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
    times: &mut TaskTimes,
    task: impl Fn(usize, &mut Item) -> T + Sync + Send,
) -> Vec<T> {
    let started = Instant::now();
    let task = |(number, item)| {
        let started = Instant::now();
        (task(number, item), started.elapsed())
    };
    let (results, durations): (Vec<T>, Vec<Duration>) = if is_worth_sharing(sketch_count) {
        items.par_iter_mut().enumerate().map(task).collect()
    } else {
        items.iter_mut().enumerate().map(task).collect()
    };
    times.elapsed += started.elapsed();
    times.longest += durations.into_iter().max().unwrap_or_default();
    results
}
