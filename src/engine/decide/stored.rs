//! An engine's dealings with entries that are stored: it takes them up, and records its changes.

use super::Engine;
use crate::Error;
use crate::engine::budget::Budget;
use crate::engine::changes::{ChangeRecorder, Changes, Summary};
use crate::engine::clock::Clock;
use crate::engine::expiry::Expiry;
use crate::engine::holding::Holding;
use crate::engine::packed::{EntryFlags, PackedEntry, Serial};
use crate::engine::record::Record;

/// Restored entries go into the index this many at a time.
const RESTORED_AT_ONCE: usize = 4096;

impl Engine {
    /// Goes on from where an earlier engine stood. Its entries follow through [`Engine::restore`].
    pub(crate) fn continue_from(&mut self, earlier: &Summary) {
        self.content_kind = earlier.content_kind;
        self.field_options = earlier.field_options.clone();
        self.entries.stored_serials = Serial(1)..earlier.next_serial;
        let window = self.settings.given.window_time;
        self.expiry = window.map(|window| Expiry::new(window, earlier.clock.clone()));
    }

    /// Starts to record changes. The next entry gets this serial.
    pub(crate) fn record_changes(&mut self, next_serial: Serial) {
        self.recorder = Some(ChangeRecorder::starting_at(next_serial));
    }

    /// Adds entries that were decided on before, oldest first. They are not matched or recorded.
    pub(crate) fn restore<'a>(
        &mut self,
        entries: impl Iterator<Item = PackedEntry<'a>>,
    ) -> Result<(), Error> {
        match self.holding {
            Holding::OnDisk => {
                entries.for_each(|entry| self.on_disk.add(entry.serial));
                return Ok(());
            }
            Holding::AllOrNone if self.counters.evicted.for_memory > 0 => return Ok(()),
            Holding::AllOrNone | Holding::Newest => {}
        }
        let budget = Budget::new(&self.settings.given, &self.entries);
        let mut sketch = Vec::new();
        let mut shingles = Vec::new();
        for (count, entry) in (1..).zip(entries) {
            sketch.clear();
            sketch.extend(entry.record.sketch.iter());
            shingles.clear();
            shingles.extend(entry.record.shingles.iter());
            let record = Record {
                info: entry.record.info,
                sketch: &sketch,
                shingles: &shingles,
            };

            let mut twin = None;
            if entry.flags.is_twin {
                self.search_within(&sketch, 0);
                twin = self.twin_among_near();
            }
            if let (Some(expiry), Some(time)) = (&mut self.expiry, record.info.time) {
                expiry.note_restored(time);
            }
            let record = self.as_entry(&record);
            self.entries
                .insert(&record, twin, entry.serial, entry.flags.is_copy)?;
            self.evict_to_fit(&budget);
            if count % RESTORED_AT_ONCE == 0 {
                self.entries.index.finish_updates();
            }
        }
        self.entries.index.finish_updates();
        Ok(())
    }

    /// What has happened since the last call. `None` if changes are not recorded.
    pub(crate) fn take_changes(&mut self) -> Option<Changes> {
        let clock = self.clock().map(Clock::state).cloned().unwrap_or_default();
        let len = self.len() as u64;
        let table = &self.entries.table;
        let oldest_held = table.oldest().map(|oldest| table.info(oldest).serial);
        let recorder = self.recorder.as_mut()?;
        let next_serial = recorder.next_serial();
        let summary = Summary {
            oldest_serial: oldest_held.or(self.on_disk.oldest).unwrap_or(next_serial),
            next_serial,
            len,
            content_kind: self.content_kind,
            field_options: self.field_options.clone(),
            clock,
        };
        Some(recorder.take(summary))
    }

    /// Call it before there are entries.
    pub(crate) fn hold(&mut self, holding: Holding) {
        self.holding = holding;
    }

    /// For [`Holding::OnDisk`]: records an entry as if it had been remembered here.
    pub(crate) fn note_remembered(&mut self, record: &Record, may_be_twin: bool) {
        let entry = self.as_entry(record);
        if let Some(recorder) = &mut self.recorder {
            let flags = EntryFlags {
                is_twin: may_be_twin,
                is_copy: false,
            };
            self.on_disk.add(recorder.note_addition(&entry, flags));
        }
    }

    /// Counts records that were decided on, here or elsewhere.
    pub(crate) fn note_decided(&mut self, records: usize, hits: usize) {
        if let Some(recorder) = &mut self.recorder {
            recorder.note_decided(records, hits);
        }
    }
}
