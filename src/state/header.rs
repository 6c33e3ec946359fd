//! What a state file starts with, and the payload of its other frames.

use super::frame::{self, Frames};
use crate::engine::entry::{Marks, Unpacker, Words, put, unpack};
use crate::engine::{Basis, Recipe};
use crate::named::Named;
use crate::{Error, Scheme, Shape, Tokens};

const MAGIC: [u8; 8] = *b"\x89dyft\r\n\x1A";
pub(crate) const VERSION: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Header {
    pub recipe: Recipe,
    pub has_shingles: bool,
    /// A log's own number; in a snapshot, that of the first log after it.
    pub number: u64,
}

impl Header {
    pub(super) fn to_bytes(self) -> Vec<u8> {
        let Recipe {
            scheme,
            shape,
            tokens,
            ngram,
        } = self.recipe;
        let mut bytes = MAGIC.to_vec();
        frame::append(&mut bytes, |out| {
            put(
                out,
                &[
                    VERSION,
                    self.number,
                    scheme as u64,
                    shape.symbols() as u64,
                    shape.bits().into(),
                ],
            );
            put(
                out,
                &[tokens as u64, ngram as u64, self.has_shingles.into()],
            );
        });
        bytes
    }

    pub(super) fn read(frames: &mut Frames) -> Result<Self, Error> {
        if frames.raw()? != MAGIC {
            return Err(
                frames.damaged("the checksum of a dyft state file is missing: wrong magic number")
            );
        }
        let payload = frames
            .next()?
            .map(<[u8]>::to_vec)
            .ok_or_else(|| frames.damaged("its header fails its checksum"))?;
        let numbers: Vec<u64> = unpack(payload.as_chunks().0).collect();
        if let Some(&version) = numbers.first().filter(|&&version| version != VERSION) {
            let cause = format!(
                "it has format version {version}, and this dyft reads up to {VERSION}; upgrade dyft"
            );
            return Err(Error::Unusable {
                path: frames.path.clone(),
                cause,
            });
        }
        Self::parse(&numbers).ok_or_else(|| frames.damaged("its header is malformed"))
    }

    fn parse(numbers: &[u64]) -> Option<Self> {
        let &[
            _,
            number,
            scheme,
            symbols,
            bits,
            tokens,
            ngram,
            has_shingles,
        ] = numbers
        else {
            return None;
        };
        let (scheme, tokens) = (
            Scheme::NAMES.get(scheme as usize)?.1,
            Tokens::NAMES.get(tokens as usize)?.1,
        );
        let shape = Shape::new(symbols as usize, bits.try_into().ok()?).ok()?;
        Some(Self {
            recipe: Recipe {
                scheme,
                shape,
                tokens,
                ngram: ngram as usize,
            },
            has_shingles: has_shingles != 0,
            number,
        })
    }
}

/// One frame of changes.
pub(super) struct Step<'a> {
    /// Only steps up to one with this mark count.
    pub is_commit: bool,
    pub marks: Marks,
    pub removed: Words<'a>,
    pub added: &'a [u8],
}

pub(super) fn append_step(
    out: &mut Vec<u8>,
    is_commit: bool,
    marks: &Marks,
    removed: &[u64],
    added: &[u8],
) {
    let basis = match marks.basis {
        Basis::Unknown => 0,
        Basis::Text => 1,
        Basis::Vector(len) => 2 + len as u64,
    };
    frame::append(out, |out| {
        put(
            out,
            &[
                is_commit.into(),
                marks.floor,
                marks.next_serial,
                marks.len,
                basis,
                marks.times.len() as u64,
            ],
        );
        put(out, bytemuck::cast_slice(&marks.times));
        put(out, &[removed.len() as u64]);
        put(out, removed);
        out.extend_from_slice(added);
    });
}

impl<'a> Step<'a> {
    pub(super) fn parse(payload: &'a [u8]) -> Option<Self> {
        let mut payload = Unpacker(payload);
        let (is_commit, floor, next_serial, len) = (
            payload.number()? != 0,
            payload.number()?,
            payload.number()?,
            payload.number()?,
        );
        let basis = match payload.number()? {
            0 => Basis::Unknown,
            1 => Basis::Text,
            vector => Basis::Vector(vector as usize - 2),
        };
        let times = unpack(payload.list()?).map(|time| time as i64).collect();
        let removed = payload.list()?;
        Some(Self {
            is_commit,
            marks: Marks {
                floor,
                next_serial,
                len,
                basis,
                times,
            },
            removed,
            added: payload.0,
        })
    }
}
