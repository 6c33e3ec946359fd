//! Keeps a few huge pages ready, so that a round does not wait for the system to clear one.
//!
//! That takes as long as a block's whole task, and every other thread would wait at the barrier.

use std::sync::{Mutex, MutexGuard, PoisonError};

use memmap2::MmapMut;

use super::mapping::{HUGE_PAGE_BYTES, PageSize, map_zeroed};

const MAX_SPARES: usize = 3;
/// No system has smaller pages.
const SMALL_PAGE_BYTES: usize = 4096;

struct Spares {
    ready: Vec<MmapMut>,
    /// Those that are ready, and those that a task is to make.
    ordered: usize,
}

fn spares() -> MutexGuard<'static, Spares> {
    static SPARES: Mutex<Spares> = Mutex::new(Spares {
        ready: Vec::new(),
        ordered: 0,
    });
    SPARES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// As [`map_zeroed`]. In a rayon pool, a single huge page is a spare if there is one.
pub(in crate::index) fn take_zeroed(bytes: usize, page_size: PageSize) -> MmapMut {
    let is_in_pool = rayon::current_thread_index().is_some();
    if !is_in_pool || bytes != HUGE_PAGE_BYTES || page_size != PageSize::Huge {
        return map_zeroed(bytes, page_size);
    }
    let mut spares = spares();
    let spare = spares.ready.pop();
    spares.ordered -= usize::from(spare.is_some());
    if spares.ordered < MAX_SPARES {
        spares.ordered += 1;
        rayon::spawn(make_spare);
    }
    drop(spares);
    spare.unwrap_or_else(|| map_zeroed(bytes, page_size))
}

fn make_spare() {
    let mut page = map_zeroed(HUGE_PAGE_BYTES, PageSize::Huge);
    // The system clears a page when it is first written to.
    for byte in page.iter_mut().step_by(SMALL_PAGE_BYTES) {
        *byte = 0;
    }
    spares().ready.push(page);
}
