//! The time by which entries expire.
//!
//! It is the median of the latest records' times, which a few misdated records cannot move.

use std::collections::VecDeque;
use std::time::Duration;

use super::time::Timestamp;

/// How many of the latest records set the clock.
const RECENT: usize = 9;

pub(super) struct Clock {
    window: Duration,
    /// Oldest first.
    recent: VecDeque<Timestamp>,
    /// `None` until a record has had a time.
    now: Option<Timestamp>,
}

impl Clock {
    pub(super) fn new(window: Duration) -> Self {
        Self {
            window,
            recent: VecDeque::with_capacity(RECENT),
            now: None,
        }
    }

    pub(super) fn observe(&mut self, time: Timestamp) {
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(time);

        // Unused places sort last.
        let mut sorted = [Timestamp::UNDATED; RECENT];
        for (place, &time) in sorted.iter_mut().zip(&self.recent) {
            *place = time;
        }
        sorted.sort_unstable();
        self.now = Some(sorted[(self.recent.len() - 1) / 2]);
    }

    /// For a time that is known to be right, and so needs no other records to confirm it.
    pub(super) fn set(&mut self, now: Timestamp) {
        self.recent = [now; RECENT].into();
        self.now = Some(now);
    }

    /// The times that give a new clock the same reading when it observes them.
    pub(super) fn recent(&self) -> Vec<Timestamp> {
        self.recent.iter().copied().collect()
    }

    /// The time to give a record: its own, or else the clock's.
    pub(super) fn time_for(&self, own: Option<Timestamp>) -> Timestamp {
        own.or(self.now).unwrap_or(Timestamp::UNDATED)
    }

    /// The time of the earliest entry that a record of this time can match.
    pub(super) fn earliest_match(&self, time: Timestamp) -> Timestamp {
        if time == Timestamp::UNDATED {
            Timestamp::EARLIEST
        } else {
            time.minus(self.window)
        }
    }

    /// Whether the oldest entry, which has this time, should be evicted.
    pub(super) fn has_expired(&self, time: Timestamp) -> bool {
        let Some(now) = self.now else { return false };
        if time < self.earliest_match(now) {
            return true;
        }
        // Entries leave oldest first, so one that is dated far ahead would hold up all others.
        let is_far_ahead = time > now.plus(self.window);
        is_far_ahead && self.recent.len() == RECENT && !self.recent.contains(&time)
    }
}
