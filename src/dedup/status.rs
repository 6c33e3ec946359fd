//! What can become of a record.

use crate::engine::Hit;
use crate::named::Named;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    /// It has a sketch, and is near nothing that is remembered.
    New,
    Duplicate,
    /// Ids are keys, and much the same content is remembered under its own.
    Seen,
    /// Its content is blank, so it is kept and never matched.
    Empty,
    Unreadable,
    /// It only belongs to the file, as a WARC request does, and passes through.
    NoDocument,
}

impl Named for Status {
    const NAMES: &[(&str, Self)] = &[
        ("new", Self::New),
        ("duplicate", Self::Duplicate),
        ("seen", Self::Seen),
        ("empty", Self::Empty),
        ("error", Self::Unreadable),
        ("passed", Self::NoDocument),
    ];
}

impl Status {
    pub(crate) fn of_hit(hit: &Hit) -> Self {
        if hit.is_own_key {
            Self::Seen
        } else {
            Self::Duplicate
        }
    }

    /// Whether the record has a hit, which is what makes a filter drop it.
    pub(crate) fn is_match(self) -> bool {
        matches!(self, Self::Duplicate | Self::Seen)
    }
}
