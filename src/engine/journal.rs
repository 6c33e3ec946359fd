//! What is remembered beside the sketches: entries in order of age, packed into segments.
//!
//! An entry is its slot in the index, the numbers in use, and its id. Entries with identical
//! sketches (*twins*) share a slot, so that the index never holds a long list of equals.

use std::collections::{BTreeSet, VecDeque};

use super::evidence::Extent;
use super::id::{Id, IdCodec};

/// A segment's number, then an offset in it. Older entries have lower positions.
pub(super) type Position = u64;

const SEGMENT_BITS: u32 = 15;
const SEGMENT: usize = 1 << SEGMENT_BITS;
const DEAD: u32 = u32::MAX;
const NOWHERE: Position = Position::MAX;

/// The numbers that an entry can carry. Each takes room only from the first that is not zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Facts {
    /// Milliseconds since 1970.
    pub time: i64,
    pub scope: u64,
    pub serial: u64,
    pub place: u64,
    pub shingles: Extent,
}

const FACTS: usize = 6;

impl Facts {
    fn to_array(self) -> [u64; FACTS] {
        [
            self.time as u64,
            self.scope,
            self.serial,
            self.place,
            self.shingles.start,
            self.shingles.len,
        ]
    }

    fn from_array([time, scope, serial, place, start, len]: [u64; FACTS]) -> Self {
        Self {
            time: time as i64,
            scope,
            serial,
            place,
            shingles: Extent { start, len },
        }
    }
}

struct Segment {
    number: u64,
    /// A bit for each of the facts that its entries have.
    columns: u8,
    bytes: Vec<u8>,
    /// Where the oldest live entry starts.
    start: usize,
    live_bytes: usize,
}

impl Segment {
    #[inline]
    fn slot(&self, offset: usize) -> u32 {
        u32::from_le_bytes(
            *self.bytes[offset..]
                .first_chunk()
                .expect("an entry starts here"),
        )
    }

    #[inline]
    fn id_offset(&self, offset: usize) -> usize {
        offset + 4 + 8 * self.columns.count_ones() as usize
    }

    #[inline]
    fn end(&self, offset: usize) -> usize {
        let id = self.id_offset(offset);
        id + IdCodec::extent(&self.bytes[id..]).end
    }

    fn position(&self, offset: usize) -> Position {
        self.number << SEGMENT_BITS | offset as u64
    }
}

#[derive(Default)]
pub(super) struct Journal {
    /// Each has a live entry.
    segments: VecDeque<Segment>,
    next_segment: u64,
    ids: IdCodec,
    slots: Slots,
    len: usize,
    live_bytes: usize,
}

/// The entries of each slot.
#[derive(Default)]
struct Slots {
    oldest: Vec<Position>,
    twins: BTreeSet<(u32, Position)>,
}

impl Slots {
    #[inline]
    fn twins_of(&self, slot: u32) -> impl Iterator<Item = Position> {
        self.twins
            .range((slot, 0)..(slot, NOWHERE))
            .map(|twin| twin.1)
    }

    #[inline]
    fn add_newest(&mut self, slot: u32, position: Position) {
        if slot as usize >= self.oldest.len() {
            self.oldest.resize(slot as usize + 1, NOWHERE);
        }
        match &mut self.oldest[slot as usize] {
            oldest @ &mut NOWHERE => *oldest = position,
            _ => _ = self.twins.insert((slot, position)),
        }
    }

    #[inline]
    fn remove(&mut self, slot: u32, mut position: Position) {
        if self.oldest[slot as usize] == position {
            position = self.twins_of(slot).next().unwrap_or(NOWHERE);
            self.oldest[slot as usize] = position;
        }
        self.twins.remove(&(slot, position));
    }

    fn relocate(&mut self, slot: u32, from: Position, to: Position) {
        if self.twins.remove(&(slot, from)) {
            self.twins.insert((slot, to));
        } else {
            self.oldest[slot as usize] = to;
        }
    }
}

impl Journal {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// The bytes of live entries. Dead ones take at most as much again.
    pub(super) fn memory_usage(&self) -> usize {
        self.live_bytes + 8 * self.len + 32 * self.slots.twins.len()
    }

    #[inline]
    pub(super) fn is_used(&self, slot: u32) -> bool {
        self.slots.oldest[slot as usize] != NOWHERE
    }

    /// A slot's entries, oldest first.
    #[inline]
    pub(super) fn entries_of(&self, slot: u32) -> impl Iterator<Item = Position> {
        let oldest = Some(self.slots.oldest[slot as usize]).filter(|&oldest| oldest != NOWHERE);
        oldest
            .into_iter()
            .chain(std::iter::once(slot).flat_map(|slot| self.slots.twins_of(slot)))
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<Position> {
        self.segments
            .front()
            .map(|segment| segment.position(segment.start))
    }

    /// The index of an entry's segment, and its offset there.
    #[inline]
    fn locate(&self, position: Position) -> (usize, usize) {
        let number = position >> SEGMENT_BITS;
        let mut index = (number - self.segments[0].number) as usize;
        if self
            .segments
            .get(index)
            .is_none_or(|segment| segment.number != number)
        {
            index = self
                .segments
                .partition_point(|segment| segment.number < number);
        }
        (index, position as usize % SEGMENT)
    }

    #[inline]
    pub(super) fn facts(&self, position: Position) -> Facts {
        let (index, offset) = self.locate(position);
        let segment = &self.segments[index];
        let mut stored = segment.bytes[offset + 4..].as_chunks().0.iter().copied();
        Facts::from_array(std::array::from_fn(|column| {
            match segment.columns >> column & 1 {
                0 => 0,
                _ => stored.next().map_or(0, u64::from_le_bytes),
            }
        }))
    }

    pub(super) fn slot(&self, position: Position) -> u32 {
        let (index, offset) = self.locate(position);
        self.segments[index].slot(offset)
    }

    /// Every entry, with its slot.
    pub(super) fn slots(&self) -> impl Iterator<Item = (u32, Position)> {
        let slots = 0..self.slots.oldest.len() as u32;
        slots.flat_map(|slot| self.entries_of(slot).map(move |position| (slot, position)))
    }

    fn packed_id(&self, position: Position) -> &[u8] {
        let (index, offset) = self.locate(position);
        let segment = &self.segments[index];
        &segment.bytes[segment.id_offset(offset)..segment.end(offset)]
    }

    pub(super) fn id(&self, position: Position) -> Id<'_> {
        self.ids.decode(self.packed_id(position))
    }

    #[inline]
    pub(super) fn push(&mut self, slot: u32, facts: Facts, id: Id) {
        self.push_with(slot, facts, |ids, bytes| ids.encode(id, bytes));
    }

    #[inline]
    fn push_with(
        &mut self,
        slot: u32,
        facts: Facts,
        write_id: impl FnOnce(&mut IdCodec, &mut Vec<u8>),
    ) {
        /// Most entries fit in this, so most segments never grow.
        const ROOM: usize = 128;
        let facts = facts.to_array();
        let needed = facts
            .iter()
            .rev()
            .fold(0, |columns, &fact| columns << 1 | u8::from(fact != 0));
        let columns = self.segments.back().map_or(0, |last| last.columns) | needed;
        let fits = |last: &Segment| last.columns == columns && last.bytes.len() + ROOM < SEGMENT;
        if !self.segments.back().is_some_and(fits) {
            if let Some(last) = self
                .segments
                .back_mut()
                .filter(|last| last.bytes.capacity() > SEGMENT)
            {
                last.bytes.shrink_to_fit();
            }
            let (number, bytes) = (self.next_segment, Vec::with_capacity(SEGMENT));
            self.segments.push_back(Segment {
                number,
                columns,
                bytes,
                start: 0,
                live_bytes: 0,
            });
            self.next_segment += 1;
            self.compact_if_sparse(self.segments.len().saturating_sub(2));
        }
        let segment = self.segments.back_mut().expect("one was just added");
        let offset = segment.bytes.len();
        segment.bytes.extend_from_slice(&slot.to_le_bytes());
        for column in crate::simd::set_bits(columns.into()) {
            segment
                .bytes
                .extend_from_slice(&facts[column].to_le_bytes());
        }
        write_id(&mut self.ids, &mut segment.bytes);
        segment.live_bytes += segment.bytes.len() - offset;
        self.live_bytes += segment.bytes.len() - offset;
        self.slots.add_newest(slot, segment.position(offset));
        self.len += 1;
    }

    /// Returns the entry's slot. Other entries' positions may change.
    #[inline]
    pub(super) fn remove(&mut self, position: Position) -> u32 {
        let (index, offset) = self.locate(position);
        let segment = &mut self.segments[index];
        let (slot, size) = (segment.slot(offset), segment.end(offset) - offset);
        segment.bytes[offset..offset + 4].copy_from_slice(&DEAD.to_le_bytes());
        segment.live_bytes -= size;
        self.live_bytes -= size;
        self.len -= 1;
        self.slots.remove(slot, position);
        if segment.live_bytes == 0 {
            self.segments.remove(index);
            return slot;
        }
        while segment.slot(segment.start) == DEAD {
            segment.start = segment.end(segment.start);
        }
        self.compact_if_sparse(index);
        slot
    }

    /// Makes an entry the newest, with new facts.
    pub(super) fn renew(&mut self, position: Position, facts: Facts) {
        let id = self.packed_id(position).to_vec();
        let slot = self.remove(position);
        self.push_with(slot, facts, |_, bytes| bytes.extend_from_slice(&id));
    }

    /// The first segment is left, as it is about to go, and the last, as it is being filled.
    #[inline]
    fn compact_if_sparse(&mut self, index: usize) {
        if index == 0 || index + 1 == self.segments.len() {
            return;
        }
        let segment = &mut self.segments[index];
        if 2 * segment.live_bytes > segment.bytes.capacity() {
            return;
        }
        let mut compact = Vec::with_capacity(segment.live_bytes);
        let mut offset = segment.start;
        while offset < segment.bytes.len() {
            let (slot, end) = (segment.slot(offset), segment.end(offset));
            if slot != DEAD {
                self.slots.relocate(
                    slot,
                    segment.position(offset),
                    segment.position(compact.len()),
                );
                compact.extend_from_slice(&segment.bytes[offset..end]);
            }
            offset = end;
        }
        (segment.bytes, segment.start) = (compact, 0);
    }
}
