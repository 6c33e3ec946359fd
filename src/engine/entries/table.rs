//! The entry table: what is remembered beside the sketches, in order of age.
//!
//! It is a queue of segments. New entries go at the back, and a window takes old ones from the
//! front. An entry can also be removed from the middle.

use std::collections::VecDeque;

use super::packed_id::IdPacker;
use super::segment::{Address, Columns, EntryInfo, Row, Segment, Slot};
use super::slots::SlotMap;
use crate::engine::id::Id;

/// An entry outside any segment.
pub(super) struct LooseEntry {
    slot: Slot,
    info: EntryInfo,
    packed_id: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct EntryTable {
    /// By rising number. Each has a live entry.
    segments: VecDeque<Segment>,
    next_segment_number: u64,
    ids: IdPacker,
    slots: SlotMap,
    len: usize,
    live_bytes: usize,
}

impl EntryTable {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The bytes of live entries. Removed ones take at most as much again.
    #[inline]
    pub(crate) fn memory_usage(&self) -> usize {
        self.live_bytes + self.slots.memory_usage(self.len)
    }

    #[inline]
    pub(crate) fn is_used(&self, slot: Slot) -> bool {
        self.slots.oldest_in(slot).is_some()
    }

    /// A slot's entries, oldest first.
    #[inline]
    pub(crate) fn entries_in(&self, slot: Slot) -> impl Iterator<Item = Address> {
        self.slots.entries_in(slot)
    }

    /// Every entry, in no particular order.
    pub(crate) fn addresses(&self) -> impl Iterator<Item = Address> {
        self.slots.slots().flat_map(|slot| self.entries_in(slot))
    }

    #[inline]
    pub(crate) fn oldest(&self) -> Option<Address> {
        self.segments.front().map(Segment::oldest)
    }

    /// The entries of the last segment. Removing some of them moves no others.
    pub(super) fn newest(&self) -> impl Iterator<Item = Address> {
        let last = self.segments.back();
        last.into_iter().flat_map(Segment::addresses)
    }

    /// The slot of each entry, oldest first.
    pub(crate) fn slots_by_age(&self) -> impl Iterator<Item = Slot> {
        self.segments.iter().flat_map(Segment::slots)
    }

    #[inline]
    pub(crate) fn info(&self, address: Address) -> EntryInfo {
        self.segment(address).info(address)
    }

    pub(crate) fn slot(&self, address: Address) -> Slot {
        self.segment(address).slot(address)
    }

    pub(crate) fn id(&self, address: Address) -> Id<'_> {
        self.ids.unpack(self.segment(address).packed_id(address))
    }

    #[inline]
    fn segment(&self, address: Address) -> &Segment {
        &self.segments[self.segment_index(address)]
    }

    #[inline]
    fn segment_index(&self, address: Address) -> usize {
        let number = address.segment_number();
        // The guess is right unless a segment before it has emptied out of turn.
        let guess = (number - self.segments[0].number) as usize;
        if self
            .segments
            .get(guess)
            .is_some_and(|segment| segment.number == number)
        {
            return guess;
        }
        self.segments
            .partition_point(|segment| segment.number < number)
    }

    #[inline]
    pub(super) fn push(&mut self, slot: Slot, info: &EntryInfo, id: Id) {
        self.push_with(slot, info, |ids, out| ids.pack(id, out));
    }

    /// Makes an entry the newest, with new information.
    pub(super) fn renew(&mut self, address: Address, info: &EntryInfo) {
        let packed_id = self.segment(address).packed_id(address).to_vec();
        let slot = self.remove(address);
        self.push_with(slot, info, |_, out| out.extend_from_slice(&packed_id));
    }

    #[inline]
    fn push_with(
        &mut self,
        slot: Slot,
        info: &EntryInfo,
        write_id: impl FnOnce(&mut IdPacker, &mut Vec<u8>),
    ) {
        let row = Row::of(info);
        // Columns are only ever added, so entries that differ in them start few segments.
        let last = self.segments.back();
        let columns = last
            .map(|last| last.columns)
            .unwrap_or_default()
            .widened_for(&row);
        if !last.is_some_and(|last| last.columns == columns && last.has_room()) {
            self.start_segment(columns);
        }

        let segment = self.segments.back_mut().expect("there is one with room");
        let bytes_before = segment.live_bytes();
        let address = segment.push(slot, &row, |out| write_id(&mut self.ids, out));
        self.live_bytes += segment.live_bytes() - bytes_before;
        self.slots.add_newest(slot, address);
        self.len += 1;
    }

    fn start_segment(&mut self, columns: Columns) {
        if let Some(last) = self.segments.back_mut() {
            last.close();
        }
        let closed_index = self.segments.len().saturating_sub(1);
        self.segments
            .push_back(Segment::new(self.next_segment_number, columns));
        self.next_segment_number += 1;
        self.compact_if_mostly_dead(closed_index);
    }

    /// Returns the entry's slot. Other entries' addresses may change.
    #[inline]
    pub(super) fn remove(&mut self, address: Address) -> Slot {
        let index = self.segment_index(address);
        let segment = &mut self.segments[index];
        let slot = segment.slot(address);
        let bytes_before = segment.live_bytes();
        segment.remove(address);
        self.live_bytes -= bytes_before - segment.live_bytes();
        self.slots.remove(slot, address);
        self.len -= 1;

        if segment.live_bytes() == 0 {
            self.segments.remove(index);
        } else {
            self.compact_if_mostly_dead(index);
        }
        slot
    }

    pub(super) fn loose_entry(&mut self, slot: Slot, info: EntryInfo, id: Id) -> LooseEntry {
        let mut packed_id = Vec::new();
        self.ids.pack(id, &mut packed_id);
        LooseEntry {
            slot,
            info,
            packed_id,
        }
    }

    /// Returns entries to the segment that they were removed from, in the order of their serials.
    /// They fit if all that have been added since are gone.
    pub(super) fn put_back(&mut self, segment_number: u64, mut entries: Vec<LooseEntry>) {
        let index = self
            .segments
            .partition_point(|segment| segment.number < segment_number);
        let existing = self.segments.get(index);
        if existing.is_some_and(|segment| segment.number == segment_number) {
            entries.extend(self.take_apart(index));
        }
        entries.sort_unstable_by_key(|entry| entry.info.serial);

        let mut columns = Columns::default();
        for entry in &entries {
            columns = columns.widened_for(&Row::of(&entry.info));
        }
        let mut segment = Segment::new(segment_number, columns);
        for entry in &entries {
            let write_id = |out: &mut Vec<u8>| out.extend_from_slice(&entry.packed_id);
            let address = segment.push(entry.slot, &Row::of(&entry.info), write_id);
            self.slots.add(entry.slot, address);
        }
        self.len += entries.len();
        self.live_bytes += segment.live_bytes();
        self.segments.insert(index, segment);
    }

    fn take_apart(&mut self, index: usize) -> Vec<LooseEntry> {
        let segment = self.segments.remove(index).expect("it is there");
        let mut entries = Vec::new();
        for address in segment.addresses() {
            let slot = segment.slot(address);
            self.slots.remove(slot, address);
            entries.push(LooseEntry {
                slot,
                info: segment.info(address),
                packed_id: segment.packed_id(address).to_vec(),
            });
        }
        self.len -= entries.len();
        self.live_bytes -= segment.live_bytes();
        entries
    }

    #[inline]
    fn compact_if_mostly_dead(&mut self, index: usize) {
        // The first segment is about to go, and the last is still being filled.
        if index == 0 || index + 1 == self.segments.len() {
            return;
        }
        let segment = &mut self.segments[index];
        if segment.is_mostly_dead() {
            segment.compact(|slot, from, to| self.slots.relocate(slot, from, to));
        }
    }
}
