//! Writes rows to a Parquet file, with the input's row groups, codecs and metadata.

use std::fs::File;
use std::io;

use arrow_schema::SchemaRef;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, ArrowWriter};
use parquet::basic::{Compression as ColumnCodec, GzipLevel, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::{KeyValue, ParquetMetaData};
use parquet::file::properties::WriterProperties;

use super::{ParquetLayout, ParquetRows};
use crate::format::compression::{Compression, OutputCompression};

/// A row group is held in memory while it is written, so a larger one is written as several.
const MAX_GROUP_SIZE: usize = 256 << 20;

pub(in crate::format) struct ParquetWriter {
    writer: ArrowWriter<File>,
}

impl ParquetWriter {
    /// Starts a file for rows of `schema`, which is the input's, with or without annotations.
    pub(in crate::format) fn new(
        file: File,
        schema: SchemaRef,
        input: &ParquetLayout,
        compression: OutputCompression,
    ) -> io::Result<Self> {
        let properties = writer_properties(&input.metadata, compression)?;
        let writer = ArrowWriter::try_new(file, schema, Some(properties)).map_err(to_io_error)?;
        Ok(Self { writer })
    }

    pub(in crate::format) fn write(&mut self, rows: &ParquetRows) -> io::Result<()> {
        self.writer.write(&rows.batch).map_err(to_io_error)?;
        if rows.ends_group {
            self.writer.flush().map_err(to_io_error)?;
        }
        Ok(())
    }

    /// Writes the footer, without which the file cannot be read.
    pub(in crate::format) fn finish(self) -> io::Result<()> {
        self.writer.close().map_err(to_io_error)?;
        Ok(())
    }
}

fn writer_properties(
    input: &ParquetMetaData,
    compression: OutputCompression,
) -> io::Result<WriterProperties> {
    let mut properties = WriterProperties::builder()
        .set_key_value_metadata(Some(custom_metadata(input)))
        .set_max_row_group_bytes(Some(MAX_GROUP_SIZE));
    let Some(first_group) = input.row_groups().first() else {
        return Ok(properties.build());
    };
    for (position, column) in first_group.columns().iter().enumerate() {
        let codec = output_codec(column.compression(), compression)?;
        // The first column's codec is also the default, which the annotations get.
        if position == 0 {
            properties = properties.set_compression(codec);
        }
        properties = properties.set_column_compression(column.column_path().clone(), codec);
    }
    Ok(properties.build())
}

/// The input's key-value metadata, without the Arrow schema, which the writer adds afresh.
fn custom_metadata(input: &ParquetMetaData) -> Vec<KeyValue> {
    let pairs = input.file_metadata().key_value_metadata();
    let mut pairs = pairs.cloned().unwrap_or_default();
    pairs.retain(|pair| pair.key != ARROW_SCHEMA_META_KEY);
    pairs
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

/// Unwraps an error of the system, because callers recognise a closed pipe by its kind.
fn to_io_error(error: ParquetError) -> io::Error {
    let ParquetError::External(external) = error else {
        return io::Error::other(error);
    };
    match external.downcast::<io::Error>() {
        Ok(system_error) => *system_error,
        Err(other) => io::Error::other(other),
    }
}
