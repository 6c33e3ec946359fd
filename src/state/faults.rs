//! Lets a test make any operation on the disk fail.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Default)]
pub(super) struct Faults {
    /// The numbers of the operations that fail, counted from zero.
    failing: Range<usize>,
    operations: AtomicUsize,
}

impl Faults {
    pub(super) fn new(failing: Range<usize>) -> Self {
        Self {
            failing,
            operations: AtomicUsize::new(0),
        }
    }

    pub(super) fn operations(&self) -> usize {
        self.operations.load(Ordering::Relaxed)
    }

    pub(super) fn before_operation(&self) -> io::Result<()> {
        let number = self.operations.fetch_add(1, Ordering::Relaxed);
        if self.failing.contains(&number) {
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(())
    }
}
