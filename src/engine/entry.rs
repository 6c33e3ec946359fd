//! An entry as bytes, and a stretch of the engine's history. `docs/state.md` gives the layout.

use super::id::Id;
use super::sketcher::{Basis, Scope};

/// What the engine is told of a record, beside its sketch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arrival<'a> {
    pub id: Id<'a>,
    /// Milliseconds since 1970.
    pub time: Option<i64>,
    pub scope: Scope,
    /// Only for exact verification.
    pub shingles: &'a [u64],
    /// Any number, which comes back with each hit on this record. It is not stored in state.
    pub place: u64,
}

/// Words in little-endian order, at any alignment.
pub(crate) type Words<'a> = &'a [[u8; 8]];

/// An entry that has been read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stored<'a> {
    /// Rises with age, and names the entry in later changes.
    pub serial: u64,
    /// An older entry may have the same sketch.
    pub is_twin: bool,
    /// Without its shingles.
    pub arrival: Arrival<'a>,
    pub sketch: Words<'a>,
    pub shingles: Words<'a>,
}

pub(crate) fn unpack(words: Words) -> impl Iterator<Item = u64> {
    words.iter().copied().map(u64::from_le_bytes)
}

const JSON_ID: u8 = 1;
const LINE_ID: u8 = 2;
const TWIN: u8 = 4;
const TIME: u8 = 8;
const SCOPE: u8 = 16;
const SHINGLES: u8 = 32;

pub(crate) fn put(out: &mut Vec<u8>, words: &[u64]) {
    if cfg!(target_endian = "little") {
        return out.extend_from_slice(bytemuck::cast_slice(words));
    }
    words
        .iter()
        .for_each(|word| out.extend_from_slice(&word.to_le_bytes()));
}

pub(crate) fn write_entry(
    out: &mut Vec<u8>,
    serial: u64,
    is_twin: bool,
    arrival: &Arrival,
    sketch: &[u64],
) {
    let (kind, name, line) = match arrival.id {
        Id::Text(text) => (0, text, None),
        Id::Json(json) => (JSON_ID, json, None),
        Id::Line { file, line } => (LINE_ID, file, Some(line)),
    };
    let scope = Some(arrival.scope.0).filter(|&scope| scope != 0);
    let count = Some(arrival.shingles.len() as u64).filter(|&count| count != 0);
    let flags = [
        (is_twin, TWIN),
        (arrival.time.is_some(), TIME),
        (scope.is_some(), SCOPE),
        (count.is_some(), SHINGLES),
    ];
    out.push(flags.iter().fold(kind, |all, &(is_set, flag)| {
        all | if is_set { flag } else { 0 }
    }));
    out.extend_from_slice(&(name.len() as u32).to_le_bytes());
    out.extend_from_slice(name.as_bytes());
    for number in [
        Some(serial),
        line,
        arrival.time.map(|time| time as u64),
        scope,
        count,
    ]
    .into_iter()
    .flatten()
    {
        out.extend_from_slice(&number.to_le_bytes());
    }
    put(out, sketch);
    put(out, arrival.shingles);
}

/// Takes values from the front of some bytes. `None` means that they are malformed.
pub(crate) struct Unpacker<'a>(pub &'a [u8]);

impl<'a> Unpacker<'a> {
    #[inline]
    pub(crate) fn bytes(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    #[inline]
    pub(crate) fn words(&mut self, count: u64) -> Option<Words<'a>> {
        Some(
            self.bytes(usize::try_from(count).ok()?.checked_mul(8)?)?
                .as_chunks()
                .0,
        )
    }

    #[inline]
    pub(crate) fn number(&mut self) -> Option<u64> {
        unpack(self.words(1)?).next()
    }

    /// A count, and that many words.
    pub(crate) fn list(&mut self) -> Option<Words<'a>> {
        let count = self.number()?;
        self.words(count)
    }

    #[inline]
    pub(crate) fn entry(&mut self, sketch_words: usize) -> Option<Stored<'a>> {
        let &[flags, a, b, c, d] = self.bytes(5)? else {
            return None;
        };
        let name = str::from_utf8(self.bytes(u32::from_le_bytes([a, b, c, d]) as usize)?).ok()?;
        let serial = self.number()?;
        let mut optional = |flag: u8| {
            if flags & flag == 0 {
                Some(None)
            } else {
                self.number().map(Some)
            }
        };
        let (line, time, scope, count) = (
            optional(LINE_ID)?,
            optional(TIME)?,
            optional(SCOPE)?,
            optional(SHINGLES)?,
        );
        let id = match line {
            Some(line) => Id::Line { file: name, line },
            None if flags & JSON_ID != 0 => Id::Json(name),
            None => Id::Text(name),
        };
        let (time, scope) = (time.map(|time| time as i64), Scope(scope.unwrap_or(0)));
        let arrival = Arrival {
            id,
            time,
            scope,
            shingles: &[],
            place: 0,
        };
        let (sketch, shingles) = (
            self.words(sketch_words as u64)?,
            self.words(count.unwrap_or(0))?,
        );
        Some(Stored {
            serial,
            is_twin: flags & TWIN != 0,
            arrival,
            sketch,
            shingles,
        })
    }
}

/// Where the engine stands, beside its entries.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Marks {
    /// Every entry with a lower serial is gone.
    pub floor: u64,
    pub next_serial: u64,
    /// How many entries there are.
    pub len: u64,
    pub basis: Basis,
    /// The latest records' times.
    pub times: Vec<i64>,
}

/// What has happened to the entries over some time.
#[derive(Debug, Default)]
pub(crate) struct Changes {
    /// After the changes.
    pub marks: Marks,
    /// The serials of entries that went out of turn.
    pub removed: Vec<u64>,
    /// By [`write_entry`], oldest first.
    pub added: Vec<u8>,
}
