//! Eviction: by count, by time, and for lack of memory.

use super::Engine;
use crate::engine::journal::Position;
use crate::engine::keys::Keys;
use crate::index::Index;

/// The limits for a round. Memory is judged by what entries cost over time, because the index
/// does not shrink as soon as they go.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    entries: usize,
    bytes: usize,
    slot_bytes: usize,
    /// Where entries leave out of turn, the journal may hold as much again in dead ones.
    journal_factor: usize,
}

impl Engine {
    /// Expires entries as if the stream stood at `now`.
    #[cfg(feature = "server")]
    pub(crate) fn expire_until(&mut self, now: i64) {
        self.clock.iter_mut().for_each(|clock| clock.set(now));
        self.advance_clock(Some(now));
        self.index.commit();
    }

    #[inline]
    pub(super) fn advance_clock(&mut self, time: Option<i64>) {
        let (Some(clock), Some(time)) = (&mut self.clock, time) else {
            return;
        };
        clock.observe(time);
        while let (Some(clock), Some(oldest)) = (&self.clock, self.journal.oldest())
            && clock.has_expired(self.journal.facts(oldest).time)
        {
            self.evict(oldest);
        }
    }

    pub(super) fn budget(&self) -> Budget {
        let settings = &self.rules.settings;
        let bytes = settings
            .max_memory
            .map_or(usize::MAX, |bytes| bytes as usize);
        Budget {
            entries: settings
                .window
                .map_or(usize::MAX, |entries| entries as usize),
            bytes: bytes - self.index.trie_bytes().min(bytes / 8 * 7),
            slot_bytes: self.index.bytes_per_entry()
                + self.keys.as_ref().map_or(0, |_| Keys::BYTES),
            journal_factor: if settings.refresh || self.keys.is_some() {
                2
            } else {
                1
            },
        }
    }

    #[inline]
    pub(super) fn enforce(&mut self, budget: Budget) {
        loop {
            let slots = self.index.len();
            let bytes =
                slots * budget.slot_bytes + self.journal.memory_usage() * budget.journal_factor;
            let past_window = self.journal.len() > budget.entries;
            if !past_window && bytes <= budget.bytes && slots < Index::MAX_LEN {
                return;
            }
            let Some(oldest) = self.journal.oldest() else {
                return;
            };
            self.counters.evicted_for_memory += u64::from(!past_window);
            self.evict(oldest);
        }
    }

    #[inline]
    fn evict(&mut self, position: Position) {
        self.counters.evicted += 1;
        self.forget(position);
    }
}
