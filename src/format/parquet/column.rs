//! One column of a row group that is being written.
//!
//! The library encodes its pages, and the `compressor` takes them from there. Their sizes are known
//! only later, so the library's description of the column is corrected at its end.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use parquet::basic::{Compression, PageType};
use parquet::column::page::{CompressedPage, PageWriteSpec, PageWriter};
use parquet::column::writer::{ColumnCloseResult, ColumnWriter, get_column_writer};
use parquet::errors::Result;
use parquet::file::properties::WriterPropertiesPtr;
use parquet::schema::types::ColumnDescPtr;

use super::compressor::{Compressor, PendingPage, StoredPage};

pub(super) struct UsualColumn {
    pub writer: ColumnWriter<'static>,
    pages: SharedPages,
    codec: Compression,
}

impl UsualColumn {
    /// The compressor adds `codec` to whatever `properties` make the library do.
    pub(super) fn new(
        column: ColumnDescPtr,
        properties: WriterPropertiesPtr,
        codec: Compression,
        compressor: Compressor,
    ) -> Self {
        let pages = SharedPages::default();
        let collector = PageCollector {
            pages: pages.clone(),
            codec,
            compressor,
        };
        Self {
            writer: get_column_writer(column, properties, Box::new(collector)),
            pages,
            codec,
        }
    }

    /// Before compression, so that it does not depend on how far the compressor has come.
    pub(super) fn buffered_bytes(&self) -> usize {
        self.pages.lock().bytes
    }

    /// Returns the column's pages and their description.
    pub(super) fn close(self) -> Result<(Bytes, ColumnCloseResult)> {
        let mut description = self.writer.close()?;
        let pending = std::mem::take(&mut self.pages.lock().pending);
        let pages: Vec<StoredPage> = pending
            .into_iter()
            .map(PendingPage::wait)
            .collect::<Result<_>>()?;

        let mut bytes = Vec::with_capacity(pages.iter().map(|page| page.bytes.len()).sum());
        let mut uncompressed_size = 0;
        let mut data_pages = Vec::new();
        for page in pages {
            if page.sizes.page_type != PageType::DICTIONARY_PAGE {
                data_pages.push(bytes.len()..bytes.len() + page.bytes.len());
            }
            uncompressed_size += page.sizes.uncompressed_size;
            bytes.extend_from_slice(&page.bytes);
        }

        if let Some(index) = &mut description.offset_index {
            for (location, page) in index.page_locations.iter_mut().zip(&data_pages) {
                location.offset = page.start as i64;
                location.compressed_page_size = page.len() as i32;
            }
        }
        let mut metadata = description
            .metadata
            .into_builder()
            .set_data_page_offset(data_pages.first().map_or(0, |page| page.start as i64))
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(uncompressed_size as i64);
        if self.codec != Compression::UNCOMPRESSED {
            metadata = metadata.set_compression(self.codec);
        }
        description.metadata = metadata.build()?;
        description.bytes_written = bytes.len() as u64;
        Ok((bytes.into(), description))
    }
}

/// They are shared because a column's writer takes its collector and never gives it back.
#[derive(Clone, Default)]
struct SharedPages(Arc<Mutex<Pages>>);

#[derive(Default)]
struct Pages {
    pending: Vec<PendingPage>,
    bytes: usize,
}

impl SharedPages {
    fn lock(&self) -> MutexGuard<'_, Pages> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct PageCollector {
    pages: SharedPages,
    codec: Compression,
    compressor: Compressor,
}

impl PageWriter for PageCollector {
    fn write_page(&mut self, page: CompressedPage) -> Result<PageWriteSpec> {
        let mut pages = self.pages.lock();
        let provisional = PageWriteSpec {
            page_type: page.page_type(),
            uncompressed_size: page.uncompressed_size(),
            compressed_size: page.compressed_size(),
            num_values: page.num_values(),
            offset: pages.bytes as u64,
            bytes_written: page.compressed_size() as u64,
        };
        pages.bytes += page.compressed_size();
        pages.pending.push(self.compressor.start(page, self.codec));
        Ok(provisional)
    }

    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
