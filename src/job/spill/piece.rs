//! Pieces: the members in a part of a file.

use serde::{Deserialize, Serialize};

use super::files::{
    FrameStream, FrameWriter, ITEM_FRAME_BYTES, Item, ItemReader, Order, Role, Segment, Store,
    damaged,
};
use super::task::Site;
use crate::engine::{PackedRecord, Record, RecordInfo, Records};
use crate::failure::Result;
use crate::job::stored_batch::StoredBatch;
use crate::pipeline::Batch;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Layout {
    Items,
    /// The frames of a batch's checkpoint. Reading them where they are saves a copy of them all.
    Checkpoint,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Piece {
    pub segment: Segment,
    pub layout: Layout,
}

impl Piece {
    pub(crate) fn in_checkpoint(file: &str, range: std::ops::Range<u64>, records: u64) -> Self {
        Self {
            segment: Segment {
                file: file.into(),
                range,
                items: records,
            },
            layout: Layout::Checkpoint,
        }
    }

    pub(super) fn of_items(segment: Segment) -> Self {
        Self {
            segment,
            layout: Layout::Items,
        }
    }

    #[inline]
    pub(crate) fn for_each(
        &self,
        site: &Site,
        mut visit: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let segment = self.segment.clone();
        if self.layout == Layout::Items {
            let mut items = ItemReader::new(site.store, segment, site.plan.read_bytes);
            while let Some(order) = items.advance()? {
                let body = items.body();
                visit(Item { order, body })?;
            }
            return Ok(());
        }
        let mut frames = FrameStream::new(site.store, segment, site.plan.read_bytes);
        while frames.advance()? {
            let stored = StoredBatch::parse(frames.payload(), site.shape());
            for record in stored.ok_or_else(|| damaged(frames.file()))?.records() {
                let order = Order::of_record(record.rank, record.location());
                let body = record.bytes;
                visit(Item { order, body })?;
            }
        }
        Ok(())
    }
}

/// Consecutive pieces that one task reads. All members are numbered in the order of their pieces.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Share {
    pub first_number: u64,
    pub pieces: Vec<Piece>,
}

impl Share {
    pub(super) fn members(&self) -> u64 {
        count_members(&self.pieces)
    }

    /// A piece that goes on from the last one is joined to it, which makes for fewer reads.
    fn push(&mut self, piece: &Piece) {
        let next = &piece.segment;
        match self.pieces.last_mut().map(|last| &mut last.segment) {
            Some(last) if last.file == next.file && last.range.end == next.range.start => {
                last.range.end = next.range.end;
                last.items += next.items;
            }
            _ => self.pieces.push(piece.clone()),
        }
    }
}

pub(crate) fn count_members(pieces: &[Piece]) -> u64 {
    pieces.iter().map(|piece| piece.segment.items).sum()
}

pub(crate) fn count_bytes(pieces: &[Piece]) -> u64 {
    pieces.iter().map(|piece| piece.segment.bytes()).sum()
}

/// Up to `count` shares, with about as many members each.
pub(super) fn divide(pieces: &[Piece], count: usize) -> Vec<Share> {
    let total = count_members(pieces);
    let mut shares: Vec<Share> = Vec::new();
    let mut last_place = None;
    let mut number = 0;
    for piece in pieces.iter().filter(|piece| piece.segment.items > 0) {
        let place = Some(number * count as u64 / total);
        if place != last_place {
            last_place = place;
            shares.push(Share {
                first_number: number,
                pieces: Vec::new(),
            });
        }
        let share = shares.last_mut().expect("the first piece starts one");
        share.push(piece);
        number += piece.segment.items;
    }
    shares
}

/// Writes members to one file, in the order given.
pub(crate) struct PieceWriter<'a> {
    name: String,
    frames: FrameWriter<'a>,
    frame: Vec<u8>,
    /// A piece ends with the frame that takes it past this.
    piece_bytes: u64,
    /// The last is the one that is being written.
    segments: Vec<Segment>,
    is_piece_ended: bool,
}

impl<'a> PieceWriter<'a> {
    pub(crate) fn new(store: &'a dyn Store, name: &str, piece_bytes: usize) -> Result<Self> {
        Ok(Self {
            name: name.into(),
            frames: FrameWriter::new(store)?,
            frame: Vec::new(),
            piece_bytes: piece_bytes as u64,
            segments: Vec::new(),
            is_piece_ended: false,
        })
    }

    pub(super) fn push(&mut self, item: Item) -> Result<()> {
        let has_room = |last: &Segment| last.bytes() < self.piece_bytes;
        if std::mem::take(&mut self.is_piece_ended) || !self.segments.last().is_some_and(has_room) {
            self.segments.push(Segment {
                file: self.name.clone(),
                range: self.frames.len()..self.frames.len(),
                items: 0,
            });
        }
        self.segments.last_mut().expect("there is one").items += 1;
        item.write(&mut self.frame);
        if self.frame.len() >= ITEM_FRAME_BYTES {
            self.end_frame()?;
        }
        Ok(())
    }

    pub(crate) fn push_batch(&mut self, batch: &Batch, role: Role) -> Result<()> {
        let mut body = Vec::new();
        for (position, sketched) in batch.records.sketched.iter().enumerate() {
            if batch.records.containments.at(position).is_some() {
                continue;
            }
            let record = batch.get(position);
            // With the clock's time in it, a file that is made again would not be the same.
            let info = RecordInfo {
                time: None,
                ..record.info
            };
            body.clear();
            PackedRecord::write(&Record { info, ..record }, &mut body);
            let mut order = Order::of_record(sketched.rank, batch.location(position));
            order.role = role;
            self.push(Item { order, body: &body })?;
        }
        Ok(())
    }

    /// Makes the next member the first of a piece.
    pub(super) fn end_piece(&mut self) -> Result<()> {
        self.is_piece_ended = true;
        self.end_frame()
    }

    fn end_frame(&mut self) -> Result<()> {
        self.frames.write(&self.frame)?;
        self.frame.clear();
        if let Some(last) = self.segments.last_mut() {
            last.range.end = self.frames.len();
        }
        Ok(())
    }

    /// Without members it leaves no file.
    pub(crate) fn finish(mut self) -> Result<Vec<Piece>> {
        if self.segments.is_empty() {
            return Ok(Vec::new());
        }
        self.end_frame()?;
        self.frames.finish(&self.name)?;
        Ok(self.segments.into_iter().map(Piece::of_items).collect())
    }
}
