//! Writes a column of categories, such as `low < medium < high`.
//!
//! Their order, and those that no row has, are stored only in the column's dictionary. The library's
//! writer would make a new one from the values that turn up, so these pages are encoded here.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::bloom_filter::Sbbf;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::cells::{Cells, Values};
use super::compressor::{compress, own_codec};
use crate::bytes::ByteReader;

/// For a column of strings.
pub(super) struct CategoryWriter {
    column: ColumnDescPtr,
    codec: Compression,
    /// The bloom filter's rate of false hits, if the column has one.
    filter_error_rate: Option<f64>,
    /// Each category's length in 32 bits, and its bytes.
    dictionary: Vec<u8>,
    numbers: HashMap<Vec<u8>, u32>,
    /// For each cell that has a value, the number of its category.
    values: Vec<u32>,
    /// The levels of each cell.
    definitions: Vec<u32>,
    repetitions: Vec<u32>,
}

impl CategoryWriter {
    /// `dictionary` is the input's dictionary page.
    pub(super) fn new(
        column: ColumnDescPtr,
        properties: &WriterProperties,
        dictionary: &[u8],
    ) -> Self {
        let codec = properties.compression(column.path());
        let filter = properties.bloom_filter_properties(column.path());
        let mut writer = Self {
            column,
            codec: own_codec(codec),
            filter_error_rate: filter.map(|filter| filter.fpp()),
            dictionary: Vec::new(),
            numbers: HashMap::new(),
            values: Vec::new(),
            definitions: Vec::new(),
            repetitions: Vec::new(),
        };
        let mut categories = ByteReader::new(dictionary);
        while let Some(category) = categories.text() {
            writer.number_of(category.as_bytes());
        }
        writer
    }

    fn number_of(&mut self, category: &[u8]) -> u32 {
        if let Some(&number) = self.numbers.get(category) {
            return number;
        }
        let number = self.numbers.len() as u32;
        self.numbers.insert(category.into(), number);
        self.dictionary
            .extend((category.len() as u32).to_le_bytes());
        self.dictionary.extend(category);
        number
    }

    pub(super) fn write(&mut self, cells: &Cells, spans: &[Range<usize>]) {
        let Values::Bytes(strings) = &cells.values else {
            unreachable!("only columns of strings have categories");
        };
        for Range { mut start, end } in cells.stretches(spans) {
            for category in &strings[start.value..end.value] {
                let number = self.number_of(category.data());
                self.values.push(number);
            }
            while start.cell < end.cell {
                self.definitions.push(cells.definition(start) as u32);
                self.repetitions.push(cells.repetition(start) as u32);
                cells.skip_cell(&mut start);
            }
        }
    }

    pub(super) fn buffered_bytes(&self) -> usize {
        self.dictionary.len() + size_of::<u32>() * (self.values.len() + 2 * self.definitions.len())
    }

    /// Returns the column's pages and their description.
    pub(super) fn close(self) -> Result<(Bytes, ColumnCloseResult)> {
        let data = self.encoded_rows();
        let dictionary = Page::DictionaryPage {
            buf: self.compress(&self.dictionary)?,
            num_values: self.numbers.len() as u32,
            encoding: Encoding::PLAIN,
            is_sorted: false,
        };
        let mut pages = TrackedWrite::new(Vec::new());
        let mut write = |page: Page, plain_len: usize| {
            SerializedPageWriter::new(&mut pages).write_page(CompressedPage::new(page, plain_len))
        };
        let dictionary = write(dictionary, self.dictionary.len())?;
        let data = write(self.data_page(&data)?, data.len())?;

        let pages = pages.into_inner()?;
        let metadata = ColumnChunkMetaData::builder(self.column.clone())
            .set_compression(self.codec)
            .set_statistics(self.statistics())
            .set_encodings(vec![
                Encoding::PLAIN,
                Encoding::RLE,
                Encoding::RLE_DICTIONARY,
            ])
            .set_num_values(self.definitions.len() as i64)
            .set_total_compressed_size(pages.len() as i64)
            .set_total_uncompressed_size(
                (dictionary.uncompressed_size + data.uncompressed_size) as i64,
            )
            .set_dictionary_page_offset(Some(0))
            .set_data_page_offset(data.offset as i64)
            .build()?;
        let description = ColumnCloseResult {
            bytes_written: pages.len() as u64,
            rows_written: self.repetitions.iter().filter(|&&level| level == 0).count() as u64,
            metadata,
            bloom_filter: self.bloom_filter()?,
            column_index: None,
            offset_index: None,
        };
        Ok((pages.into(), description))
    }

    /// Those that some row has, in no order.
    fn used_categories(&self) -> Vec<&[u8]> {
        let used: HashSet<u32> = self.values.iter().copied().collect();
        let all = self.numbers.iter();
        all.filter(|(_, number)| used.contains(number))
            .map(|(category, _)| category.as_slice())
            .collect()
    }

    fn bloom_filter(&self) -> Result<Option<Sbbf>> {
        let Some(error_rate) = self.filter_error_rate else {
            return Ok(None);
        };
        let categories = self.used_categories();
        let mut filter = Sbbf::new_with_ndv_fpp(categories.len() as u64, error_rate)?;
        for category in categories {
            filter.insert(category);
        }
        Ok(Some(filter))
    }

    fn statistics(&self) -> Statistics {
        let categories = self.used_categories();
        let least = categories.iter().copied().min().map(Into::into);
        let greatest = categories.iter().copied().max().map(Into::into);
        let nulls = self.definitions.len() - self.values.len();
        let is_in_old_order = false;
        Statistics::byte_array(least, greatest, None, Some(nulls as u64), is_in_old_order)
    }

    fn compress(&self, page: &[u8]) -> Result<Bytes> {
        compress(&Bytes::copy_from_slice(page), self.codec)
    }

    fn encoded_rows(&self) -> Vec<u8> {
        let mut page = Vec::new();
        let levels = [
            (&self.repetitions, self.column.max_rep_level()),
            (&self.definitions, self.column.max_def_level()),
        ];
        for (levels, max_level) in levels {
            if max_level > 0 {
                let encoded = bit_packed(levels, max_level.ilog2() + 1);
                page.extend((encoded.len() as u32).to_le_bytes());
                page.extend(encoded);
            }
        }
        let bits = self.numbers.len().max(2).next_power_of_two().ilog2();
        page.push(bits as u8);
        page.extend(bit_packed(&self.values, bits));
        page
    }

    fn data_page(&self, encoded_rows: &[u8]) -> Result<Page> {
        Ok(Page::DataPage {
            buf: self.compress(encoded_rows)?,
            num_values: self.definitions.len() as u32,
            encoding: Encoding::RLE_DICTIONARY,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        })
    }
}

/// Parquet's hybrid encoding, with bit-packed runs alone. A run is a whole number of *eights*.
fn bit_packed(numbers: &[u32], bits: u32) -> Vec<u8> {
    /// With no more than this, the header of a run is one byte.
    const EIGHTS_PER_RUN: usize = 63;

    let mut encoded = Vec::new();
    for run in numbers.chunks(8 * EIGHTS_PER_RUN) {
        let eights = run.len().div_ceil(8);
        encoded.push((eights as u8) << 1 | 1);
        let mut pending = 0u64;
        let mut pending_bits = 0;
        for position in 0..8 * eights {
            pending |= u64::from(run.get(position).copied().unwrap_or(0)) << pending_bits;
            pending_bits += bits;
            while pending_bits >= 8 {
                encoded.push(pending as u8);
                pending >>= 8;
                pending_bits -= 8;
            }
        }
    }
    encoded
}
