//! What a user should hear of the entries: that many have gone, that times have jumped, or that
//! they were made from other fields.

use std::fmt;

use crate::engine::Engine;

/// Fewer entries than this are not worth a warning.
const MANY_ENTRIES: u64 = 100;
const MAX_WAITING: usize = 16;

/// Something that a user should hear of. It has stopped nothing.
pub(crate) enum Notice {
    /// The first entry has been evicted for lack of memory.
    MemoryLimitReached {
        remembered: usize,
    },
    /// Over half of the entries have been evicted, and no new ones have taken their place.
    ManyEvicted {
        before: u64,
        after: u64,
    },
    TimesJumped {
        at_stake: u64,
    },
    NewTimesBelieved {
        evicted: u64,
    },
    OtherFieldOptions {
        stored: String,
        given: String,
    },
}

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MemoryLimitReached { remembered } => write!(
                formatter,
                "the memory limit is reached with {remembered} documents remembered; \
                 from here on the oldest are forgotten. Raise --max-memory, or set --window"
            ),
            Self::ManyEvicted { before, after } => write!(
                formatter,
                "eviction has cut the {before} documents remembered to {after}; if that is not \
                 meant, check --window, --window-time and the records' times"
            ),
            Self::TimesJumped { at_stake } => write!(
                formatter,
                "the records' times have jumped by more than the window; the {at_stake} documents \
                 remembered are not evicted unless the new times last. If there was no gap and \
                 this is no backfill, check --time-field"
            ),
            Self::NewTimesBelieved { evicted } => write!(
                formatter,
                "the times after a jump have lasted, so {evicted} documents that are more than \
                 the window away from them have been evicted"
            ),
            Self::OtherFieldOptions { stored, given } => write!(
                formatter,
                "the state was made with {stored}, and this has {given}; \
                 unless these choose the same content, copies of its records will be missed"
            ),
        }
    }
}

/// Looks at an engine after each change, and gives each notice once.
pub(super) struct Watch {
    notices: Vec<Notice>,
    has_told_of_memory: bool,
    has_told_of_jump: bool,
    has_told_of_new_times: bool,
    /// The most entries that there have been since the last large eviction.
    peak: u64,
    evicted_at_peak: u64,
}

impl Watch {
    /// What the engine has evicted so far, it has evicted from its state while loading.
    pub(super) fn new(engine: &Engine, first_notice: Option<Notice>) -> Self {
        Self {
            notices: Vec::from_iter(first_notice),
            has_told_of_memory: false,
            has_told_of_jump: false,
            has_told_of_new_times: false,
            peak: engine.len() as u64 + engine.counters().evicted.total(),
            evicted_at_peak: 0,
        }
    }

    pub(super) fn look_at(&mut self, engine: &Engine) {
        let evicted = engine.counters().evicted;
        if evicted.for_memory > 0 && !self.has_told_of_memory {
            self.has_told_of_memory = true;
            self.notices.push(Notice::MemoryLimitReached {
                remembered: engine.len(),
            });
        }
        let jumps = engine.jumps();
        if jumps.at_stake >= MANY_ENTRIES && !self.has_told_of_jump {
            self.has_told_of_jump = true;
            self.notices.push(Notice::TimesJumped {
                at_stake: jumps.at_stake,
            });
        }
        if jumps.evicted >= MANY_ENTRIES && !self.has_told_of_new_times {
            self.has_told_of_new_times = true;
            self.notices.push(Notice::NewTimesBelieved {
                evicted: jumps.evicted,
            });
        }

        let len = engine.len() as u64;
        // Entries that were removed by their ids do not count.
        let lost = self
            .peak
            .saturating_sub(len)
            .min(evicted.total().saturating_sub(self.evicted_at_peak));
        let has_lost_many = lost >= MANY_ENTRIES && 2 * lost > self.peak;
        // Someone who never takes the notices must not have them pile up.
        if has_lost_many && self.notices.len() < MAX_WAITING {
            self.notices.push(Notice::ManyEvicted {
                before: self.peak,
                after: len,
            });
        }
        if has_lost_many || len >= self.peak {
            self.peak = len;
            self.evicted_at_peak = evicted.total();
        }
    }

    pub(super) fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }
}
