//! What every state file starts with.

use super::folder::LogNumber;
use super::frame::{self, FrameReader};
use crate::bytes::{ByteReader, put_word};
use crate::engine::{SketchSettings, Verify};
use crate::named::Named;
use crate::text::TextRules;
use crate::{Error, Extract, Shape};

const MAGIC: [u8; 8] = *b"\x89dyft\r\n\x1A";
/// The version that is written. Every earlier one is read.
pub(super) const FORMAT_VERSION: u64 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Header {
    /// Of this file. After an upgrade, a folder has files of several versions.
    pub version: u64,
    pub sketch: SketchSettings,
    /// If it is exact, every entry has its shingles.
    pub verify: Verify,
    /// The first log whose changes the file has not merged: for a log itself, and for a snapshot
    /// the one that follows it.
    pub(super) log: LogNumber,
}

impl Header {
    pub(super) fn to_bytes(self) -> Vec<u8> {
        let SketchSettings {
            scheme,
            shape,
            tokens,
            ngram,
            extract,
            text_rules,
        } = self.sketch;
        let mut bytes = MAGIC.to_vec();
        frame::append(&mut bytes, |out| {
            put_word(out, self.version);
            put_word(out, self.log.0);
            put_word(out, scheme as u64);
            put_word(out, shape.symbols() as u64);
            put_word(out, shape.bits().into());
            put_word(out, tokens as u64);
            put_word(out, ngram as u64);
            put_word(out, self.verify as u64);
            if self.version > 1 {
                put_word(out, text_rules as u64);
                put_word(out, extract as u64);
            }
        });
        bytes
    }

    pub(super) fn read(frames: &mut FrameReader) -> Result<Self, Error> {
        if frames.unframed()? != MAGIC {
            let cause = "the checksum of a dyft state file is missing: wrong magic number";
            return Err(frames.damaged(cause));
        }
        let Some(payload) = frames.next()?.map(<[u8]>::to_vec) else {
            return Err(frames.damaged("its header fails its checksum"));
        };
        let payload = ByteReader::new(&payload);
        if let Some(version) = payload.clone().word()
            && !(1..=FORMAT_VERSION).contains(&version)
        {
            let cause = format!(
                "it has format version {version}, and this dyft reads up to {FORMAT_VERSION}; \
                 upgrade dyft"
            );
            return Err(Error::Unusable {
                path: frames.path().into(),
                cause,
            });
        }
        Self::parse(payload).ok_or_else(|| frames.damaged("its header is malformed"))
    }

    fn parse(mut payload: ByteReader) -> Option<Self> {
        let version = payload.word()?;
        let log = LogNumber(payload.word()?);
        let scheme = read_choice(&mut payload)?;
        let symbols = payload.word()?.try_into().ok()?;
        let bits = payload.word()?.try_into().ok()?;
        let tokens = read_choice(&mut payload)?;
        let ngram = payload.word()?.try_into().ok()?;
        let verify = read_choice(&mut payload)?;
        let (text_rules, extract) = match version {
            1 => (TextRules::First, Extract::Visible),
            _ => (read_choice(&mut payload)?, read_choice(&mut payload)?),
        };
        let shape = Shape::new(symbols, bits).ok()?;
        let sketch = SketchSettings {
            scheme,
            shape,
            tokens,
            ngram,
            extract,
            text_rules,
        };
        payload.is_at_end().then_some(Self {
            version,
            sketch,
            verify,
            log,
        })
    }
}

/// A choice is stored as its position among its names.
fn read_choice<T: Named>(payload: &mut ByteReader) -> Option<T> {
    let position = usize::try_from(payload.word()?).ok()?;
    T::NAMES.get(position).map(|&(_, choice)| choice)
}
