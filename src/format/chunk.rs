//! A chunk is a run of whole records from one input, and the unit of work for a worker.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use super::buffer_pool::{Buffer, BufferPool};
#[cfg(feature = "parquet")]
use super::{arrow::ArrowRows, parquet::ParquetRows};
use crate::sys;

/// The size in bytes that chunks aim for. It is large enough that passing a chunk between threads
/// costs next to nothing, and small enough to fit a core's own cache.
pub(crate) const CHUNK_BYTES: usize = 1 << 20;

/// Whole records, held as bytes, as a range of a file that is yet to be read, or as rows of columns.
/// A chunk is cleared and filled again, to reuse its memory.
#[derive(Default)]
pub(crate) struct Chunk {
    buffer: Buffer,
    /// How much of `buffer` is in use.
    len: usize,
    /// The bytes that [`Chunk::load`] will read.
    deferred: Option<FileRange>,
    #[cfg(feature = "parquet")]
    pub rows: Option<Rows>,
}

#[cfg(feature = "parquet")]
pub(crate) enum Rows {
    Parquet(ParquetRows),
    Arrow(ArrowRows),
}

struct FileRange {
    file: Arc<File>,
    range: Range<u64>,
    buffers: Arc<BufferPool>,
}

impl FileRange {
    fn len(&self) -> usize {
        (self.range.end - self.range.start) as usize
    }
}

impl Chunk {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer.bytes[..self.len]
    }

    /// The number of bytes that it holds, or will hold once it is loaded.
    pub(crate) fn size(&self) -> usize {
        #[cfg(feature = "parquet")]
        match &self.rows {
            Some(Rows::Parquet(rows)) => return rows.decoded_size,
            Some(Rows::Arrow(rows)) => return rows.decoded_size,
            None => {}
        }
        match &self.deferred {
            Some(deferred) => deferred.len(),
            None => self.len,
        }
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.deferred = None;
        #[cfg(feature = "parquet")]
        {
            self.rows = None;
        }
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) {
        self.spare_room(bytes.len()).copy_from_slice(bytes);
        self.len += bytes.len();
    }

    /// Appends up to `max_len` bytes with a single read, and returns how many there were.
    pub(super) fn append_from(
        &mut self,
        reader: &mut impl Read,
        max_len: usize,
    ) -> io::Result<usize> {
        let read_len = reader.read(self.spare_room(max_len))?;
        self.len += read_len;
        Ok(read_len)
    }

    /// Keeps only the first `len` bytes.
    pub(super) fn truncate(&mut self, len: usize) {
        self.len = len;
    }

    /// Adds a missing last line feed, so that two files never meet on one line of the output.
    pub(crate) fn end_line(&mut self) {
        if self.bytes().last().is_some_and(|&last| last != b'\n') {
            self.append(b"\n");
        }
    }

    /// Makes an empty chunk stand for a range of a file. A worker then loads it, so that many
    /// chunks can be read in parallel.
    pub(super) fn defer(&mut self, file: Arc<File>, range: Range<u64>, buffers: Arc<BufferPool>) {
        buffers.give_back(std::mem::take(&mut self.buffer));
        self.deferred = Some(FileRange {
            file,
            range,
            buffers,
        });
    }

    /// Reads the bytes that were deferred, if there are any.
    pub(crate) fn load(&mut self) -> io::Result<()> {
        let Some(deferred) = self.deferred.take() else {
            return Ok(());
        };
        self.buffer = deferred.buffers.take();
        let room = self.spare_room(deferred.len());
        sys::read_exact_at(&deferred.file, room, deferred.range.start)?;
        self.len = deferred.len();
        self.end_line();
        Ok(())
    }

    /// The `size` bytes after those in use. The buffer grows if it has to.
    fn spare_room(&mut self, size: usize) -> &mut [u8] {
        let end = self.len + size;
        let bytes = &mut self.buffer.bytes;
        if bytes.len() < end {
            bytes.resize(end, 0);
        }
        &mut bytes[self.len..end]
    }
}
