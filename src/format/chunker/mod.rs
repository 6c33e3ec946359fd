//! Cuts an input into chunks of whole records.
//!
//! A *cutter* does this for one kind of input. Most inputs are read from start to end as a stream.
//! A large, plain JSON Lines file is cut without being read, Parquet and Arrow are cut into rows, and
//! a document is one chunk.

mod end;
mod framer;
mod seeking;
mod streaming;

pub(crate) use end::InputEnd;
pub(super) use seeking::SeekingCutter;
pub(super) use streaming::StreamingCutter;

pub(crate) use super::chunk::{CHUNK_BYTES, Chunk};
use super::source::ReadMonitor;
#[cfg(feature = "parquet")]
use super::{arrow::ArrowCutter, chunk::Rows, parquet::ParquetCutter};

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
    #[cfg(feature = "parquet")]
    Arrow(Box<ArrowCutter>),
    /// The bytes of the file.
    Document(Vec<u8>),
}

impl Chunker {
    /// Fills an empty chunk, which may stay empty. If no chunk follows it, this returns why.
    pub(crate) fn fill(&mut self, chunk: &mut Chunk) -> Option<InputEnd> {
        let monitor = &self.monitor;
        match &mut self.cutter {
            Cutter::Streaming(cutter) => cutter.fill(chunk, self.max_record_size, monitor),
            Cutter::Seeking(cutter) => cutter.fill(chunk, self.max_record_size, monitor),
            _ if monitor.is_stopped() => Some(InputEnd::Stopped(0)),
            Cutter::Document(bytes) => {
                chunk.append(&std::mem::take(bytes));
                chunk.append(b"\n");
                Some(InputEnd::Complete)
            }
            #[cfg(feature = "parquet")]
            Cutter::Parquet(cutter) => {
                let rows = cutter.next_rows(CHUNK_BYTES, monitor);
                fill_with_rows(rows.map(|rows| rows.map(Rows::Parquet)), chunk, monitor)
            }
            #[cfg(feature = "parquet")]
            Cutter::Arrow(cutter) => {
                let rows = cutter.next_rows(CHUNK_BYTES, monitor);
                fill_with_rows(rows.map(|rows| rows.map(Rows::Arrow)), chunk, monitor)
            }
        }
    }
}

#[cfg(feature = "parquet")]
fn fill_with_rows(
    rows: std::io::Result<Option<Rows>>,
    chunk: &mut Chunk,
    monitor: &ReadMonitor,
) -> Option<InputEnd> {
    match rows {
        Ok(None) => Some(InputEnd::Complete),
        Ok(rows) => {
            chunk.rows = rows;
            None
        }
        Err(_) if monitor.is_stopped() => Some(InputEnd::Stopped(0)),
        Err(error) => Some(InputEnd::Failed(error)),
    }
}
