//! The time by which entries expire: the median of the latest records' times, which a few stray
//! records cannot move.

use std::collections::VecDeque;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

const RECENT: usize = 9;

/// The time of a record that has none, before any record has had one.
pub(super) const UNDATED: i64 = i64::MAX;

/// Milliseconds since 1970.
pub(crate) fn millis(time: SystemTime) -> i64 {
    let count = |span: Duration| i64::try_from(span.as_millis()).unwrap_or(i64::MAX);
    time.duration_since(UNIX_EPOCH)
        .map_or_else(|before| -count(before.duration()), count)
}

pub(super) struct Clock {
    window: i64,
    recent: VecDeque<i64>,
    now: Option<i64>,
}

impl Clock {
    pub(super) fn new(window: Duration) -> Self {
        let window = i64::try_from(window.as_millis()).unwrap_or(i64::MAX);
        Self {
            window,
            recent: VecDeque::with_capacity(RECENT),
            now: None,
        }
    }

    pub(super) fn observe(&mut self, time: i64) {
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(time);
        let mut sorted = [i64::MAX; RECENT];
        sorted
            .iter_mut()
            .zip(&self.recent)
            .for_each(|(slot, &time)| *slot = time);
        sorted.sort_unstable();
        self.now = Some(sorted[(self.recent.len() - 1) / 2]);
    }

    /// For a clock that is known to be right.
    #[cfg(feature = "server")]
    pub(super) fn set(&mut self, now: i64) {
        self.recent = [now; RECENT].into();
    }

    pub(super) fn recent(&self) -> impl Iterator<Item = i64> {
        self.recent.iter().copied()
    }

    /// The time to give a record: its own, or else the stream's.
    pub(super) fn date(&self, time: Option<i64>) -> i64 {
        time.or(self.now).unwrap_or(UNDATED)
    }

    /// The earliest entry that a record of this time can match.
    pub(super) fn horizon(&self, time: i64) -> i64 {
        if time == UNDATED {
            i64::MIN
        } else {
            time.saturating_sub(self.window)
        }
    }

    /// Whether the oldest entry should go. One dated far ahead must, or it would hold up the rest.
    pub(super) fn has_expired(&self, time: i64) -> bool {
        let Some(now) = self.now else { return false };
        let is_stray = || self.recent.len() == RECENT && !self.recent.contains(&time);
        time < self.horizon(now) || (time > now.saturating_add(self.window) && is_stray())
    }
}
