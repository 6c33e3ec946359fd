//! Cuts an input into chunks of whole records.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::layout::Framer;
use super::source::{ReadMonitor, Reader, would_block};
use crate::sys;

/// Large enough that handing it on costs nothing, small enough for a core's own cache.
pub(crate) const CHUNK: usize = 1 << 20;
/// The longest that a record waits for others from a steady trickle.
const PATIENCE: Duration = Duration::from_millis(4);

/// Whole records. Its memory is reused.
#[derive(Default)]
pub(crate) struct Chunk {
    buffer: Vec<u8>,
    len: usize,
    /// Left for a worker to read, so that reading is no serial step.
    unread: Option<(Arc<File>, Range<u64>)>,
    /// In place of bytes.
    #[cfg(feature = "parquet")]
    pub rows: Option<super::parquet::Rows>,
}

impl Chunk {
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    /// The bytes that it holds or will hold.
    pub(crate) fn size(&self) -> usize {
        #[cfg(feature = "parquet")]
        if let Some(rows) = &self.rows {
            return rows.bytes;
        }
        self.unread
            .as_ref()
            .map_or(self.len, |(_, range)| (range.end - range.start) as usize)
    }

    pub(crate) fn clear(&mut self) {
        (self.len, self.unread) = (0, None);
        #[cfg(feature = "parquet")]
        self.rows.take();
    }

    /// Makes room for `more` bytes, and returns it.
    fn room(&mut self, more: usize) -> &mut [u8] {
        if self.buffer.len() < self.len + more {
            self.buffer.resize(self.len + more, 0);
        }
        &mut self.buffer[self.len..self.len + more]
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) {
        self.room(bytes.len()).copy_from_slice(bytes);
        self.len += bytes.len();
    }

    /// So that two files never join on one line.
    pub(crate) fn end_line(&mut self) {
        if self.bytes().last().is_some_and(|&last| last != b'\n') {
            self.append(b"\n");
        }
    }

    pub(crate) fn load(&mut self) -> io::Result<()> {
        let size = self.size();
        let Some((file, range)) = self.unread.take() else {
            return Ok(());
        };
        sys::read_exact_at(&file, self.room(size), range.start)?;
        self.len = size;
        self.end_line();
        Ok(())
    }
}

/// Why an input has no more chunks.
#[derive(Debug)]
pub(crate) enum InputEnd {
    Complete,
    /// The next record is past the limit.
    TooLarge,
    Failed(io::Error),
    /// Asked to stop, with this many bytes of an unfinished record.
    Stopped(usize),
}

pub(crate) struct Chunker {
    pub(super) supply: Supply,
    pub(super) max_record_size: usize,
    pub(super) monitor: ReadMonitor,
}

pub(super) enum Supply {
    Stream {
        reader: Reader,
        framer: Framer,
        unfinished: Vec<u8>,
        is_live: bool,
    },
    /// A plain file of lines, which can be cut without reading it.
    Seekable { file: Arc<File>, offset: u64 },
    #[cfg(feature = "parquet")]
    Parquet(Box<super::parquet::Reader>),
}

impl Chunker {
    /// Fills an empty chunk, which may stay empty. Returns the end if there is no more after it.
    pub(crate) fn fill(&mut self, chunk: &mut Chunk) -> Option<InputEnd> {
        match &mut self.supply {
            Supply::Stream {
                reader,
                framer,
                unfinished,
                is_live,
            } => {
                chunk.append(unfinished);
                let (whole, end) =
                    read_records(reader, framer, chunk, self.max_record_size, *is_live);
                unfinished.clear();
                if !matches!(end, Some(InputEnd::TooLarge)) {
                    unfinished.extend_from_slice(&chunk.bytes()[whole..]);
                }
                chunk.len = whole;
                match end {
                    Some(InputEnd::Failed(_)) if self.monitor.is_stopped() => {
                        Some(InputEnd::Stopped(unfinished.len()))
                    }
                    other => other,
                }
            }
            _ if self.monitor.is_stopped() => Some(InputEnd::Stopped(0)),
            #[cfg(feature = "parquet")]
            Supply::Parquet(reader) => match reader.next(&self.monitor) {
                Ok(None) => Some(InputEnd::Complete),
                Ok(rows) => {
                    chunk.rows = rows;
                    None
                }
                Err(error) => Some(InputEnd::Failed(error)),
            },
            Supply::Seekable { file, offset } => {
                let (cut, end) = find_cut(file, *offset, self.max_record_size)
                    .unwrap_or_else(|error| (*offset, Some(InputEnd::Failed(error))));
                chunk.unread = Some((Arc::clone(file), *offset..cut));
                self.monitor.count(chunk.size());
                *offset = cut;
                end
            }
        }
    }
}

/// Reads on into `chunk`, and returns how much of it is whole records.
fn read_records(
    reader: &mut Reader,
    framer: &mut Framer,
    chunk: &mut Chunk,
    max_record_size: usize,
    is_live: bool,
) -> (usize, Option<InputEnd>) {
    let (mut whole, mut waiting_since) = (0, None);
    loop {
        let start = chunk.len;
        let is_end = match reader.read(chunk.room(CHUNK.saturating_sub(start).max(CHUNK / 16))) {
            Ok(len) => {
                chunk.len += len;
                len == 0
            }
            Err(error) if !would_block(&error) => return (whole, Some(InputEnd::Failed(error))),
            Err(_) if whole > 0 => return (whole, None),
            Err(_) => continue,
        };
        if is_end {
            chunk.end_line();
        }
        let framed = framer.advance(chunk.bytes(), whole, start, is_end);
        whole = framed.whole;
        if framed.needs.max((chunk.len - whole) as u64) > max_record_size as u64 {
            return (whole, Some(InputEnd::TooLarge));
        }
        if is_end || framed.fault.is_some() {
            return (
                whole,
                Some(framed.fault.map_or(InputEnd::Complete, |fault| {
                    InputEnd::Failed(io::Error::other(fault))
                })),
            );
        }
        if whole > 0
            && (chunk.len >= CHUNK
                || is_live && waiting_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE)
        {
            return (whole, None);
        }
    }
}

/// The first line end that is a chunk's length past `start`.
fn find_cut(
    file: &File,
    start: u64,
    max_record_size: usize,
) -> io::Result<(u64, Option<InputEnd>)> {
    let (mut window, from) = ([0; 4096], start + CHUNK as u64);
    let mut offset = from;
    while offset - from <= max_record_size as u64 {
        let len = sys::read_at(file, &mut window, offset)?;
        if len == 0 {
            return Ok((
                file.metadata()?.len().clamp(start, offset),
                Some(InputEnd::Complete),
            ));
        }
        if let Some(last) = memchr::memchr(b'\n', &window[..len]) {
            return Ok((offset + last as u64 + 1, None));
        }
        offset += len as u64;
    }
    let mut before = vec![0; CHUNK];
    sys::read_exact_at(file, &mut before, start)?;
    let whole = memchr::memrchr(b'\n', &before).map_or(0, |last| last + 1);
    Ok((start + whole as u64, Some(InputEnd::TooLarge)))
}
