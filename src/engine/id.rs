//! How a record is named.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Id<'a> {
    Text(&'a str),
    /// A JSON value other than a string, as it was written.
    Json(&'a str),
    /// The place of a record that has no id.
    Line {
        file: &'a str,
        line: u64,
    },
}

impl<'a> Id<'a> {
    /// What it is as a key, for which `7` and `"7"` are the same.
    pub(super) fn key(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) | Self::Json(text) => text.into(),
            Self::Line { .. } => self.to_string().into(),
        }
    }
}

impl fmt::Display for Id<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) | Self::Json(text) => formatter.write_str(text),
            Self::Line { file, line } => write!(formatter, "{file}:{line}"),
        }
    }
}

/// Packs ids into bytes. Each file's name is held once.
#[derive(Default)]
pub(super) struct IdCodec {
    files: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, u32>,
    last_file: u32,
}

const TEXT: u8 = 0;
const JSON: u8 = 1;
const LINE: u8 = 2;
/// The first byte has the kind in two bits and the length in six. This length says that four
/// bytes with the real one follow.
const LONG: usize = 63;

impl IdCodec {
    #[inline]
    pub(super) fn encode(&mut self, id: Id, out: &mut Vec<u8>) {
        let mut place = [0; 12];
        let (kind, bytes) = match id {
            Id::Text(text) => (TEXT, text.as_bytes()),
            Id::Json(json) => (JSON, json.as_bytes()),
            Id::Line { file, line } => {
                if self
                    .files
                    .get(self.last_file as usize)
                    .is_none_or(|last| **last != *file)
                {
                    self.last_file = *self.numbers.entry(file.into()).or_insert_with_key(|file| {
                        self.files.push(Arc::clone(file));
                        self.files.len() as u32 - 1
                    });
                }
                place[..4].copy_from_slice(&self.last_file.to_le_bytes());
                place[4..].copy_from_slice(&line.to_le_bytes());
                (LINE, &place[..12 - line.leading_zeros() as usize / 8])
            }
        };
        out.push(kind << 6 | bytes.len().min(LONG) as u8);
        if bytes.len() >= LONG {
            out.extend_from_slice(&(bytes.len() as u32).to_le_bytes());
        }
        out.extend_from_slice(bytes);
    }

    /// Where the id's own bytes are, in an encoding that `packed` starts with.
    #[inline]
    pub(super) fn extent(packed: &[u8]) -> std::ops::Range<usize> {
        match usize::from(packed[0]) & LONG {
            LONG => {
                5..5 + u32::from_le_bytes([packed[1], packed[2], packed[3], packed[4]]) as usize
            }
            len => 1..1 + len,
        }
    }

    pub(super) fn decode<'a>(&'a self, packed: &'a [u8]) -> Id<'a> {
        let bytes = &packed[Self::extent(packed)];
        let text = || str::from_utf8(bytes).expect("it was encoded from a string");
        let number = |bytes: &[u8]| {
            bytes
                .iter()
                .rev()
                .fold(0, |sum, &byte| sum << 8 | u64::from(byte))
        };
        match packed[0] >> 6 {
            TEXT => Id::Text(text()),
            JSON => Id::Json(text()),
            _ => Id::Line {
                file: &self.files[number(&bytes[..4]) as usize],
                line: number(&bytes[4..]),
            },
        }
    }
}
