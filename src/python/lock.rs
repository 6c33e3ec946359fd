//! A value that Python's threads share.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError, RwLock, TryLockError};

use pyo3::prelude::*;

use super::fork;
use crate::failure::Failure;

/// It is locked only while the interpreter's lock is released. So a thread that waits for one lock
/// never holds the other, and other Python threads run during the work.
pub(super) struct Locked<T> {
    value: RwLock<T>,
    /// Held while waiting for `value`. Without it, a long batch would take the lock again for each
    /// slice before a waiting thread had woken.
    turn: Mutex<()>,
    /// The id of the last process to use it.
    user: AtomicU32,
}

impl<T: Send + Sync> Locked<T> {
    pub(super) fn new(value: T) -> Self {
        Self {
            value: RwLock::new(value),
            turn: Mutex::new(()),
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
            let value = self.in_turn(|| self.value.read());
            work(&value.unwrap_or_else(PoisonError::into_inner))
        })
    }

    pub(super) fn write<R: Send>(
        &self,
        python: Python,
        work: impl FnOnce(&mut T) -> R + Send,
    ) -> PyResult<R> {
        self.check_survived_fork()?;
        fork::detach(python, || {
            let value = self.in_turn(|| self.value.write());
            work(&mut value.unwrap_or_else(PoisonError::into_inner))
        })
    }

    fn in_turn<Guard>(&self, lock: impl FnOnce() -> Guard) -> Guard {
        let _turn = self.turn.lock();
        lock()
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
        let is_held = matches!(self.value.try_write(), Err(TryLockError::WouldBlock));
        let is_awaited = matches!(self.turn.try_lock(), Err(TryLockError::WouldBlock));
        if is_held || is_awaited {
            let message = "another thread was using this object when the process was forked; \
                make a new one in the child";
            return Err(Failure::failed(message).into());
        }
        self.user.store(process, Ordering::Relaxed);
        Ok(())
    }
}
