//! Compresses inputs and decompresses outputs.

use std::io::{Read, Write};

/// A kind of compression that `dyft` reads and writes.
#[derive(Clone, Copy, Debug)]
pub enum Codec {
    Gzip,
    Zstd,
    Bzip2,
    Xz,
}

impl Codec {
    pub const ALL: [Self; 4] = [Self::Gzip, Self::Zstd, Self::Bzip2, Self::Xz];

    /// The codec's name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }

    /// Compresses `bytes` into one member, at the fastest level.
    pub fn compress(self, bytes: impl AsRef<[u8]>) -> Vec<u8> {
        const FASTEST_ZSTD_LEVEL: i32 = 1;
        const FASTEST_XZ_LEVEL: u32 = 0;
        let bytes = bytes.as_ref();
        match self {
            Self::Gzip => gzip(bytes),
            Self::Zstd => zstd::encode_all(bytes, FASTEST_ZSTD_LEVEL).unwrap(),
            Self::Bzip2 => read_all(bzip2::read::BzEncoder::new(
                bytes,
                bzip2::Compression::fast(),
            )),
            Self::Xz => read_all(liblzma::read::XzEncoder::new(bytes, FASTEST_XZ_LEVEL)),
        }
    }

    /// Decompresses every member of `bytes`. It panics if they are damaged or of another codec.
    pub fn decompress(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Gzip => gunzip(bytes),
            Self::Zstd => zstd::decode_all(bytes).unwrap(),
            Self::Bzip2 => read_all(bzip2::read::MultiBzDecoder::new(bytes)),
            Self::Xz => read_all(liblzma::read::XzDecoder::new_multi_decoder(bytes)),
        }
    }
}

/// Compresses `bytes` into one gzip member.
pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// Decompresses every gzip member of `bytes`.
pub fn gunzip(bytes: &[u8]) -> Vec<u8> {
    read_all(flate2::read::MultiGzDecoder::new(bytes))
}

fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}
