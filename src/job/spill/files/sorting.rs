//! Deals out items of any length, and reads a bin's items in their order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::bin_file::{BinFile, BinFileWriter};
use super::frames::{FrameStream, Segment};
use super::store::{Store, damaged};
use crate::bytes::{ByteReader, put_word};
use crate::engine::Location;
use crate::failure::Result;
use crate::pipeline::Rank;
use crate::sys::Mapped;

/// A frame ends with the item that takes it past this. A merge holds a frame of each segment.
pub(in crate::job::spill) const ITEM_FRAME_BYTES: usize = 4 << 10;

/// What a member is. They are decided on in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Role {
    ReferenceEntry,
    ReferenceRecord,
    StoredEntry,
    Record,
}

impl Role {
    const ALL: [Self; 4] = [
        Self::ReferenceEntry,
        Self::ReferenceRecord,
        Self::StoredEntry,
        Self::Record,
    ];
}

/// An item's place among all others. No two members have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Order {
    pub(in crate::job::spill) role: Role,
    /// Lower for a higher rank.
    rank: u64,
    /// A record's location, or a count of entries.
    pub(in crate::job::spill) sequence: u64,
}

impl Order {
    pub(crate) fn of_record(rank: Rank, location: Location) -> Self {
        // Adding zero turns -0 into 0, which ranks the same.
        let bits = (rank.0 + 0.0).to_bits();
        // The bits of a negative number rise as it falls. Those of others are turned round.
        let is_negative = bits >> 63 == 1;
        Self {
            role: Role::Record,
            rank: if is_negative {
                bits
            } else {
                !bits & (u64::MAX >> 1)
            },
            sequence: location.to_word(),
        }
    }

    pub(in crate::job::spill) fn unranked(role: Role, sequence: u64) -> Self {
        Self {
            role,
            rank: 0,
            sequence,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Item<'a> {
    pub order: Order,
    pub body: &'a [u8],
}

impl<'a> Item<'a> {
    pub(in crate::job::spill) fn write(self, out: &mut Vec<u8>) {
        // No body comes near 2⁵⁶ bytes, so the role shares a word with the length.
        put_word(out, (self.body.len() as u64) << 8 | self.order.role as u64);
        put_word(out, self.order.rank);
        put_word(out, self.order.sequence);
        out.extend_from_slice(self.body);
    }

    #[inline]
    pub(in crate::job::spill) fn read(reader: &mut ByteReader<'a>) -> Option<Self> {
        let len_and_role = reader.word()?;
        let order = Order {
            role: *Role::ALL.get(usize::from(len_and_role as u8))?,
            rank: reader.word()?,
            sequence: reader.word()?,
        };
        let body = reader.bytes((len_and_role >> 8) as usize)?;
        Some(Self { order, body })
    }
}

/// What a sorter holds of an item beside its body. The fields are in the order of sorting.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct SortKey {
    bin: u32,
    role: u32,
    rank: u64,
    sequence: u64,
    body_start: usize,
    body_end: usize,
}

pub(crate) struct Sorter<'a> {
    store: &'a dyn Store,
    /// Its files are named by this and a number.
    prefix: String,
    bin_count: usize,
    memory: usize,
    keys: Mapped<SortKey>,
    bodies: Mapped<u8>,
    files: Vec<BinFile>,
}

impl<'a> Sorter<'a> {
    pub(crate) fn new(
        store: &'a dyn Store,
        prefix: String,
        bin_count: usize,
        memory: usize,
    ) -> Self {
        Self {
            store,
            prefix,
            bin_count,
            memory,
            keys: Mapped::with_capacity(0),
            bodies: Mapped::with_capacity(0),
            files: Vec::new(),
        }
    }

    pub(crate) fn push(&mut self, bin: usize, item: Item) -> Result<()> {
        let body_start = self.bodies.len();
        self.bodies.extend_from_bytes(item.body);
        self.keys.push(SortKey {
            bin: bin as u32,
            role: item.order.role as u32,
            rank: item.order.rank,
            sequence: item.order.sequence,
            body_start,
            body_end: self.bodies.len(),
        });
        if self.keys.bytes() + self.bodies.bytes() >= self.memory {
            self.write_file()?;
        }
        Ok(())
    }

    fn write_file(&mut self) -> Result<()> {
        self.keys.sort_unstable();
        let mut file = BinFileWriter::new(self.store)?;
        let mut unwritten = &self.keys[..];
        let mut frame = Vec::new();
        for bin in 0..self.bin_count as u32 {
            let count = unwritten.partition_point(|key| key.bin == bin);
            for key in unwritten.split_off(..count).expect("it has that many") {
                self.item_of(key).write(&mut frame);
                if frame.len() >= ITEM_FRAME_BYTES {
                    file.frames.write(&frame)?;
                    frame.clear();
                }
            }
            file.frames.write(&frame)?;
            frame.clear();
            file.end_bin(count);
        }
        let name = format!("{}-{}", self.prefix, self.files.len());
        self.files.push(file.finish(name)?);
        self.keys.truncate(0);
        self.bodies.truncate(0);
        Ok(())
    }

    fn item_of(&self, key: &SortKey) -> Item<'_> {
        Item {
            order: Order {
                role: Role::ALL[key.role as usize],
                rank: key.rank,
                sequence: key.sequence,
            },
            body: &self.bodies[key.body_start..key.body_end],
        }
    }

    pub(crate) fn finish(mut self) -> Result<Vec<BinFile>> {
        if !self.keys.is_empty() {
            self.write_file()?;
        }
        Ok(self.files)
    }
}

/// Reads the items of one segment.
pub(in crate::job::spill) struct ItemReader<'a> {
    frames: FrameStream<'a>,
    /// Of the current item, within the current frame.
    body: std::ops::Range<usize>,
}

impl<'a> ItemReader<'a> {
    pub fn new(store: &'a dyn Store, segment: Segment, read_bytes: usize) -> Self {
        Self {
            frames: FrameStream::new(store, segment, read_bytes),
            body: 0..0,
        }
    }

    /// Moves to the next item, and returns its order. `None` after the last.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<Order>> {
        if self.body.end == self.frames.payload().len() {
            self.body = 0..0;
            if !self.frames.advance()? {
                return Ok(None);
            }
        }
        let payload = self.frames.payload();
        let mut rest = ByteReader::new(&payload[self.body.end..]);
        let item = Item::read(&mut rest).ok_or_else(|| damaged(self.frames.file()))?;
        let end = payload.len() - rest.rest().len();
        self.body = end - item.body.len()..end;
        Ok(Some(item.order))
    }

    #[inline]
    pub fn body(&self) -> &[u8] {
        &self.frames.payload()[self.body.clone()]
    }
}

/// Reads sorted segments as one.
pub(crate) struct Merge<'a> {
    readers: Vec<ItemReader<'a>>,
    /// The order of each reader's current item, with the reader's number.
    heads: BinaryHeap<Reverse<(Order, usize)>>,
}

impl<'a> Merge<'a> {
    /// Its buffers share `memory`.
    pub(crate) fn new(store: &'a dyn Store, segments: &[Segment], memory: usize) -> Result<Self> {
        /// Larger reads are no quicker, even over a network.
        const MAX_READ_BYTES: usize = 8 << 20;

        let read_bytes = (memory / segments.len().max(1)).min(MAX_READ_BYTES);
        let mut readers = Vec::new();
        let mut heads = BinaryHeap::new();
        for (number, segment) in segments.iter().enumerate() {
            let mut reader = ItemReader::new(store, segment.clone(), read_bytes);
            if let Some(order) = reader.advance()? {
                heads.push(Reverse((order, number)));
            }
            readers.push(reader);
        }
        Ok(Self { readers, heads })
    }

    pub(crate) fn of_bin(
        store: &'a dyn Store,
        files: &[BinFile],
        bin: usize,
        memory: usize,
    ) -> Result<Self> {
        let segments = super::bin_file::segments_of(store, files, bin)?;
        Self::new(store, &segments, memory)
    }

    /// The first item that has not been passed.
    #[inline]
    pub(crate) fn peek(&self) -> Option<Item<'_>> {
        let &Reverse((order, reader)) = self.heads.peek()?;
        let body = self.readers[reader].body();
        Some(Item { order, body })
    }

    /// Passes the item that [`Merge::peek`] gives.
    #[inline]
    pub(crate) fn pass(&mut self) -> Result<()> {
        let Some(mut head) = self.heads.peek_mut() else {
            return Ok(());
        };
        let Reverse((_, reader)) = *head;
        match self.readers[reader].advance()? {
            Some(order) => *head = Reverse((order, reader)),
            None => _ = std::collections::binary_heap::PeekMut::pop(head),
        }
        Ok(())
    }
}
