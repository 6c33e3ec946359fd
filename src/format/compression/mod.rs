//! Recognises and undoes the compression of inputs, and compresses outputs.
//!
//! A *member* is a complete compressed stream, which zstd calls a frame. In all four kinds of
//! compression, members that are concatenated make a valid file. A *codec* is a kind of compression
//! together with a level.

mod gzip;
mod zstd_dictionary;

use std::io::{self, BufReader, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use liblzma::stream::{CONCATENATED, Stream as XzStream};

use super::source::ByteStream;
use crate::named::Named;

/// Compressed bytes are read in pieces of this size, which makes system calls rare.
const READ_BUFFER_LEN: usize = 128 << 10;
/// A decoder may keep a window of 2 GiB, as files made with `zstd --long=31` need.
const MAX_WINDOW_LOG: u32 = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Compression {
    None,
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Named for Compression {
    const NAMES: &[(&str, Self)] = &[
        ("none", Self::None),
        ("gzip", Self::Gzip),
        ("zstd", Self::Zstd),
        ("bzip2", Self::Bzip2),
        ("xz", Self::Xz),
    ];
}

impl Compression {
    /// This many bytes are enough for [`Compression::detect`].
    pub(super) const MAGIC_LEN: usize = 6;
    /// The file extensions of each kind. Outputs get the first that is listed for theirs.
    pub(crate) const EXTENSIONS: [(&str, Self); 6] = [
        ("gz", Self::Gzip),
        ("gzip", Self::Gzip),
        ("zst", Self::Zstd),
        ("zstd", Self::Zstd),
        ("bz2", Self::Bzip2),
        ("xz", Self::Xz),
    ];

    /// Recognises the compression by a file's first bytes. For a kind that we know but cannot read,
    /// it fails with advice.
    ///
    /// The start of a signature is often enough, so that a file that was cut off within it is
    /// reported as damaged and not read as text.
    pub(super) fn detect(head: &[u8]) -> Result<Self, &'static str> {
        match head {
            [0x1F, 0x8B, ..] | [0x1F] => Ok(Self::Gzip),
            [0x28, 0xB5, ..] => Ok(Self::Zstd),
            // This is a skippable frame, with which `pzstd` starts its files.
            [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Ok(Self::Zstd),
            // Text could start with `BZh9`, so the first byte of a block or end marker must follow.
            [b'B', b'Z', b'h', b'1'..=b'9', b'1' | 0x17, ..] => Ok(Self::Bzip2),
            [0xFD, b'7', b'z', ..] => Ok(Self::Xz),
            [b'P', b'K', 3, 4, ..] => {
                Err("it is a zip archive or a spreadsheet; unzip it, or save it as CSV")
            }
            [0x04, 0x22, 0x4D, 0x18, ..] => {
                Err("it is compressed with LZ4; pipe it through `lz4 -dc`")
            }
            _ => Ok(Self::None),
        }
    }

    /// The one that a file's last extension stands for.
    pub(crate) fn named_by(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_lowercase();
        let known = Self::EXTENSIONS
            .iter()
            .find(|&&(name, _)| name == extension);
        known.map(|&(_, compression)| compression)
    }

    /// Wraps `stream` in a decoder that reads all of its members.
    pub(super) fn decompress(self, stream: ByteStream) -> io::Result<ByteStream> {
        let buffered = |stream| BufReader::with_capacity(READ_BUFFER_LEN, stream);
        let decompressed: ByteStream = match self {
            Self::None => stream,
            Self::Gzip => Box::new(gzip::Members::new(buffered(stream))),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(stream))),
            Self::Xz => {
                let memory_limit = 1 << MAX_WINDOW_LOG;
                let state = XzStream::new_stream_decoder(memory_limit, CONCATENATED)?;
                let decoder = liblzma::bufread::XzDecoder::new_stream(buffered(stream), state);
                Box::new(decoder)
            }
            Self::Zstd => {
                let (dictionary, stream) = zstd_dictionary::take(stream)?;
                let mut decoder = zstd::Decoder::with_dictionary(buffered(stream), &dictionary)?;
                decoder.window_log_max(MAX_WINDOW_LOG)?;
                Box::new(decoder)
            }
        };
        Ok(decompressed)
    }

    /// The codec of this kind at `level`, or at its default level. It fails if there is no such
    /// level.
    pub(super) fn at_level(self, level: Option<u32>) -> Result<Codec, crate::Error> {
        let level = level.unwrap_or(self.default_level());
        let levels = self.levels();
        let expected = format_args!("from {} to {} for {self:?}", levels.start(), levels.end());
        if !levels.contains(&level) {
            return Err(crate::Error::invalid("level", expected, level));
        }
        Ok(Codec {
            compression: self,
            level,
        })
    }

    fn levels(self) -> RangeInclusive<u32> {
        match self {
            Self::None => 0..=u32::MAX,
            Self::Gzip | Self::Xz => 0..=9,
            Self::Zstd => 1..=22,
            Self::Bzip2 => 1..=9,
        }
    }

    /// The level that the command of the same name uses.
    fn default_level(self) -> u32 {
        match self {
            Self::None => 0,
            Self::Gzip | Self::Xz => 6,
            Self::Zstd => 3,
            Self::Bzip2 => 9,
        }
    }
}

/// How the user wants the output to be compressed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OutputCompression {
    pub compression: Option<Compression>,
    pub level: Option<u32>,
    /// Whether to use the input's compression if `compression` is `None`. Parquet always does.
    pub follows_input: bool,
}

impl OutputCompression {
    /// The codec for the records of an input that was compressed with `input_compression`.
    pub(crate) fn codec(self, input_compression: Compression) -> Result<Codec, crate::Error> {
        let fallback = if self.follows_input {
            input_compression
        } else {
            Compression::None
        };
        self.compression.unwrap_or(fallback).at_level(self.level)
    }
}

/// A kind of compression, and a level that is valid for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Codec {
    pub compression: Compression,
    pub level: u32,
}

impl Codec {
    /// Appends `bytes` as one member. Members are independent, so workers can make them in
    /// parallel.
    pub(crate) fn pack(self, bytes: &[u8], out: &mut Vec<u8>) {
        self.try_pack(bytes, out)
            .expect("compressing into memory at a checked level cannot fail");
    }

    fn try_pack(self, bytes: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        match self.compression {
            Compression::None => out.write_all(bytes),
            Compression::Gzip => {
                let level = flate2::Compression::new(self.level);
                let mut encoder = flate2::write::GzEncoder::new(out, level);
                encoder.write_all(bytes)?;
                encoder.try_finish()
            }
            Compression::Bzip2 => {
                let level = bzip2::Compression::new(self.level);
                let mut encoder = bzip2::write::BzEncoder::new(out, level);
                encoder.write_all(bytes)?;
                encoder.try_finish()
            }
            Compression::Xz => {
                let mut encoder = liblzma::write::XzEncoder::new(out, self.level);
                encoder.write_all(bytes)?;
                encoder.try_finish()
            }
            Compression::Zstd => {
                let mut compressor = zstd::bulk::Compressor::new(self.level as i32)?;
                compressor.include_checksum(true)?;
                out.write_all(&compressor.compress(bytes)?)
            }
        }
    }
}
