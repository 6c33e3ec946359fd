//! Cuts an input into chunks of whole records.
//!
//! A *cutter* does this for one kind of input. Most inputs are read from start to end as a stream.
//! A large, plain JSON Lines file is cut without being read, and Parquet is cut into rows.

mod end;
mod framer;
mod seeking;
mod streaming;

pub(crate) use end::InputEnd;
pub(super) use seeking::SeekingCutter;
pub(super) use streaming::StreamingCutter;

pub(crate) use super::chunk::{CHUNK_BYTES, Chunk};
#[cfg(feature = "parquet")]
use super::parquet::ParquetCutter;
use super::source::ReadMonitor;

/// The source of one input's chunks.
pub(crate) struct Chunker {
    pub(super) cutter: Cutter,
    pub(super) max_record_size: usize,
    pub(super) monitor: ReadMonitor,
}

pub(super) enum Cutter {
    Streaming(StreamingCutter),
    Seeking(SeekingCutter),
    #[cfg(feature = "parquet")]
    Parquet(Box<ParquetCutter>),
}

impl Chunker {
    /// Fills an empty chunk, which may stay empty. If no chunk follows it, this returns why.
    pub(crate) fn fill(&mut self, chunk: &mut Chunk) -> Option<InputEnd> {
        let monitor = &self.monitor;
        match &mut self.cutter {
            Cutter::Streaming(cutter) => cutter.fill(chunk, self.max_record_size, monitor),
            Cutter::Seeking(cutter) => cutter.fill(chunk, self.max_record_size, monitor),
            #[cfg(feature = "parquet")]
            Cutter::Parquet(cutter) => fill_with_rows(cutter, chunk, monitor),
        }
    }
}

#[cfg(feature = "parquet")]
fn fill_with_rows(
    cutter: &mut ParquetCutter,
    chunk: &mut Chunk,
    monitor: &ReadMonitor,
) -> Option<InputEnd> {
    if monitor.is_stopped() {
        return Some(InputEnd::Stopped(0));
    }
    match cutter.next_rows(CHUNK_BYTES, monitor) {
        Ok(Some(rows)) => {
            chunk.rows = Some(rows);
            None
        }
        Ok(None) => Some(InputEnd::Complete),
        Err(error) => Some(InputEnd::Failed(error)),
    }
}
