//! A piece of the entry table: about 32 KB of entries, end to end and oldest first.
//!
//! An entry is its slot in four bytes, eight bytes for each column in use, and its packed id. A
//! removed entry stays where it is, with [`DEAD`] for its slot, until the segment is compacted.

use super::packed_id::packed_len;
use super::shingle_store::Extent;
use crate::engine::packed::Serial;
use crate::engine::record::{Location, Scope};
use crate::engine::time::Timestamp;
use crate::simd::set_bits;

const OFFSET_BITS: u32 = 15;
const SEGMENT_BYTES: usize = 1 << OFFSET_BITS;
/// A segment takes no more entries once less room than this is left. Few entries are longer, so
/// few segments have to grow.
const MIN_ROOM: usize = 128;
const SLOT_BYTES: usize = 4;
const DEAD: Slot = Slot(u32::MAX);

/// The number under which the index holds a sketch. It is reused once the sketch has gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(pub u32);

/// Where an entry is in the table: a segment's number and an offset in it. Older entries have
/// lower addresses. Removing or adding an entry may move others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Address(u64);

impl Address {
    pub(super) const FIRST: Self = Self(0);
    /// Past every entry.
    pub(super) const NOWHERE: Self = Self(u64::MAX);

    #[inline]
    pub(super) fn segment_number(self) -> u64 {
        self.0 >> OFFSET_BITS
    }

    #[inline]
    fn offset(self) -> usize {
        self.0 as usize % SEGMENT_BYTES
    }
}

/// What is remembered of an entry beside its sketch and its id.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EntryInfo {
    /// Zero if no time is kept.
    pub time: Timestamp,
    pub scope: Scope,
    /// Zero if changes are not recorded.
    pub serial: Serial,
    pub location: Option<Location>,
    /// Whether ids are keys, and it was remembered although it was a duplicate.
    pub is_copy: bool,
    pub(super) shingles: Extent,
}

/// An [`EntryInfo`] as numbers. A column takes room only in segments where it is not always zero,
/// so a feature that is not in use costs no memory.
pub(super) struct Row([u64; 7]);

/// A bit for each column of a [`Row`].
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Columns(u8);

impl Row {
    #[inline]
    pub(super) fn of(info: &EntryInfo) -> Self {
        Self([
            info.time.to_word(),
            info.scope.0,
            info.serial.0,
            info.location.map_or(0, Location::to_word),
            info.shingles.start,
            info.shingles.len,
            info.is_copy.into(),
        ])
    }

    #[inline]
    fn to_info(&self) -> EntryInfo {
        let [time, scope, serial, location, start, len, is_copy] = self.0;
        EntryInfo {
            time: Timestamp::from_word(time),
            scope: Scope(scope),
            serial: Serial(serial),
            location: Location::from_word(location),
            is_copy: is_copy != 0,
            shingles: Extent { start, len },
        }
    }
}

impl Columns {
    /// These columns, and those that `row` needs.
    #[inline]
    pub(super) fn widened_for(self, row: &Row) -> Self {
        let mut bits = self.0;
        for (column, &value) in row.0.iter().enumerate() {
            bits |= u8::from(value != 0) << column;
        }
        Self(bits)
    }

    #[inline]
    fn iter(self) -> impl Iterator<Item = usize> {
        set_bits(self.0.into())
    }
}

pub(super) struct Segment {
    pub number: u64,
    pub columns: Columns,
    bytes: Vec<u8>,
    /// Where the oldest live entry starts.
    first_live: usize,
    live_bytes: usize,
}

impl Segment {
    pub(super) fn new(number: u64, columns: Columns) -> Self {
        let bytes = Vec::with_capacity(SEGMENT_BYTES);
        Self {
            number,
            columns,
            bytes,
            first_live: 0,
            live_bytes: 0,
        }
    }

    pub(super) fn live_bytes(&self) -> usize {
        self.live_bytes
    }

    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.bytes.len() + MIN_ROOM < SEGMENT_BYTES
    }

    /// Gives back the spare room of a segment that a long id has made grow.
    pub(super) fn close(&mut self) {
        if self.bytes.capacity() > SEGMENT_BYTES {
            self.bytes.shrink_to_fit();
        }
    }

    #[inline]
    pub(super) fn oldest(&self) -> Address {
        self.address_at(self.first_live)
    }

    #[inline]
    pub(super) fn slot(&self, address: Address) -> Slot {
        self.slot_at(address.offset())
    }

    #[inline]
    pub(super) fn info(&self, address: Address) -> EntryInfo {
        let (stored, _) = self.bytes[address.offset() + SLOT_BYTES..].as_chunks();
        let mut row = Row([0; 7]);
        for (column, &value) in self.columns.iter().zip(stored) {
            row.0[column] = u64::from_le_bytes(value);
        }
        row.to_info()
    }

    /// Its live entries, oldest first.
    pub(super) fn addresses(&self) -> impl Iterator<Item = Address> {
        let next_start =
            |&start: &usize| Some(self.entry_end(start)).filter(|&end| end < self.bytes.len());
        let starts = std::iter::successors(Some(self.first_live), next_start);
        starts
            .filter(|&start| self.slot_at(start) != DEAD)
            .map(|start| self.address_at(start))
    }

    /// The slots of its live entries, oldest first.
    pub(super) fn slots(&self) -> impl Iterator<Item = Slot> {
        self.addresses().map(|address| self.slot(address))
    }

    pub(super) fn packed_id(&self, address: Address) -> &[u8] {
        &self.bytes[self.id_start(address.offset())..self.entry_end(address.offset())]
    }

    /// Appends an entry whose row fits the columns. `write_id` appends its packed id.
    #[inline]
    pub(super) fn push(
        &mut self,
        slot: Slot,
        row: &Row,
        write_id: impl FnOnce(&mut Vec<u8>),
    ) -> Address {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(&slot.0.to_le_bytes());
        for column in self.columns.iter() {
            self.bytes.extend_from_slice(&row.0[column].to_le_bytes());
        }
        write_id(&mut self.bytes);
        self.live_bytes += self.bytes.len() - start;
        self.address_at(start)
    }

    #[inline]
    pub(super) fn remove(&mut self, address: Address) {
        let start = address.offset();
        self.live_bytes -= self.entry_end(start) - start;
        self.bytes[start..start + SLOT_BYTES].copy_from_slice(&DEAD.0.to_le_bytes());
        while self.live_bytes > 0 && self.slot_at(self.first_live) == DEAD {
            self.first_live = self.entry_end(self.first_live);
        }
    }

    #[inline]
    pub(super) fn is_mostly_dead(&self) -> bool {
        2 * self.live_bytes <= self.bytes.capacity()
    }

    /// Frees the room of removed entries. `moved` gets each live entry's slot, its old address and
    /// its new one.
    pub(super) fn compact(&mut self, mut moved: impl FnMut(Slot, Address, Address)) {
        let mut live = Vec::with_capacity(self.live_bytes);
        let mut start = self.first_live;
        while start < self.bytes.len() {
            let slot = self.slot_at(start);
            let end = self.entry_end(start);
            if slot != DEAD {
                moved(slot, self.address_at(start), self.address_at(live.len()));
                live.extend_from_slice(&self.bytes[start..end]);
            }
            start = end;
        }
        self.bytes = live;
        self.first_live = 0;
    }

    #[inline]
    fn address_at(&self, offset: usize) -> Address {
        Address(self.number << OFFSET_BITS | offset as u64)
    }

    #[inline]
    fn slot_at(&self, offset: usize) -> Slot {
        let bytes = self.bytes[offset..]
            .first_chunk()
            .expect("an entry starts here");
        Slot(u32::from_le_bytes(*bytes))
    }

    #[inline]
    fn id_start(&self, offset: usize) -> usize {
        offset + SLOT_BYTES + 8 * self.columns.0.count_ones() as usize
    }

    #[inline]
    fn entry_end(&self, offset: usize) -> usize {
        let id_start = self.id_start(offset);
        id_start + packed_len(&self.bytes[id_start..])
    }
}
