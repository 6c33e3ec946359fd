//! Points in time.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Milliseconds since 1970.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timestamp(pub i64);

impl Timestamp {
    pub(super) const EARLIEST: Self = Self(i64::MIN);
    /// The time of an entry that has none, and that no other record could lend one.
    pub(super) const UNDATED: Self = Self(i64::MAX);

    pub(crate) fn now() -> Self {
        SystemTime::now().into()
    }

    pub(super) fn minus(self, span: Duration) -> Self {
        Self(self.0.saturating_sub(millis(span)))
    }

    pub(super) fn plus(self, span: Duration) -> Self {
        Self(self.0.saturating_add(millis(span)))
    }

    /// For a stored file, whose words are unsigned.
    pub(crate) fn to_word(self) -> u64 {
        self.0.cast_unsigned()
    }

    pub(crate) fn from_word(word: u64) -> Self {
        Self(word.cast_signed())
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        match time.duration_since(UNIX_EPOCH) {
            Ok(after) => Self(millis(after)),
            Err(before) => Self(-millis(before.duration())),
        }
    }
}

#[inline]
fn millis(span: Duration) -> i64 {
    i64::try_from(span.as_millis()).unwrap_or(i64::MAX)
}
