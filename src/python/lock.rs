//! A value that Python's threads share.

use std::sync::{PoisonError, RwLock};

use pyo3::Python;

/// It is locked only while the interpreter's lock is released. So a thread that waits for one lock
/// never holds the other, and other Python threads run during the work.
pub(super) struct Locked<T>(RwLock<T>);

impl<T: Send + Sync> Locked<T> {
    pub(super) fn new(value: T) -> Self {
        Self(RwLock::new(value))
    }

    pub(super) fn read<R: Send>(&self, python: Python, work: impl FnOnce(&T) -> R + Send) -> R {
        python.detach(|| work(&self.0.read().unwrap_or_else(PoisonError::into_inner)))
    }

    pub(super) fn write<R: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut T) -> R + Send,
    ) -> R {
        python.detach(|| work(&mut self.0.write().unwrap_or_else(PoisonError::into_inner)))
    }
}
