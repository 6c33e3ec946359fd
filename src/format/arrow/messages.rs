//! Reads the messages of a stream or a file.
//!
//! The library's own readers set aside as much memory as a message claims to need, so a damaged
//! file would end the process. They also do not tell how a message was compressed.

use std::collections::VecDeque;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use arrow_buffer::Buffer;
use arrow_ipc::CompressionType;
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::read_footer_length;
use arrow_schema::Schema;

use super::layout::FooterMetadata;
use crate::format::source::{ByteStream, Patient};

/// A batch is held in memory whole. It may be this many times as large as a record may.
const RECORD_SIZES_PER_BATCH: u64 = 32;
/// It stands before the length of a message, except in old streams.
const MARKER: [u8; 4] = [0xFF; 4];
/// A file ends in its footer's length and its magic bytes.
const TRAILER_LEN: usize = 10;

pub(super) struct Message {
    header: Vec<u8>,
    pub body: Buffer,
}

pub(in crate::format) struct Messages {
    source: Source,
    pub(super) schema: Schema,
    /// `None` for a stream.
    pub(super) footer: Option<FooterMetadata>,
    max_size: u64,
}

enum Source {
    Stream(Patient<ByteStream>),
    File {
        file: File,
        /// Of the messages that are yet to be read.
        offsets: VecDeque<i64>,
    },
}

impl Messages {
    pub(in crate::format) fn of_stream(
        stream: ByteStream,
        max_record_size: usize,
    ) -> io::Result<Self> {
        let max_size = max_batch_size(max_record_size);
        let mut stream = Patient(stream);
        let first = Message::read(&mut stream, max_size)?;
        let header = first.as_ref().map(Message::header).transpose()?;
        Ok(Self {
            schema: decode_schema(header.and_then(|header| header.header_as_schema()))?,
            source: Source::Stream(stream),
            footer: None,
            max_size,
        })
    }

    pub(in crate::format) fn of_file(mut file: File, max_record_size: usize) -> io::Result<Self> {
        let mut trailer = [0; TRAILER_LEN];
        file.seek(SeekFrom::End(-(TRAILER_LEN as i64)))?;
        file.read_exact(&mut trailer)?;
        let footer_len = read_footer_length(trailer).map_err(damaged)?;
        file.seek(SeekFrom::End(-((TRAILER_LEN + footer_len) as i64)))
            .map_err(|_| damaged("its footer is longer than the file"))?;
        let footer = read_exactly(&mut file, footer_len as u64)?;
        let footer = arrow_ipc::root_as_footer(&footer).map_err(damaged)?;

        let blocks = [footer.dictionaries(), footer.recordBatches()];
        let offsets = blocks
            .into_iter()
            .flatten()
            .flatten()
            .map(|block| block.offset());
        let mut metadata = Vec::new();
        for pair in footer.custom_metadata().into_iter().flatten() {
            let key = pair.key().unwrap_or_default();
            metadata.push((key.into(), pair.value().unwrap_or_default().into()));
        }
        Ok(Self {
            schema: decode_schema(footer.schema())?,
            source: Source::File {
                file,
                offsets: offsets.collect(),
            },
            footer: Some(metadata),
            max_size: max_batch_size(max_record_size),
        })
    }

    /// The next dictionary or batch.
    pub(super) fn next(&mut self) -> io::Result<Option<Message>> {
        match &mut self.source {
            Source::Stream(stream) => {
                let message = Message::read(stream, self.max_size)?;
                if message.is_none() && stream.read(&mut [0])? > 0 {
                    return Err(io::Error::other(
                        "more follows the end of its Arrow stream; name each stream as a file",
                    ));
                }
                Ok(message)
            }
            Source::File { file, offsets } => {
                let Some(offset) = offsets.pop_front() else {
                    return Ok(None);
                };
                file.seek(SeekFrom::Start(offset.cast_unsigned()))?;
                let message = Message::read(file, self.max_size)?;
                message
                    .map(Some)
                    .ok_or_else(|| damaged("a batch is missing"))
            }
        }
    }
}

impl Message {
    /// `None` at the end of a stream.
    fn read(reader: &mut impl Read, max_size: u64) -> io::Result<Option<Self>> {
        let mut word = [0; 4];
        // A stream may end without saying so.
        if reader.read(&mut word[..1])? == 0 {
            return Ok(None);
        }
        reader.read_exact(&mut word[1..])?;
        if word == MARKER {
            reader.read_exact(&mut word)?;
        }
        let header_len = u64::from(u32::from_le_bytes(word));
        if header_len == 0 {
            return Ok(None);
        }
        let header = read_exactly(reader, check_size(header_len, max_size)?)?;
        let decoded = arrow_ipc::root_as_message(&header).map_err(damaged)?;
        let body_len = check_size(decoded.bodyLength().cast_unsigned(), max_size)?;
        let body = Buffer::from_vec(read_exactly(reader, body_len)?);
        let message = Self { header, body };
        check_size(message.decoded_size(), max_size)?;
        Ok(Some(message))
    }

    pub(super) fn header(&self) -> io::Result<arrow_ipc::Message<'_>> {
        arrow_ipc::root_as_message(&self.header).map_err(damaged)
    }

    /// The columns of a batch, or the values of a dictionary.
    fn columns(&self) -> Option<arrow_ipc::RecordBatch<'_>> {
        let header = self.header().ok()?;
        match header.header_as_dictionary_batch() {
            Some(dictionary) => dictionary.data(),
            None => header.header_as_record_batch(),
        }
    }

    pub(super) fn compression(&self) -> Option<CompressionType> {
        Some(self.columns()?.compression()?.codec())
    }

    pub(super) fn stored_size(&self) -> usize {
        self.header.len() + self.body.len()
    }

    /// The size that it claims to have once it is decompressed. A cell counts as at least a bit.
    pub(super) fn decoded_size(&self) -> u64 {
        let Some(columns) = self.columns() else {
            return 0;
        };
        let mut size = self.body.len() as u64;
        if columns.compression().is_some() {
            for buffer in columns.buffers().into_iter().flatten() {
                // Each starts with its full length, or with -1 if it is not compressed.
                let start = self
                    .body
                    .get(buffer.offset() as usize..)
                    .filter(|_| buffer.length() > 0);
                let claimed = start
                    .and_then(<[u8]>::first_chunk)
                    .copied()
                    .map(i64::from_le_bytes);
                size = size.saturating_add(claimed.unwrap_or(0).max(0).cast_unsigned());
            }
        }
        let cell_counts = columns
            .nodes()
            .into_iter()
            .flatten()
            .map(|node| node.length());
        let most_cells = cell_counts
            .chain([columns.length()])
            .map(i64::cast_unsigned)
            .max();
        size.max(most_cells.unwrap_or(0) / u64::from(u8::BITS))
    }
}

fn decode_schema(schema: Option<arrow_ipc::Schema>) -> io::Result<Schema> {
    let schema = schema.ok_or_else(|| damaged("it has no schema"))?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(io::Error::other(
            "it is Arrow of another byte order; save it again with pyarrow",
        ));
    }
    try_fb_to_schema(schema).map_err(|error| {
        io::Error::other(format!(
            "one of its Arrow types cannot be read ({error}); save it as Parquet"
        ))
    })
}

fn max_batch_size(max_record_size: usize) -> u64 {
    (max_record_size as u64).saturating_mul(RECORD_SIZES_PER_BATCH)
}

fn check_size(size: u64, max_size: u64) -> io::Result<u64> {
    if size > max_size {
        return Err(io::Error::other(format!(
            "an Arrow batch is over {RECORD_SIZES_PER_BATCH} times --max-record-size; \
             raise that, or save it in smaller batches"
        )));
    }
    Ok(size)
}

/// Memory grows with the bytes that do arrive, beyond a first guess.
fn read_exactly(reader: &mut impl Read, len: u64) -> io::Result<Vec<u8>> {
    const MAX_GUESS: u64 = 64 << 20;

    let mut bytes = Vec::with_capacity(len.min(MAX_GUESS) as usize);
    reader.take(len).read_to_end(&mut bytes)?;
    if (bytes.len() as u64) < len {
        return Err(damaged("it ends inside a message"));
    }
    Ok(bytes)
}

pub(super) fn damaged(cause: impl Display) -> io::Error {
    io::Error::other(format!("not valid Arrow: {cause}"))
}
