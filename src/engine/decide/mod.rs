//! The decision on each record: match it, remember it, and evict what no longer fits.

mod groups;
mod keys;
mod rounds;
mod stored;
mod turns;
mod undo;

use std::sync::Arc;
use std::time::Duration;

use groups::Undo;

use super::budget::{Budget, Evictions, Excess};
use super::changes::ChangeRecorder;
use super::clock::{Clock, ClockState};
use super::content::ContentKind;
use super::entries::{Address, Entries, Slot};
use super::expiry::{Expiry, Jumps};
use super::hits::Hit;
use super::holding::{EntriesOnDisk, Holding};
use super::matching::{Matcher, NearSlot};
use super::packed::{EntryFlags, Serial};
use super::record::{Record, RecordInfo};
use super::settings::{CheckedSettings, Remember};
use super::time::Timestamp;
use crate::Error;
use crate::index::Search;

/// Where the window stands in time.
#[cfg(feature = "server")]
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WindowTimes {
    /// The clock's reading, if there is a window of time.
    pub now: Option<Timestamp>,
    /// Whether times have jumped, so that eviction waits.
    pub is_in_doubt: bool,
    /// The time of the entry that is the next to go.
    pub oldest: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counters {
    pub evicted: Evictions,
    /// Searches that stopped at the limit on candidates.
    pub capped: u64,
    /// The time in the steps that one thread must take in order.
    pub serial_time: Duration,
    /// The time of the longest task in each step that threads share.
    pub longest_tasks: Duration,
}

/// What a query has found.
pub(crate) struct Answer<'a> {
    pub hit: Option<Hit<'a>>,
    pub is_capped: bool,
}

pub(crate) struct Engine {
    settings: CheckedSettings,
    entries: Entries,
    holding: Holding,
    on_disk: EntriesOnDisk,
    /// Only with a window of time.
    expiry: Option<Expiry>,
    /// Only for someone who saves the changes.
    recorder: Option<ChangeRecorder>,
    /// Only for someone who may take changes back.
    undo: Undo,
    content_kind: ContentKind,
    /// It only carries these from one [`Summary`] to the next.
    pub field_options: Option<Arc<str>>,
    keeps_locations: bool,
    counters: Counters,
    /// What is near the record that is being decided on, nearest first.
    near: Vec<NearSlot>,
    /// Buffers for the searches of single records.
    search: Search,
    /// Whether searching for the next round in advance would be wasted work, because most searches
    /// are capped and will have to be made in their turns.
    skips_advance_search: bool,
    /// How many of the oldest entries the next round should reckon with losing. It matters only to
    /// capped searches.
    evictions_expected: usize,
}

impl Engine {
    pub(crate) fn new(settings: CheckedSettings) -> Result<Self, Error> {
        Ok(Self {
            entries: Entries::new(&settings)?,
            expiry: settings
                .given
                .window_time
                .map(|window| Expiry::new(window, ClockState::default())),
            settings,
            holding: Holding::default(),
            on_disk: EntriesOnDisk::default(),
            recorder: None,
            undo: Undo::default(),
            content_kind: ContentKind::Unknown,
            field_options: None,
            keeps_locations: false,
            counters: Counters::default(),
            near: Vec::new(),
            search: Search::default(),
            skips_advance_search: false,
            evictions_expected: 0,
        })
    }

    /// Makes hits tell their originals' locations, for eight more bytes an entry.
    pub(crate) fn keep_locations(&mut self) {
        self.keeps_locations = true;
    }

    pub(crate) fn settings(&self) -> &CheckedSettings {
        &self.settings
    }

    pub(crate) fn counters(&self) -> Counters {
        self.counters
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.table.len() + self.on_disk.len
    }

    pub(crate) fn memory_usage(&self) -> usize {
        self.entries.memory_usage()
    }

    /// What the entries cost over time. Unlike the memory in use, it grows evenly.
    pub(crate) fn entry_bytes(&self) -> usize {
        let index = &self.entries.index;
        index.len() * self.bytes_per_slot() + index.trie_bytes() + self.entries.table.memory_usage()
    }

    pub(crate) fn bytes_per_slot(&self) -> usize {
        self.entries.bytes_per_slot()
    }

    pub(crate) fn jumps(&self) -> Jumps {
        self.expiry
            .as_ref()
            .map(|expiry| expiry.jumps)
            .unwrap_or_default()
    }

    #[cfg(feature = "server")]
    pub(crate) fn window_times(&self) -> WindowTimes {
        let table = &self.entries.table;
        let oldest = table.oldest().map(|oldest| table.info(oldest).time);
        let clock = self.clock();
        WindowTimes {
            now: clock.and_then(Clock::reading),
            is_in_doubt: clock.is_some_and(|clock| clock.state().doubt.is_some()),
            oldest: oldest.filter(|&time| time != Timestamp::UNDATED),
        }
    }

    pub(crate) fn content_kind(&self) -> ContentKind {
        self.content_kind
    }

    /// Notes the kind of the records to come. Fails if the entries are of another.
    pub(crate) fn expect_content(&mut self, kind: ContentKind) -> Result<(), Error> {
        self.content_kind = self.content_kind.joined_by(kind)?;
        Ok(())
    }

    /// The hit that a record would get. Nothing changes.
    pub(crate) fn query(&self, record: &Record) -> Result<Answer<'_>, Error> {
        let matcher = self.matcher(record);
        let mut own = None;
        if self.settings.given.ids_are_keys {
            own = matcher.own_entry()?;
        }
        if let Some(own) = own
            && !self.entries.table.info(own.address).is_copy
        {
            return Ok(Answer {
                hit: Some(own.to_hit(&self.entries)),
                is_capped: false,
            });
        }
        let mut search = Search::default();
        self.entries.index.run_search(
            record.sketch,
            self.settings.radius,
            self.settings.max_candidates(),
            &mut search,
        );
        let near: Vec<NearSlot> = search.found.iter().map(NearSlot::from).collect();
        let best = match own {
            Some(own) => matcher.original_of(own, &near)?.or(Some(own)),
            None => matcher.best_of(&near)?,
        };
        Ok(Answer {
            hit: best.map(|best| best.to_hit(&self.entries)),
            is_capped: search.capped,
        })
    }

    /// Fills `near` by a search for one sketch.
    fn search_now(&mut self, sketch: &[u64]) {
        self.search_within(sketch, self.settings.radius);
        self.counters.capped += u64::from(self.search.capped);
    }

    fn search_within(&mut self, sketch: &[u64], radius: u32) {
        let index = &mut self.entries.index;
        index.apply_staged();
        index.run_search(
            sketch,
            radius,
            self.settings.max_candidates(),
            &mut self.search,
        );
        self.near.clear();
        self.near
            .extend(self.search.found.iter().map(NearSlot::from));
    }

    /// Reports the record's match among `near`, if any, and remembers it if that is due.
    /// Returns the slot of its new entry.
    #[inline]
    fn settle(&mut self, record: &Record, report: impl FnOnce(Hit)) -> Result<Option<Slot>, Error> {
        if self.settings.given.ids_are_keys {
            if let Some(own) = self.matcher(record).own_entry()? {
                let original = self.matcher(record).original_of(own, &self.near)?;
                let best = original.unwrap_or(own);
                report(best.to_hit(&self.entries));
                self.refresh(best.address, record)?;
                return Ok(None);
            }
            // The key has other content now.
            self.remove_with_id(record.info.id, Some(record.info.scope));
        }
        let mut is_copy = false;
        if let Some(best) = self.matcher(record).best_of(&self.near)? {
            report(best.to_hit(&self.entries));
            self.refresh(best.address, record)?;
            if self.settings.given.remember == Remember::Unique {
                return Ok(None);
            }
            is_copy = self.settings.given.ids_are_keys;
        }
        self.remember(record, is_copy).map(Some)
    }

    #[inline]
    fn matcher<'a>(&'a self, record: &'a Record) -> Matcher<'a> {
        Matcher::new(&self.settings, &self.entries, self.clock(), record)
    }

    #[inline]
    fn clock(&self) -> Option<&Clock> {
        self.expiry.as_ref().map(|expiry| &expiry.clock)
    }

    #[inline]
    fn remember(&mut self, record: &Record, is_copy: bool) -> Result<Slot, Error> {
        let record = self.as_entry(record);
        let twin = self.twin_among_near();
        let flags = EntryFlags {
            is_twin: twin.is_some(),
            is_copy,
        };
        let serial = match &mut self.recorder {
            Some(recorder) => recorder.note_addition(&record, flags),
            None => Serial::default(),
        };
        self.entries.insert(&record, twin, serial, is_copy)
    }

    /// A slot that already holds the very sketch that `near` was filled for.
    #[inline]
    fn twin_among_near(&self) -> Option<Slot> {
        let identical = self.near.iter().take_while(|near| near.distance == 0);
        identical
            .map(|near| near.slot)
            .find(|&slot| self.entries.table.is_used(slot))
    }

    /// A record with only what is worth the memory of remembering.
    #[inline]
    fn as_entry<'a>(&self, record: &Record<'a>) -> Record<'a> {
        let info = RecordInfo {
            time: self.time_to_keep(record.info.time),
            location: record.info.location.filter(|_| self.keeps_locations),
            ..record.info
        };
        Record { info, ..*record }
    }

    /// A time is kept if it matters now, or may matter to a later run on the same state.
    #[inline]
    fn time_to_keep(&self, own: Option<Timestamp>) -> Option<Timestamp> {
        match self.clock() {
            Some(clock) => Some(clock.time_for(own)),
            None if self.recorder.is_some() => Some(own.unwrap_or(Timestamp::UNDATED)),
            None => None,
        }
    }

    /// Makes a matched entry the newest, if the settings ask for that.
    #[inline]
    fn refresh(&mut self, address: Address, matched_by: &Record) -> Result<(), Error> {
        if !self.settings.given.refresh {
            return Ok(());
        }
        let mut info = self.entries.table.info(address);
        if let Some(time) = self.time_to_keep(matched_by.info.time) {
            info.time = info.time.max(time);
        }
        // To a state, it is a removal and an addition.
        if let Some(recorder) = &mut self.recorder {
            let shingles = self.entries.shingles(&info)?;
            let renewed = self.entries.to_record(address, &info, &shingles);
            recorder.note_removal(info.serial);
            let flags = EntryFlags {
                is_twin: self.entries.has_twin(address),
                is_copy: info.is_copy,
            };
            info.serial = recorder.note_addition(&renewed, flags);
        }
        self.entries.renew(address, &info);
        Ok(())
    }

    /// Evicts what has expired by the system's time, for someone who may wait long for a record.
    pub(crate) fn expire_until(&mut self, now: Timestamp) {
        if let Some(expiry) = &mut self.expiry {
            self.counters.evicted.for_time += expiry.until(now, &mut self.entries);
            self.entries.index.finish_updates();
        }
    }

    #[inline]
    fn advance_clock(&mut self, time: Timestamp) {
        if let Some(expiry) = &mut self.expiry {
            self.counters.evicted.for_time +=
                expiry.advance(time, &mut self.entries, self.recorder.as_mut());
        }
    }

    #[inline]
    fn evict_to_fit(&mut self, budget: &Budget) {
        while let Some(excess) = budget.excess(&self.entries)
            && let Some(oldest) = self.entries.table.oldest()
        {
            self.entries.remove(oldest);
            match excess {
                Excess::Window => self.counters.evicted.for_count += 1,
                Excess::Memory => self.counters.evicted.for_memory += 1,
            }
        }
    }
}
