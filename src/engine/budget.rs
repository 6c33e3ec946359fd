//! How many entries there may be, by count and by memory.

use super::entries::Entries;
use super::settings::Settings;
use crate::index::Index;

/// The limit that the entries are past.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Excess {
    Window,
    Memory,
}

/// The limits for one round.
///
/// Memory is judged by what entries cost over time, not by what is in use now. The index does not
/// shrink as soon as entries go, so evicting until it did would evict far too many.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    max_entries: usize,
    max_bytes: usize,
    bytes_per_slot: usize,
    /// The entry table's memory as a multiple of its live entries.
    table_overhead: usize,
}

impl Budget {
    pub(super) fn new(settings: &Settings, entries: &Entries) -> Self {
        let limit = settings
            .max_memory
            .map_or(usize::MAX, |bytes| bytes as usize);
        // However large the tries of a templated site grow, an eighth is left for entries.
        let trie_bytes = entries.index.trie_bytes().min(limit / 8 * 7);
        // Entries that leave out of turn leave holes, which take up to as much again.
        let has_holes = settings.refresh || entries.has_keys();
        Self {
            max_entries: settings.window.map_or(usize::MAX, |window| window as usize),
            max_bytes: limit - trie_bytes,
            bytes_per_slot: entries.bytes_per_slot(),
            table_overhead: if has_holes { 2 } else { 1 },
        }
    }

    #[inline]
    pub(super) fn excess(&self, entries: &Entries) -> Option<Excess> {
        if entries.table.len() > self.max_entries {
            return Some(Excess::Window);
        }
        let slots = entries.index.len();
        let table_bytes = entries.table.memory_usage() * self.table_overhead;
        let bytes = slots * self.bytes_per_slot + table_bytes + entries.namesake_bytes();
        if bytes > self.max_bytes || slots >= Index::MAX_LEN {
            return Some(Excess::Memory);
        }
        None
    }
}

/// How many entries have been evicted, by the limit that they went for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Evictions {
    pub for_count: u64,
    pub for_time: u64,
    pub for_memory: u64,
}

impl Evictions {
    pub(crate) fn total(self) -> u64 {
        self.for_count + self.for_time + self.for_memory
    }
}
