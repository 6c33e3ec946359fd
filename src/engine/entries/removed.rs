//! Copies of removed entries, from which they can be put back where they were.

use std::collections::BTreeMap;

use super::Entries;
use super::segment::{Address, EntryInfo, Slot};
use super::shingle_store::Extent;
use super::table::LooseEntry;
use crate::Shape;
use crate::bytes::ByteReader;
use crate::engine::packed::{EntryFlags, PackedEntry, Serial};
use crate::index::Search;

/// The entries that were there at some moment, and have been removed since.
pub(crate) struct RemovedEntries {
    /// Entries with this serial or a higher one have come since that moment.
    first_new: Serial,
    /// [`PackedEntry`]s without their shingles.
    packed: Vec<u8>,
    /// One for each of those.
    places: Vec<Place>,
}

struct Place {
    segment_number: u64,
    /// The store keeps these for as long as the copy lasts.
    shingles: Extent,
}

impl RemovedEntries {
    pub(in crate::engine) fn first_new(&self) -> Serial {
        self.first_new
    }
}

impl Entries {
    /// Starts to keep copies for the present moment, and returns those of the last.
    pub(in crate::engine) fn keep_removed(&mut self, first_new: Serial) -> Option<RemovedEntries> {
        // As many are likely to follow.
        let last = self.removed.as_ref();
        let room = last.map_or(0, |last| last.packed.len().min(64 << 10));
        self.removed.replace(RemovedEntries {
            first_new,
            packed: Vec::with_capacity(room),
            places: Vec::new(),
        })
    }

    /// Call it just before an entry is removed.
    #[inline]
    pub(super) fn keep_for_undo(&mut self, address: Address) {
        if self.removed.is_some() {
            self.copy_to_removed(address);
        }
    }

    fn copy_to_removed(&mut self, address: Address) {
        let mut removed = self.removed.take().expect("copies are kept");
        let info = self.table.info(address);
        if info.serial < removed.first_new {
            let flags = EntryFlags {
                is_twin: false,
                is_copy: info.is_copy,
            };
            let record = self.to_record(address, &info, &[]);
            PackedEntry::write(info.serial, flags, &record, &mut removed.packed);
            removed.places.push(Place {
                segment_number: address.segment_number(),
                shingles: info.shingles,
            });
            if let Some(store) = &mut self.shingles {
                store.share(info.shingles);
            }
        }
        self.removed = Some(removed);
    }

    /// Makes some removals final.
    pub(in crate::engine) fn forget(&mut self, removed: RemovedEntries) {
        if let Some(store) = &mut self.shingles {
            for place in removed.places {
                store.remove(place.shingles);
            }
        }
    }

    /// Makes the entries what they were at the moment of `removed`. Every later moment must have
    /// been returned to before.
    pub(in crate::engine) fn return_to(&mut self, removed: RemovedEntries, shape: Shape) {
        let keeping = self.removed.take();
        self.remove_from(removed.first_new);
        self.index.finish_updates();
        self.put_back(removed, shape);
        self.index.finish_updates();
        self.removed = keeping;
    }

    fn remove_from(&mut self, first_new: Serial) {
        loop {
            let mut new: Vec<Address> = self.table.newest().collect();
            new.retain(|&address| self.table.info(address).serial >= first_new);
            if new.is_empty() {
                return;
            }
            for address in new {
                self.remove(address);
            }
        }
    }

    fn put_back(&mut self, removed: RemovedEntries, shape: Shape) {
        let mut by_segment: BTreeMap<u64, Vec<LooseEntry>> = BTreeMap::new();
        let mut packed = ByteReader::new(&removed.packed);
        let mut search = Search::default();
        for place in removed.places {
            let entry = PackedEntry::read(&mut packed, shape).expect("it was written here");
            let record = entry.record.info;
            let sketch: Vec<u64> = entry.record.sketch.iter().collect();
            let slot = self.slot_for(&sketch, &mut search);
            if let Some(keys) = &mut self.keys {
                keys.insert(record.id, record.scope, slot);
            }
            let info = EntryInfo {
                time: record.time.unwrap_or_default(),
                scope: record.scope,
                serial: entry.serial,
                location: None,
                is_copy: entry.flags.is_copy,
                shingles: place.shingles,
            };
            let loose = self.table.loose_entry(slot, info, record.id);
            let of_segment = by_segment.entry(place.segment_number).or_default();
            of_segment.push(loose);
        }
        for (segment_number, entries) in by_segment {
            self.table.put_back(segment_number, entries);
        }
    }

    /// The slot that holds a sketch, which is a new one if need be.
    fn slot_for(&mut self, sketch: &[u64], search: &mut Search) -> Slot {
        self.index.apply_staged();
        let radius = 0;
        let max_candidates = usize::MAX;
        self.index
            .run_search(sketch, radius, max_candidates, search);
        match search.found.first() {
            Some(twin) => Slot(twin.id),
            None => Slot(self.index.stage_insert(sketch)),
        }
    }
}
