//! Compresses pages on several threads. That is most of the work of writing Parquet, and the library
//! would do all of it on the one thread that writes.

use std::io::Write;

use bytes::Bytes;
use crossbeam_channel::{Receiver, Sender, bounded};
use flate2::write::GzEncoder;
use parquet::basic::Compression;
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};

/// One writing thread cannot keep more than this busy.
const MAX_THREADS: usize = 16;

/// A page as it is in a file, with its header.
pub(super) struct StoredPage {
    pub bytes: Bytes,
    pub sizes: PageWriteSpec,
}

struct Task {
    page: CompressedPage,
    codec: Compression,
    reply: Sender<Result<StoredPage>>,
}

/// Its threads end when its last clone is dropped.
#[derive(Clone)]
pub(super) struct Compressor {
    tasks: Sender<Task>,
}

pub(super) struct PendingPage(Receiver<Result<StoredPage>>);

impl Compressor {
    pub(super) fn new(threads: usize) -> Self {
        let threads = threads.clamp(1, MAX_THREADS);
        let (tasks, queue) = bounded::<Task>(threads);
        for _ in 0..threads {
            let queue = queue.clone();
            std::thread::spawn(move || {
                for task in queue {
                    // Nobody wants the page if the output has failed.
                    let _ = task.reply.send(store(task.page, task.codec));
                }
            });
        }
        Self { tasks }
    }

    /// Waits while as many pages are queued as there are threads, which bounds memory.
    pub(super) fn start(&self, page: CompressedPage, codec: Compression) -> PendingPage {
        let (reply, pending) = bounded(1);
        // If the threads have panicked, waiting for the page says so.
        let _ = self.tasks.send(Task { page, codec, reply });
        PendingPage(pending)
    }
}

impl PendingPage {
    pub(super) fn wait(self) -> Result<StoredPage> {
        let stopped = |_| ParquetError::General("compression has stopped".into());
        self.0.recv().map_err(stopped)?
    }
}

/// `codec` if it is one of those here, and otherwise no compression.
pub(super) fn own_codec(codec: Compression) -> Compression {
    match codec {
        Compression::SNAPPY | Compression::ZSTD(_) | Compression::GZIP(_) => codec,
        _ => Compression::UNCOMPRESSED,
    }
}

/// `codec` is one of our own.
fn store(page: CompressedPage, codec: Compression) -> Result<StoredPage> {
    let mut content = page.compressed_page().clone();
    let (Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. }) = &mut content else {
        unreachable!("the writer is never asked for pages of version 2");
    };
    *buf = compress(buf, codec)?;

    let mut stored = TrackedWrite::new(Vec::new());
    let compressed = CompressedPage::new(content, page.uncompressed_size());
    let sizes = SerializedPageWriter::new(&mut stored).write_page(compressed)?;
    let bytes = stored.into_inner()?.into();
    Ok(StoredPage { bytes, sizes })
}

pub(super) fn compress(page: &Bytes, codec: Compression) -> Result<Bytes> {
    let compressed = match codec {
        Compression::SNAPPY => snap::raw::Encoder::new().compress_vec(page)?,
        Compression::ZSTD(level) => zstd::bulk::compress(page, level.compression_level())?,
        Compression::GZIP(level) => {
            let level = flate2::Compression::new(level.compression_level());
            let mut encoder = GzEncoder::new(Vec::new(), level);
            encoder.write_all(page)?;
            encoder.finish()?
        }
        _ => return Ok(page.clone()),
    };
    Ok(compressed.into())
}
