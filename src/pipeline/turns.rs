//! A serial step without a thread of its own: whoever delivers the next item in order takes the
//! step for it and for all that are waiting behind it. So no core is shared by two busy threads,
//! and the step never queues behind other work.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

pub(super) struct Turns<S, T>(Mutex<Queue<S, T>>);

struct Queue<S, T> {
    /// Absent while someone is taking the step.
    state: Option<S>,
    next: u64,
    waiting: BTreeMap<u64, T>,
}

impl<S, T> Turns<S, T> {
    pub(super) fn new(state: S) -> Self {
        Self(Mutex::new(Queue {
            state: Some(state),
            next: 0,
            waiting: BTreeMap::new(),
        }))
    }

    /// Items are numbered from zero.
    pub(super) fn deliver(&self, number: u64, item: T, mut step: impl FnMut(&mut S, T)) {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut queue = lock();
        queue.waiting.insert(number, item);
        let Some(mut state) = queue.state.take() else {
            return;
        };
        while let Some(item) = queue.take_next() {
            drop(queue);
            step(&mut state, item);
            queue = lock();
        }
        queue.state = Some(state);
    }
}

impl<S, T> Queue<S, T> {
    fn take_next(&mut self) -> Option<T> {
        self.waiting.remove(&self.next).inspect(|_| self.next += 1)
    }
}
