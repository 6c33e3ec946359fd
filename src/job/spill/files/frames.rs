//! Writes and reads the frames of temporary files.

use std::io::{BufWriter, Write};
use std::ops::Range;

use serde::{Deserialize, Serialize};
use tempfile::NamedTempFile;

use super::store::{Store, cannot_write, damaged};
use crate::failure::Result;
use crate::state::frame::{self, HEAD_BYTES};

const WRITE_BUFFER_BYTES: usize = 256 << 10;

/// Whole frames in a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub file: String,
    pub range: Range<u64>,
    /// How many items they hold.
    pub items: u64,
}

impl Segment {
    pub(crate) fn bytes(&self) -> u64 {
        self.range.end - self.range.start
    }
}

/// Dropping it before [`FrameWriter::finish`] removes the file.
pub(in crate::job::spill) struct FrameWriter<'a> {
    store: &'a dyn Store,
    file: BufWriter<NamedTempFile>,
    len: u64,
}

impl<'a> FrameWriter<'a> {
    pub fn new(store: &'a dyn Store) -> Result<Self> {
        Ok(Self {
            store,
            file: BufWriter::with_capacity(WRITE_BUFFER_BYTES, store.scratch()?),
            len: 0,
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// An empty payload makes no frame.
    pub fn write(&mut self, payload: &[u8]) -> Result<()> {
        if payload.is_empty() {
            return Ok(());
        }
        self.write_unframed(&frame::head_of(payload))?;
        self.write_unframed(payload)
    }

    pub fn write_unframed(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.file.write_all(bytes).map_err(cannot_write)
    }

    pub fn finish(self, name: &str) -> Result<()> {
        let file = self.file.into_inner().map_err(cannot_write)?;
        self.store.put(file, name)
    }
}

/// Reads the frames of a segment in order.
pub(in crate::job::spill) struct FrameStream<'a> {
    store: &'a dyn Store,
    /// Its range is the part that is not in the buffer yet.
    unread: Segment,
    read_bytes: usize,
    buffer: Vec<u8>,
    /// Where the current frame's payload is in the buffer.
    payload: Range<usize>,
}

impl<'a> FrameStream<'a> {
    /// It reads `read_bytes` at a time, or more for a larger frame.
    pub fn new(store: &'a dyn Store, segment: Segment, read_bytes: usize) -> Self {
        Self {
            store,
            unread: segment,
            read_bytes,
            buffer: Vec::new(),
            payload: 0..0,
        }
    }

    pub fn file(&self) -> &str {
        &self.unread.file
    }

    /// Moves to the next frame, and returns whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        self.payload.start = self.payload.end;
        if self.payload.start == self.buffer.len() && self.unread.range.is_empty() {
            self.buffer = Vec::new();
            self.payload = 0..0;
            return Ok(false);
        }
        let head = *self.take(HEAD_BYTES)?.first_chunk().expect("it was taken");
        let len = frame::payload_len(&head).ok_or_else(|| damaged(self.file()))?;
        if frame::head_of(self.take(len)?) != head {
            return Err(damaged(self.file()));
        }
        Ok(true)
    }

    #[inline]
    pub fn payload(&self) -> &[u8] {
        &self.buffer[self.payload.clone()]
    }

    /// Makes the next `len` bytes the payload.
    fn take(&mut self, len: usize) -> Result<&[u8]> {
        let mut start = self.payload.end;
        let held = self.buffer.len() - start;
        if held < len {
            let wanted = len.max(self.read_bytes) - held;
            let fetched = self.unread.bytes().min(wanted as u64) as usize;
            if held + fetched < len {
                return Err(damaged(self.file()));
            }
            self.buffer.copy_within(start.., 0);
            self.buffer.resize(held + fetched, 0);
            let Segment { file, range, .. } = &mut self.unread;
            self.store
                .read(file, range.start, &mut self.buffer[held..])?;
            range.start += fetched as u64;
            start = 0;
        }
        self.payload = start..start + len;
        Ok(self.payload())
    }
}
