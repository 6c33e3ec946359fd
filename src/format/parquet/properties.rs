//! How the output is stored: as the input is, unless the user has asked for another codec.

use std::io;

use parquet::basic::{Compression as ColumnCodec, GzipLevel, ZstdLevel};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, SortingColumn};
use parquet::file::properties::{EnabledStatistics, WriterProperties, WriterPropertiesBuilder};

use crate::format::compression::{Compression, OutputCompression};

/// A damaged footer could otherwise ask for a huge bloom filter.
const MAX_VALUES_IN_FILTER: i64 = 1 << 26;
const MAX_STATISTICS_LEN: i32 = 64;

/// Each column gets the codec, dictionary and bloom filter that it has in the input.
pub(super) fn of_columns(
    input: &ParquetMetaData,
    compression: OutputCompression,
) -> io::Result<WriterPropertiesBuilder> {
    let mut properties = WriterProperties::builder();
    let Some(first_group) = input.row_groups().first() else {
        return Ok(properties);
    };
    for (position, column) in first_group.columns().iter().enumerate() {
        let path = || column.column_path().clone();
        let codec = output_codec(column.compression(), compression)?;
        // The first column's codec is also the default, which the annotations get.
        if position == 0 {
            properties = properties.set_compression(codec);
        }
        properties = properties
            .set_column_compression(path(), codec)
            .set_column_dictionary_enabled(path(), is_worth_a_dictionary(column));

        // The writer cuts long statistics short, and pyarrow hangs on a fixed-size value that is.
        if column.column_descr().type_length() > MAX_STATISTICS_LEN {
            properties = properties.set_column_statistics_enabled(path(), EnabledStatistics::None);
        }

        let in_all_groups = input
            .row_groups()
            .iter()
            .map(|group| group.column(position));
        let filtered = in_all_groups.filter(|chunk| chunk.bloom_filter_offset().is_some());
        if let Some(most_values) = filtered.map(ColumnChunkMetaData::num_values).max() {
            let capacity = most_values.clamp(1, MAX_VALUES_IN_FILTER) as u64;
            properties = properties
                .set_column_bloom_filter_enabled(path(), true)
                .set_column_bloom_filter_max_ndv(path(), capacity);
        }
    }
    Ok(properties)
}

/// A column that is stored plainly gets none. One in a cleverer encoding does, since the output
/// would otherwise be plain and larger.
fn is_worth_a_dictionary(column: &ColumnChunkMetaData) -> bool {
    use parquet::basic::Encoding::{PLAIN, RLE};

    !column
        .encodings()
        .all(|encoding| matches!(encoding, PLAIN | RLE))
}

/// The order that every group of the input is in. Leaving rows out keeps it. `copied` lists the
/// input's columns in the output.
pub(super) fn sort_order(input: &ParquetMetaData, copied: &[usize]) -> Option<Vec<SortingColumn>> {
    let order = input.row_groups().first()?.sorting_columns()?;
    if input
        .row_groups()
        .iter()
        .any(|group| group.sorting_columns() != Some(order))
    {
        return None;
    }
    let renumbered = |key: &SortingColumn| {
        let position = copied
            .iter()
            .position(|&column| column as i32 == key.column_idx)?;
        Some(SortingColumn {
            column_idx: position as i32,
            ..key.clone()
        })
    };
    order.iter().map(renumbered).collect()
}

/// The codec for a column of the output: the one that the user asked for, or else the input's.
fn output_codec(input: ColumnCodec, requested: OutputCompression) -> io::Result<ColumnCodec> {
    let input_compression = match input {
        ColumnCodec::GZIP(_) => Some(Compression::Gzip),
        ColumnCodec::ZSTD(_) => Some(Compression::Zstd),
        _ => None,
    };
    let Some(compression) = requested.compression.or(input_compression) else {
        // Other codecs, such as Snappy, are kept as they are, and `--level` does not apply.
        return Ok(input);
    };
    let codec = compression
        .at_level(requested.level)
        .map_err(io::Error::other)?;
    match codec.compression {
        Compression::None => Ok(ColumnCodec::UNCOMPRESSED),
        Compression::Gzip => Ok(ColumnCodec::GZIP(GzipLevel::try_new(codec.level)?)),
        Compression::Zstd => Ok(ColumnCodec::ZSTD(ZstdLevel::try_new(codec.level as i32)?)),
        Compression::Bzip2 | Compression::Xz => Err(io::Error::other(
            "Parquet takes --compression gzip, zstd or none",
        )),
    }
}
