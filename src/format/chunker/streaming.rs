//! Cuts an input that has to be read in order, such as a pipe or a compressed file.

use std::io;
use std::time::{Duration, Instant};

use super::end::InputEnd;
use super::framer::{Arrived, Framer};
use crate::format::chunk::{CHUNK_BYTES, Chunk};
use crate::format::encoding::TextEncoding;
use crate::format::framed::{Framed, InputState};
use crate::format::layout::Layout;
use crate::format::source::{ByteStream, ReadMonitor, SourceKind, is_temporary};

/// When records trickle in without a pause, the first waits at most this long for others to join
/// its chunk.
const MAX_WAIT: Duration = Duration::from_millis(4);
/// A read asks for at least this much, so that a record larger than a chunk takes few reads.
const MIN_READ: usize = CHUNK_BYTES / 16;

pub(in crate::format) struct StreamingCutter {
    stream: ByteStream,
    source_kind: SourceKind,
    framer: Framer,
    /// The start of a record that was read with the last chunk, and belongs in the next.
    unfinished: Vec<u8>,
}

/// What came of reading into a chunk.
struct ReadOutcome {
    /// How many of the chunk's bytes are whole records.
    whole_len: usize,
    end: Option<InputEnd>,
}

impl StreamingCutter {
    pub(in crate::format) fn new(
        stream: ByteStream,
        source_kind: SourceKind,
        layout: &Layout,
        encoding: TextEncoding,
    ) -> Self {
        Self {
            stream,
            source_kind,
            framer: Framer::for_layout(layout, encoding),
            unfinished: Vec::new(),
        }
    }

    pub(super) fn fill(
        &mut self,
        chunk: &mut Chunk,
        max_record_size: usize,
        monitor: &ReadMonitor,
    ) -> Option<InputEnd> {
        chunk.append(&self.unfinished);
        self.unfinished.clear();
        let ReadOutcome { whole_len, end } = self.read_records(chunk, max_record_size);
        // A record that is too large ends the input, so copying it would only waste memory.
        if !matches!(end, Some(InputEnd::TooLarge)) {
            let unfinished = &chunk.bytes()[whole_len..];
            self.unfinished.extend_from_slice(unfinished);
        }
        chunk.truncate(whole_len);
        // A request to stop reaches us through the decoders as a failed read.
        if matches!(end, Some(InputEnd::Failed(_))) && monitor.is_stopped() {
            return Some(InputEnd::Stopped(self.unfinished.len()));
        }
        end
    }

    /// Reads until the chunk is worth handing on, or the input ends.
    fn read_records(&mut self, chunk: &mut Chunk, max_record_size: usize) -> ReadOutcome {
        let mut whole_len = 0;
        let mut waiting_since = None;
        let end = loop {
            let seen_len = chunk.bytes().len();
            let wanted = CHUNK_BYTES.saturating_sub(seen_len).max(MIN_READ);
            let state = match chunk.append_from(&mut self.stream, wanted) {
                Ok(0) => InputState::Ended,
                Ok(_) => InputState::Open,
                Err(error) if !is_temporary(&error) => break Some(InputEnd::Failed(error)),
                // The source has gone quiet, so the records at hand should not wait for more.
                Err(_) if whole_len > 0 => break None,
                Err(_) => continue,
            };
            if state == InputState::Ended && self.framer.needs_line_end() {
                chunk.end_line();
            }
            let bytes = chunk.bytes();
            let framed = self.framer.advance(Arrived {
                bytes,
                whole_len,
                seen_len,
                state,
            });
            whole_len = framed.whole_len;
            if let Some(end) = input_end(framed, bytes.len(), state, max_record_size) {
                break Some(end);
            }
            if whole_len > 0 && (bytes.len() >= CHUNK_BYTES || self.is_overdue(&mut waiting_since))
            {
                break None;
            }
        };
        ReadOutcome { whole_len, end }
    }

    /// Whether records from a live source have waited long enough. The first call starts the clock.
    fn is_overdue(&self, waiting_since: &mut Option<Instant>) -> bool {
        if self.source_kind != SourceKind::Live {
            return false;
        }
        let since = waiting_since.get_or_insert_with(Instant::now);
        since.elapsed() > MAX_WAIT
    }
}

/// Why the input ends with the `chunk_len` bytes that were framed, if it does.
fn input_end(
    framed: Framed,
    chunk_len: usize,
    state: InputState,
    max_record_size: usize,
) -> Option<InputEnd> {
    let unfinished_len = (chunk_len - framed.whole_len) as u64;
    let declared_len = framed.next_record_size.unwrap_or(0);
    if unfinished_len.max(declared_len) > max_record_size as u64 {
        return Some(InputEnd::TooLarge);
    }
    if let Some(error) = framed.error {
        return Some(InputEnd::Failed(io::Error::other(error)));
    }
    match state {
        InputState::Ended => Some(InputEnd::Complete),
        InputState::Open => None,
    }
}
