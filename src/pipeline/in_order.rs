//! A serial step that has no thread of its own.
//!
//! Items arrive from many threads in any order. Whoever delivers the next one in order takes the
//! step for it, and for all that are waiting behind it. So no two busy threads share a core, and
//! the step never queues behind other work.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(super) struct InOrder<State, Item>(Mutex<Queue<State, Item>>);

struct Queue<State, Item> {
    /// What the step works on. The thread that is taking the step has it meanwhile.
    state: Option<State>,
    next_number: u64,
    waiting: BTreeMap<u64, Item>,
}

impl<State, Item> InOrder<State, Item> {
    pub(super) fn new(state: State) -> Self {
        Self(Mutex::new(Queue {
            state: Some(state),
            next_number: 0,
            waiting: BTreeMap::new(),
        }))
    }

    /// Items are numbered from zero. It never waits for another thread's step.
    pub(super) fn deliver(&self, number: u64, item: Item, mut step: impl FnMut(&mut State, Item)) {
        let mut queue = self.lock();
        queue.waiting.insert(number, item);
        let Some(mut state) = queue.state.take() else {
            // Another thread is taking the step, and will find this item.
            return;
        };
        while let Some(item) = queue.take_next() {
            // Others must be able to deliver during the step.
            drop(queue);
            step(&mut state, item);
            queue = self.lock();
        }
        queue.state = Some(state);
    }

    fn lock(&self) -> MutexGuard<'_, Queue<State, Item>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<State, Item> Queue<State, Item> {
    fn take_next(&mut self) -> Option<Item> {
        let item = self.waiting.remove(&self.next_number)?;
        self.next_number += 1;
        Some(item)
    }
}
