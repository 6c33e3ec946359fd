//! Compression, recognised by content.

use std::io::{self, BufReader, Write};
use std::ops::RangeInclusive;

use super::source::Reader;
use crate::named::Named;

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
    pub(super) const MAGIC_LEN: usize = 6;
    /// The first of each kind is the one that outputs get.
    pub(crate) const EXTENSIONS: [(&str, Self); 6] = [
        ("gz", Self::Gzip),
        ("gzip", Self::Gzip),
        ("zst", Self::Zstd),
        ("zstd", Self::Zstd),
        ("bz2", Self::Bzip2),
        ("xz", Self::Xz),
    ];

    pub(super) fn of(head: &[u8]) -> Result<Self, &'static str> {
        Ok(match head {
            [0x1F, 0x8B, ..] | [0x1F] => Self::Gzip,
            [0x28, 0xB5, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Self::Zstd,
            [b'B', b'Z', b'h', b'1'..=b'9', b'1' | 0x17, ..] => Self::Bzip2,
            [0xFD, b'7', b'z', ..] => Self::Xz,
            [b'P', b'K', 3, 4, ..] => {
                return Err("it is a zip archive or a spreadsheet; unzip it, or save it as CSV");
            }
            [0x04, 0x22, 0x4D, 0x18, ..] => {
                return Err("it is compressed with LZ4; pipe it through `lz4 -dc`");
            }
            _ => Self::None,
        })
    }

    /// Reads every member of the stream, with a window of up to 2 GiB.
    pub(super) fn decoder(self, reader: Reader) -> io::Result<Reader> {
        let buffered = |reader| BufReader::with_capacity(128 << 10, reader);
        Ok(match self {
            Self::None => reader,
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(buffered(reader))),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(reader))),
            Self::Xz => {
                let stream = liblzma::stream::Stream::new_stream_decoder(
                    2 << 30,
                    liblzma::stream::CONCATENATED,
                )?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(
                    buffered(reader),
                    stream,
                ))
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(buffered(reader))?;
                decoder.window_log_max(31)?;
                Box::new(decoder)
            }
        })
    }

    /// The levels, and the one that the codec's own tool uses.
    fn levels(self) -> (RangeInclusive<u32>, u32) {
        match self {
            Self::None => (0..=u32::MAX, 0),
            Self::Gzip | Self::Xz => (0..=9, 6),
            Self::Zstd => (1..=22, 3),
            Self::Bzip2 => (1..=9, 9),
        }
    }
}

/// How output is compressed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OutputCompression {
    pub compression: Option<Compression>,
    pub level: Option<u32>,
    /// Without a `compression`, whether to use the input's. Parquet always does.
    pub follows_input: bool,
}

impl OutputCompression {
    pub(crate) fn codec(self, of_input: Compression) -> Result<Codec, crate::Error> {
        let compression = self.compression.unwrap_or(if self.follows_input {
            of_input
        } else {
            Compression::None
        });
        let (levels, usual) = compression.levels();
        let level = self.level.unwrap_or(usual);
        let expected = format_args!(
            "from {} to {} for {compression:?}",
            levels.start(),
            levels.end()
        );
        crate::Error::check(levels.contains(&level), "level", expected, level)?;
        Ok(Codec { compression, level })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Codec {
    pub compression: Compression,
    pub level: u32,
}

impl Codec {
    /// Appends a complete member. Members made apart can be joined, so workers make them.
    pub(crate) fn pack(self, bytes: &[u8], out: &mut Vec<u8>) {
        let Self { compression, level } = self;
        let mut pack = || -> io::Result<()> {
            match compression {
                Compression::None => out.write_all(bytes),
                Compression::Gzip => {
                    let mut encoder =
                        flate2::write::GzEncoder::new(&mut *out, flate2::Compression::new(level));
                    encoder.write_all(bytes).and_then(|()| encoder.try_finish())
                }
                Compression::Bzip2 => {
                    let mut encoder =
                        bzip2::write::BzEncoder::new(&mut *out, bzip2::Compression::new(level));
                    encoder.write_all(bytes).and_then(|()| encoder.try_finish())
                }
                Compression::Xz => {
                    let mut encoder = liblzma::write::XzEncoder::new(&mut *out, level);
                    encoder.write_all(bytes).and_then(|()| encoder.try_finish())
                }
                Compression::Zstd => {
                    let mut compressor = zstd::bulk::Compressor::new(level as i32)?;
                    compressor.include_checksum(true)?;
                    out.write_all(&compressor.compress(bytes)?)
                }
            }
        };
        pack().expect("compressing into memory at a checked level cannot fail");
    }
}
