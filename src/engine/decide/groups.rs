//! What the engine keeps of each group of changes, so that `undo` can take it back.
#![cfg_attr(not(feature = "server"), allow(dead_code))]

use std::collections::VecDeque;

use crate::engine::budget::Evictions;
use crate::engine::content::ContentKind;
use crate::engine::entries::RemovedEntries;
use crate::engine::expiry::Expiry;
use crate::engine::packed::Serial;

#[derive(Default)]
pub(super) struct Undo {
    /// Oldest first.
    pub closed: VecDeque<Group>,
    /// The entries collect this group's removals themselves. `None` if there are no groups.
    pub start_of_open: Option<Start>,
}

pub(super) struct Group {
    pub start: Start,
    pub removed: RemovedEntries,
    /// The serial after those of its entries.
    pub end: Serial,
}

/// All that a group can change beside the entries, as it was before the group.
pub(super) struct Start {
    pub expiry: Option<Expiry>,
    pub content_kind: ContentKind,
    pub evicted: Evictions,
}
