//! Threads for a process that may have been forked.
//!
//! A forked child has none of its parent's threads, and rayon's global pool would wait for them
//! for ever. So a child gets a pool of its own.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::failure::Context;

static IMPORTED_BY: AtomicU32 = AtomicU32::new(0);
/// With the id of its process. It is locked only under the interpreter's lock, and so never
/// during a fork.
static CHILD_POOL: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);

pub(super) fn note_import() {
    IMPORTED_BY.store(std::process::id(), Ordering::Relaxed);
}

/// Does some work with the interpreter's lock released, and with threads that exist.
pub(super) fn detach<R: Send>(python: Python, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    let process = std::process::id();
    if process == IMPORTED_BY.load(Ordering::Relaxed) {
        return Ok(python.detach(work));
    }
    let pool = child_pool(python, process)?;
    Ok(python.detach(|| pool.install(work)))
}

fn child_pool(_attached: Python, process: u32) -> PyResult<&'static ThreadPool> {
    let mut known = CHILD_POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((owner, pool)) = *known
        && owner == process
    {
        return Ok(pool);
    }
    // It is never dropped, since a grandchild would then signal threads that it does not have.
    let pool = ThreadPoolBuilder::new()
        .build()
        .cannot("start", "the worker threads")?;
    let pool = Box::leak(Box::new(pool));
    *known = Some((process, pool));
    Ok(pool)
}
