//! Deals out items of a few words each. Within a bin they stay in the order of their pushing.

use super::bin_file::{BinFile, BinFileWriter};
use super::frames::{FrameStream, Segment};
use super::store::Store;
use crate::failure::Result;
use crate::sys::Mapped;

const MAX_BLOCK_WORDS: usize = 8 << 10;
/// Each bin's last block is partly empty, so a bin's share of the pool is cut into this many.
const BLOCKS_PER_BIN: usize = 8;

/// Bins take blocks from one pool as they need them, so that one bin may have most of the items.
pub(in crate::job::spill) struct WordBins<'a> {
    store: &'a dyn Store,
    /// Its files are named by this and a number.
    prefix: String,
    item_words: usize,
    block_words: usize,
    pool: Mapped<u64>,
    /// Where the next free block starts in the pool.
    free_start: usize,
    /// For each bin, the room that is left in its last block.
    rooms: Vec<Room>,
    /// For each bin, where its blocks start.
    blocks: Vec<Vec<usize>>,
    files: Vec<BinFile>,
}

#[derive(Clone, Copy, Default)]
struct Room {
    start: usize,
    end: usize,
}

impl<'a> WordBins<'a> {
    pub fn new(
        store: &'a dyn Store,
        prefix: String,
        bin_count: usize,
        item_words: usize,
        memory: usize,
    ) -> Self {
        let pool_words = (memory / size_of::<u64>()).max(item_words * bin_count);
        let block_words = (pool_words / bin_count / BLOCKS_PER_BIN).min(MAX_BLOCK_WORDS);
        Self {
            store,
            prefix,
            item_words,
            block_words: (block_words / item_words).max(1) * item_words,
            pool: Mapped::zeros(pool_words),
            free_start: 0,
            rooms: vec![Room::default(); bin_count],
            blocks: vec![Vec::new(); bin_count],
            files: Vec::new(),
        }
    }

    #[inline]
    pub fn push(&mut self, bin: usize, item: &[u64]) -> Result<()> {
        if self.rooms[bin].start == self.rooms[bin].end {
            self.add_block(bin)?;
        }
        let room = &mut self.rooms[bin];
        self.pool[room.start..][..self.item_words].copy_from_slice(item);
        room.start += self.item_words;
        Ok(())
    }

    #[cold]
    fn add_block(&mut self, bin: usize) -> Result<()> {
        if self.free_start + self.block_words > self.pool.len() {
            self.write_file()?;
        }
        let start = self.free_start;
        self.free_start += self.block_words;
        self.blocks[bin].push(start);
        self.rooms[bin] = Room {
            start,
            end: self.free_start,
        };
        Ok(())
    }

    fn write_file(&mut self) -> Result<()> {
        let mut file = BinFileWriter::new(self.store)?;
        for (blocks, room) in self.blocks.iter_mut().zip(&mut self.rooms) {
            let mut words = 0;
            for start in blocks.drain(..) {
                // Blocks are handed out in rising order, so only the last is cut short.
                let block = &self.pool[start..room.start.min(start + self.block_words)];
                file.frames.write(bytemuck::cast_slice(block))?;
                words += block.len();
            }
            file.end_bin(words / self.item_words);
            *room = Room::default();
        }
        self.free_start = 0;
        let name = format!("{}-{}", self.prefix, self.files.len());
        self.files.push(file.finish(name)?);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<BinFile>> {
        if self.free_start > 0 {
            self.write_file()?;
        }
        Ok(self.files)
    }
}

/// Reads items of two words.
pub(in crate::job::spill) struct PairReader<'a> {
    store: &'a dyn Store,
    read_bytes: usize,
    unopened: std::vec::IntoIter<Segment>,
    stream: Option<FrameStream<'a>>,
    /// Within the current frame.
    offset: usize,
}

impl<'a> PairReader<'a> {
    pub fn new(store: &'a dyn Store, segments: Vec<Segment>, read_bytes: usize) -> Self {
        Self {
            store,
            read_bytes,
            unopened: segments.into_iter(),
            stream: None,
            offset: 0,
        }
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<[u64; 2]>> {
        const PAIR_BYTES: usize = size_of::<[u64; 2]>();

        loop {
            if let Some(stream) = &mut self.stream {
                if let Some(bytes) = stream.payload()[self.offset..].get(..PAIR_BYTES) {
                    self.offset += PAIR_BYTES;
                    return Ok(Some(bytemuck::pod_read_unaligned(bytes)));
                }
                self.offset = 0;
                if stream.advance()? {
                    continue;
                }
            }
            let Some(segment) = self.unopened.next() else {
                return Ok(None);
            };
            self.stream = Some(FrameStream::new(self.store, segment, self.read_bytes));
        }
    }
}
