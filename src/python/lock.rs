//! A value that Python's threads share.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{PoisonError, RwLock, TryLockError};

use pyo3::prelude::*;

use super::fork;
use crate::failure::Failure;

/// It is locked only while the interpreter's lock is released. So a thread that waits for one lock
/// never holds the other, and other Python threads run during the work.
pub(super) struct Locked<T> {
    value: RwLock<T>,
    /// The id of the last process to use it.
    user: AtomicU32,
}

impl<T: Send + Sync> Locked<T> {
    pub(super) fn new(value: T) -> Self {
        Self {
            value: RwLock::new(value),
            user: AtomicU32::new(std::process::id()),
        }
    }

    pub(super) fn read<R: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&T) -> R + Send,
    ) -> PyResult<R> {
        self.check_survived_fork()?;
        fork::detach(python, || {
            work(&self.value.read().unwrap_or_else(PoisonError::into_inner))
        })
    }

    pub(super) fn write<R: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut T) -> R + Send,
    ) -> PyResult<R> {
        self.check_survived_fork()?;
        fork::detach(python, || {
            work(&mut self.value.write().unwrap_or_else(PoisonError::into_inner))
        })
    }

    pub(super) fn get_mut(&mut self) -> &mut T {
        self.value.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// A thread that held the lock during a fork is not there to finish its work and release it.
    fn check_survived_fork(&self) -> PyResult<()> {
        let process = std::process::id();
        if self.user.load(Ordering::Relaxed) == process {
            return Ok(());
        }
        if let Err(TryLockError::WouldBlock) = self.value.try_write() {
            let message = "another thread was using this object when the process was forked; \
                make a new one in the child";
            return Err(Failure::failed(message).into());
        }
        self.user.store(process, Ordering::Relaxed);
        Ok(())
    }
}
