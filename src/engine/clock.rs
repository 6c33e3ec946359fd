//! The time by which entries expire, and how far it is believed.
//!
//! An entry that is too old for a record never matches it, evicted or not. So eviction only frees
//! memory, and can wait whenever the records' times look wrong.
//!
//! The clock reads the median of the latest records' times, which a few misdated ones cannot move.
//! When that jumps by more than a window, the clock is *in doubt* and nothing is evicted. A burst
//! of wrong dates ends, and the doubt with it. After a gap or in a backfill the new times go on,
//! and at last the clock *moves* to them. Even then they may be wrong, so the entries that it
//! leaves are *set aside* for its return.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::Duration;

use super::time::Timestamp;

/// How many of the latest records set the clock.
const RECENT: usize = 9;
/// A record adds at most one entry, so this clears a backlog. Yet a few records evict only a few.
const EVICTIONS_PER_RECORD: u64 = 2;
/// Times that keep jumping never run on for a window. They are believed after this many jumps,
/// this many records, and this many times as many records as there are entries at stake.
const MANY_JUMPS: u64 = 3;
const MANY_RECORDS: u64 = 10_000;
const MANY_TIMES_THE_STAKE: u64 = 4;
/// A gap cannot be told from wrong dates that run on. So the entries from before one wait for this
/// many records, and for [`MANY_TIMES_THE_STAKE`] times as many as there are entries.
const RECORDS_THAT_PROVE_A_GAP: u64 = 100_000;
/// The latest time that the clock has left may itself have been wrong, so one more is kept.
const MAX_SET_ASIDE: usize = 2;
/// A sweep visits every entry, so it waits for one record per this many entries.
const ENTRIES_SWEPT_PER_RECORD: u64 = 4;

/// All that a clock knows, which a state stores.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ClockState {
    /// The latest records' times, oldest first.
    pub recent: VecDeque<Timestamp>,
    /// The highest reading since the clock last moved.
    pub trusted: Option<Timestamp>,
    pub doubt: Option<Doubt>,
    /// Times that the clock has left. Entries within a window of one wait for its return.
    pub set_aside: Vec<Timestamp>,
    pub records_since_sweep: u64,
    pub records_since_move: u64,
}

/// What has happened since the reading jumped away from the trusted time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Doubt {
    /// How many entries there were at the first jump.
    pub at_stake: u64,
    pub records: u64,
    pub jumps: u64,
    /// The reading just after the last jump.
    pub landed_at: Timestamp,
    pub records_since_jump: u64,
}

/// The eviction that a record allows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Due {
    /// Up to this many of the oldest entries, as long as they are disposable.
    Oldest(u64),
    /// The new times are believed. Call [`Clock::move_on`], and then sweep.
    Move,
}

#[derive(Clone)]
pub(super) struct Clock {
    window: Duration,
    state: ClockState,
    /// The reading. `None` until a record has had a time.
    now: Option<Timestamp>,
}

impl Clock {
    pub(super) fn new(window: Duration, state: ClockState) -> Self {
        let now = median(&state.recent);
        Self { window, state, now }
    }

    pub(super) fn state(&self) -> &ClockState {
        &self.state
    }

    /// `None` until a record has had a time.
    #[cfg(feature = "server")]
    pub(super) fn reading(&self) -> Option<Timestamp> {
        self.now
    }

    /// For entries that were stored without a trusted time.
    pub(super) fn trust(&mut self, time: Timestamp) {
        self.state.trusted = Some(time);
    }

    /// Takes a record's time. `remembered` is the number of entries.
    pub(super) fn observe(&mut self, time: Timestamp, remembered: u64) -> Due {
        let recent = &mut self.state.recent;
        if recent.len() >= RECENT {
            recent.pop_front();
        }
        recent.push_back(time);
        let now = median(recent).expect("it has a time");
        let before = self.now.replace(now);
        if self.state.trusted.is_none() && self.state.recent.len() < RECENT {
            return Due::Oldest(0);
        }

        let trusted = self.state.trusted.unwrap_or(now);
        if !self.is_near(now, trusted) {
            return self.go_on_in_doubt(before, now, remembered);
        }
        self.state.trusted = Some(trusted.max(now));
        // Where the clock has come back, entries expire as usual again.
        let passed = now.minus(self.window)..=now;
        self.state.set_aside.retain(|left| !passed.contains(left));
        // It may be the first of a burst.
        if !self.is_near(time, now) {
            return Due::Oldest(0);
        }
        // The records that came during a doubt have not evicted their share yet.
        let records = 1 + self.state.doubt.take().map_or(0, |doubt| doubt.records);
        self.state.records_since_sweep += records;
        self.state.records_since_move += records;
        let proof_of_gap = RECORDS_THAT_PROVE_A_GAP.max(MANY_TIMES_THE_STAKE * remembered);
        if self.state.records_since_move >= proof_of_gap {
            let has_passed = |left| left < now && now <= Timestamp::now().plus(self.window);
            self.state.set_aside.retain(|&left| !has_passed(left));
        }
        Due::Oldest(records * EVICTIONS_PER_RECORD)
    }

    fn go_on_in_doubt(
        &mut self,
        before: Option<Timestamp>,
        now: Timestamp,
        remembered: u64,
    ) -> Due {
        let has_jumped = !before.is_some_and(|before| self.is_near(before, now));
        let mut doubt = self.state.doubt.unwrap_or(Doubt {
            at_stake: remembered,
            records: 0,
            jumps: 0,
            landed_at: now,
            records_since_jump: 0,
        });
        if has_jumped {
            doubt.jumps += 1;
            doubt.landed_at = now;
            doubt.records_since_jump = 0;
        }
        doubt.records += 1;
        doubt.records_since_jump += 1;
        self.state.doubt = Some(doubt);

        let has_run_on =
            !self.is_near(now, doubt.landed_at) && doubt.records_since_jump >= doubt.at_stake;
        let keeps_jumping = doubt.jumps >= MANY_JUMPS
            && doubt.records >= MANY_RECORDS.max(MANY_TIMES_THE_STAKE * doubt.at_stake);
        if has_run_on || keeps_jumping {
            Due::Move
        } else {
            Due::Oldest(0)
        }
    }

    /// Trusts the reading, and sets aside the entries that it leaves, unless their date has not
    /// come yet. `count_entries` says how many entries have a time that passes a test.
    pub(super) fn move_on(&mut self, count_entries: impl Fn(&dyn Fn(Timestamp) -> bool) -> usize) {
        let latest_possible = Timestamp::now().plus(self.window);
        let mut left_behind = std::mem::take(&mut self.state.set_aside);
        left_behind.extend(self.state.trusted);
        left_behind.retain(|&left| left <= latest_possible);
        // A few entries may all be misdated, and are not worth the sweeps that they would cost.
        left_behind.retain(|&left| count_entries(&|time| self.is_near(time, left)) > RECENT);
        left_behind.sort_unstable_by_key(|&left| Reverse(left));
        left_behind.truncate(MAX_SET_ASIDE);

        self.state.set_aside = left_behind;
        self.state.trusted = self.now;
        self.state.records_since_move = 0;
        self.state.doubt = None;
    }

    /// Takes the system's time, and returns whether it is trusted. It is not if the entries were
    /// dated by something else, or long ago. No time has been skipped since `last_tick`.
    pub(super) fn tick(&mut self, now: Timestamp, last_tick: Option<Timestamp>) -> bool {
        let is_trusted = match self.state.trusted {
            None => true,
            Some(trusted) if last_tick.is_some() && self.now == Some(trusted) => true,
            // A request that has waited for longer than the window looks like a jump back.
            Some(trusted) if last_tick == Some(trusted) => true,
            Some(trusted) => self.is_near(now, trusted),
        };
        self.state.recent = [now; RECENT].into();
        self.now = Some(now);
        if is_trusted {
            self.state.trusted = Some(now);
            self.state.doubt = None;
        }
        is_trusted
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

    /// Whether an entry of this time has expired, or is dated far ahead for no known reason.
    pub(super) fn is_disposable(&self, time: Timestamp) -> bool {
        let Some(now) = self.now else { return false };
        !self.is_near(time, now) && !self.is_set_aside(time)
    }

    /// Entries leave oldest first, so one that is set aside holds up all behind it. Then only a
    /// sweep, which visits them all, finds the disposable ones.
    pub(super) fn is_sweep_due(&self, oldest: Timestamp, remembered: u64) -> bool {
        self.is_set_aside(oldest)
            && self.state.doubt.is_none()
            && self.state.records_since_sweep * ENTRIES_SWEPT_PER_RECORD >= remembered
    }

    pub(super) fn note_sweep(&mut self) {
        self.state.records_since_sweep = 0;
    }

    fn is_set_aside(&self, time: Timestamp) -> bool {
        let is_far = self.now.is_some_and(|now| !self.is_near(time, now));
        is_far
            && self
                .state
                .set_aside
                .iter()
                .any(|&left| self.is_near(time, left))
    }

    #[inline]
    fn is_near(&self, time: Timestamp, other: Timestamp) -> bool {
        (other.minus(self.window)..=other.plus(self.window)).contains(&time)
    }
}

#[inline]
fn median(recent: &VecDeque<Timestamp>) -> Option<Timestamp> {
    // Unused places sort last.
    let mut sorted = [Timestamp::UNDATED; RECENT];
    for (place, &time) in sorted.iter_mut().zip(recent) {
        *place = time;
    }
    sorted.sort_unstable();
    let last = recent.len().min(RECENT).checked_sub(1)?;
    Some(sorted[last / 2])
}
