//! Evicts entries by time, as far as the clock allows.

use std::collections::VecDeque;
use std::time::Duration;

use super::changes::ChangeRecorder;
use super::clock::{Clock, ClockState, Due};
use super::entries::{Address, Entries};
use super::time::Timestamp;

/// How many of the newest stored entries say what time it is, if the state does not.
const NEWEST_ASKED: usize = 1000;

/// What jumps in the records' times have led to.
#[derive(Clone, Copy, Default)]
pub(crate) struct Jumps {
    /// The most entries that there have been at a jump.
    pub at_stake: u64,
    /// The entries that went when new times came to be believed.
    pub evicted: u64,
}

#[derive(Clone)]
pub(super) struct Expiry {
    pub clock: Clock,
    pub jumps: Jumps,
    /// While entries are restored without a trusted time, the times of the newest.
    newest_restored: VecDeque<Timestamp>,
    /// The first and the last time that [`Expiry::until`] was given.
    first_tick: Option<Timestamp>,
    last_tick: Option<Timestamp>,
}

impl Expiry {
    pub(super) fn new(window: Duration, stored: ClockState) -> Self {
        Self {
            clock: Clock::new(window, stored),
            jumps: Jumps::default(),
            newest_restored: VecDeque::new(),
            first_tick: None,
            last_tick: None,
        }
    }

    pub(super) fn note_restored(&mut self, time: Timestamp) {
        if self.clock.state().trusted.is_some() || time == Timestamp::UNDATED {
            return;
        }
        if self.newest_restored.len() == NEWEST_ASKED {
            self.newest_restored.pop_front();
        }
        self.newest_restored.push_back(time);
    }

    /// Without this, the first records would be believed whatever their dates.
    fn trust_restored(&mut self) {
        if self.newest_restored.is_empty() {
            return;
        }
        let mut times = Vec::from(std::mem::take(&mut self.newest_restored));
        times.sort_unstable();
        self.clock.trust(times[times.len() / 2]);
    }

    /// Takes a record's time, and returns how many entries that has evicted.
    #[inline]
    pub(super) fn advance(
        &mut self,
        time: Timestamp,
        entries: &mut Entries,
        recorder: Option<&mut ChangeRecorder>,
    ) -> u64 {
        self.trust_restored();
        let len_before = entries.table.len() as u64;
        let due = self.clock.observe(time, len_before);
        if self
            .clock
            .state()
            .doubt
            .is_some_and(|doubt| doubt.records_since_jump == 1)
        {
            self.jumps.at_stake = self.jumps.at_stake.max(len_before);
        }
        match due {
            Due::Oldest(most) => {
                self.evict_oldest(entries, most, Timestamp::EARLIEST);
                let remembered = entries.table.len() as u64;
                if oldest_time(entries)
                    .is_some_and(|time| self.clock.is_sweep_due(time, remembered))
                {
                    self.sweep(entries, recorder);
                }
            }
            Due::Move => {
                let table = &entries.table;
                self.clock.move_on(|passes| {
                    let times = table.addresses().map(|address| table.info(address).time);
                    times.filter(|&time| passes(time)).count()
                });
                self.sweep(entries, recorder);
                self.jumps.evicted += len_before - entries.table.len() as u64;
            }
        }
        len_before - entries.table.len() as u64
    }

    /// Takes the system's time, and returns how many entries that has evicted.
    pub(super) fn until(&mut self, now: Timestamp, entries: &mut Entries) -> u64 {
        self.trust_restored();
        let len_before = entries.table.len() as u64;
        let first_tick = *self.first_tick.get_or_insert(now);
        if self.clock.tick(now, self.last_tick.replace(now)) {
            // What was overdue at the start may be so only because of a wrong option. So it is
            // left to the records, each of which evicts a little.
            self.evict_oldest(entries, u64::MAX, self.clock.earliest_match(first_tick));
        }
        len_before - entries.table.len() as u64
    }

    /// Stops at an entry that is not disposable, or is dated before `not_before`.
    #[inline]
    fn evict_oldest(&self, entries: &mut Entries, most: u64, not_before: Timestamp) {
        for _ in 0..most {
            let Some(oldest) = entries.table.oldest() else {
                return;
            };
            let time = entries.table.info(oldest).time;
            if time < not_before || !self.clock.is_disposable(time) {
                return;
            }
            entries.remove(oldest);
        }
    }

    /// Evicts every disposable entry, wherever it is.
    fn sweep(&mut self, entries: &mut Entries, mut recorder: Option<&mut ChangeRecorder>) {
        self.clock.note_sweep();
        // These need not be listed for the state one by one.
        self.evict_oldest(entries, u64::MAX, Timestamp::EARLIEST);

        let is_disposable = |entries: &Entries, address: Address| {
            self.clock.is_disposable(entries.table.info(address).time)
        };
        let table = &entries.table;
        let mut disposable: Vec<Address> = table.addresses().collect();
        disposable.retain(|&address| is_disposable(entries, address));
        disposable.sort_unstable();
        // A removal may change other entries' addresses, but not their slots.
        let slots: Vec<_> = disposable
            .into_iter()
            .map(|address| table.slot(address))
            .collect();
        for slot in slots {
            let found = entries
                .table
                .entries_in(slot)
                .find(|&address| is_disposable(entries, address));
            let address = found.expect("the slot is listed once for each");
            if let Some(recorder) = &mut recorder {
                recorder.note_removal(entries.table.info(address).serial);
            }
            entries.remove(address);
        }
    }
}

#[inline]
fn oldest_time(entries: &Entries) -> Option<Timestamp> {
    let oldest = entries.table.oldest()?;
    Some(entries.table.info(oldest).time)
}
