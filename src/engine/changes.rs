//! What has happened to the entries, noted so that a state can store it.

use std::sync::Arc;

use super::clock::ClockState;
use super::content::ContentKind;
use super::packed::{EntryFlags, PackedEntry, Serial};
use super::record::Record;

/// The most memory that is set aside in advance for the next changes.
const MAX_RESERVED_BYTES: usize = 4 << 20;

/// All that an engine knows beside its entries.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Summary {
    /// Every entry with a lower serial is gone. So evictions need not be listed one by one.
    pub oldest_serial: Serial,
    pub next_serial: Serial,
    /// How many entries there are.
    pub len: u64,
    pub content_kind: ContentKind,
    /// Blank without a window of time.
    pub clock: ClockState,
    /// The options that chose the entries' fields, in words. `None` if no command has said.
    pub field_options: Option<Arc<str>>,
}

/// Differs after any change to the entries.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Position {
    pub next_serial: Serial,
    pub len: u64,
}

impl Summary {
    pub(crate) fn position(&self) -> Position {
        Position {
            next_serial: self.next_serial,
            len: self.len,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Changes {
    /// As it is after the changes.
    pub summary: Summary,
    /// The entries that went while older ones stayed.
    pub removed: Vec<Serial>,
    /// [`PackedEntry`]s, oldest first.
    pub added: Vec<u8>,
    /// How many records were decided on.
    pub decided: u64,
    /// How many of those had a hit.
    pub matched: u64,
}

impl Changes {
    /// No change to an engine that has this summary.
    pub(crate) fn none(summary: Summary) -> Self {
        Self {
            summary,
            removed: Vec::new(),
            added: Vec::new(),
            decided: 0,
            matched: 0,
        }
    }
}

/// Gives new entries their serials, and collects changes until they are taken.
pub(super) struct ChangeRecorder {
    next_serial: Serial,
    removed: Vec<Serial>,
    added: Vec<u8>,
    decided: u64,
    matched: u64,
}

impl ChangeRecorder {
    pub(super) fn starting_at(next_serial: Serial) -> Self {
        Self {
            // Serial zero is left for the entries of an engine that records nothing.
            next_serial: next_serial.max(Serial(1)),
            removed: Vec::new(),
            added: Vec::new(),
            decided: 0,
            matched: 0,
        }
    }

    pub(super) fn next_serial(&self) -> Serial {
        self.next_serial
    }

    #[inline]
    pub(super) fn note_addition(&mut self, record: &Record, flags: EntryFlags) -> Serial {
        let serial = self.next_serial;
        self.next_serial.0 += 1;
        PackedEntry::write(serial, flags, record, &mut self.added);
        serial
    }

    pub(super) fn note_decided(&mut self, records: usize, hits: usize) {
        self.matched += hits as u64;
        self.decided += records as u64;
    }

    pub(super) fn note_removal(&mut self, serial: Serial) {
        self.removed.push(serial);
    }

    pub(super) fn take(&mut self, summary: Summary) -> Changes {
        // The next changes are likely to be as many.
        let room = Vec::with_capacity(self.added.len().min(MAX_RESERVED_BYTES));
        Changes {
            summary,
            removed: std::mem::take(&mut self.removed),
            added: std::mem::replace(&mut self.added, room),
            decided: std::mem::take(&mut self.decided),
            matched: std::mem::take(&mut self.matched),
        }
    }
}
