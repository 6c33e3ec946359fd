//! Cuts a plain file of lines without reading it.
//!
//! It jumps ahead by the size of a chunk and looks for the next line feed. The bytes in between are
//! left for a worker to read, so the single reading thread does not limit the speed.

use std::fs::File;
use std::io;
use std::sync::Arc;

use super::end::InputEnd;
use super::framer::last_line_end;
use crate::format::buffer_pool::BufferPool;
use crate::format::chunk::{CHUNK_BYTES, Chunk};
use crate::format::source::ReadMonitor;
use crate::sys;

/// The bytes read at a time in the search for a line feed. One page covers a typical record.
const WINDOW_LEN: usize = 4096;

pub(in crate::format) struct SeekingCutter {
    file: Arc<File>,
    /// The file offset at which the next chunk starts.
    start: u64,
    buffers: Arc<BufferPool>,
}

/// Where a chunk ends.
struct Cut {
    offset: u64,
    /// Why no chunk follows, if none does.
    end: Option<InputEnd>,
}

impl SeekingCutter {
    pub(in crate::format) fn new(file: Arc<File>, start: u64) -> Self {
        Self {
            file,
            start,
            buffers: Arc::default(),
        }
    }

    pub(super) fn fill(
        &mut self,
        chunk: &mut Chunk,
        max_record_size: usize,
        monitor: &ReadMonitor,
    ) -> Option<InputEnd> {
        if monitor.is_stopped() {
            return Some(InputEnd::Stopped(0));
        }
        let cut = match self.find_cut(max_record_size) {
            Ok(cut) => cut,
            Err(error) => Cut {
                offset: self.start,
                end: Some(InputEnd::Failed(error)),
            },
        };
        chunk.defer(
            Arc::clone(&self.file),
            self.start..cut.offset,
            Arc::clone(&self.buffers),
        );
        monitor.count(chunk.size());
        self.start = cut.offset;
        cut.end
    }

    /// Finds the first line end that is at least a chunk's size past the start.
    fn find_cut(&self, max_record_size: usize) -> io::Result<Cut> {
        let mut window = [0; WINDOW_LEN];
        let search_start = self.start + CHUNK_BYTES as u64;
        let mut offset = search_start;
        while offset - search_start <= max_record_size as u64 {
            let read_len = sys::read_at(&self.file, &mut window, offset)?;
            if read_len == 0 {
                return self.cut_at_end_of_file(offset);
            }
            if let Some(line_feed) = memchr::memchr(b'\n', &window[..read_len]) {
                return Ok(Cut {
                    offset: offset + line_feed as u64 + 1,
                    end: None,
                });
            }
            offset += read_len as u64;
        }
        self.cut_before_long_line()
    }

    /// Cuts at the end of a file that had no byte at the offset `past_end`.
    fn cut_at_end_of_file(&self, past_end: u64) -> io::Result<Cut> {
        // Another program may be changing the file, so its length is held to what was seen.
        let file_len = self.file.metadata()?.len();
        Ok(Cut {
            offset: file_len.clamp(self.start, past_end),
            end: Some(InputEnd::Complete),
        })
    }

    /// Cuts before the line in which the search gave up, so that the earlier lines are still used.
    fn cut_before_long_line(&self) -> io::Result<Cut> {
        let mut jumped_over = vec![0; CHUNK_BYTES];
        sys::read_exact_at(&self.file, &mut jumped_over, self.start)?;
        let whole_len = last_line_end(&jumped_over).unwrap_or(0);
        Ok(Cut {
            offset: self.start + whole_len as u64,
            end: Some(InputEnd::TooLarge),
        })
    }
}
