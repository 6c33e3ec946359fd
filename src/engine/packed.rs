//! Records and entries as bytes. `docs/state-format.md` gives the layout.
//!
//! A state's entries and a job's temporary files share it. Each record has one number in it: for
//! an entry that is its serial, and for a record of a job its location.

use super::id::Id;
use super::record::{Location, Record, RecordInfo, Scope};
use super::time::Timestamp;
use crate::Shape;
use crate::bytes::{ByteReader, PackedWords, put_text, put_word, put_words};

const HAS_JSON_ID: u8 = 1;
const HAS_LINE_ID: u8 = 2;
const IS_TWIN: u8 = 4;
const HAS_TIME: u8 = 8;
const HAS_SCOPE: u8 = 16;
const HAS_SHINGLES: u8 = 32;
const IS_COPY: u8 = 64;

/// Names an entry in a state. Newer entries have higher serials, and none is used twice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Serial(pub u64);

/// A record whose sketch and shingles are still in the bytes that it was read from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PackedRecord<'a> {
    pub info: RecordInfo<'a>,
    pub sketch: PackedWords<'a>,
    pub shingles: PackedWords<'a>,
}

impl<'a> PackedRecord<'a> {
    /// Writes a record of a job, with its location.
    pub(crate) fn write(record: &Record, out: &mut Vec<u8>) {
        let location = record
            .info
            .location
            .expect("a job's records are from files");
        write(
            record,
            Prefix {
                number: location.to_word(),
                flags: EntryFlags::default(),
            },
            out,
        );
    }

    /// Reads what [`PackedRecord::write`] wrote.
    pub(crate) fn read(reader: &mut ByteReader<'a>, shape: Shape) -> Option<Self> {
        let (prefix, mut record) = read(reader, shape)?;
        record.info.location = Some(Location::from_word(prefix.number)?);
        Some(record)
    }
}

/// What a state knows of an entry that a record does not have.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EntryFlags {
    /// Whether an older entry may have the same sketch. If not, loading needs no search.
    pub is_twin: bool,
    /// Whether ids are keys, and it was remembered although it was a duplicate.
    pub is_copy: bool,
}

/// An entry of a state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PackedEntry<'a> {
    pub serial: Serial,
    pub flags: EntryFlags,
    pub record: PackedRecord<'a>,
}

impl<'a> PackedEntry<'a> {
    #[inline]
    pub(super) fn write(serial: Serial, flags: EntryFlags, record: &Record, out: &mut Vec<u8>) {
        write(
            record,
            Prefix {
                number: serial.0,
                flags,
            },
            out,
        );
    }

    #[inline]
    pub(crate) fn read(reader: &mut ByteReader<'a>, shape: Shape) -> Option<Self> {
        let (Prefix { number, flags }, record) = read(reader, shape)?;
        Some(Self {
            serial: Serial(number),
            flags,
            record,
        })
    }
}

/// The part of the layout that is not the record's own.
struct Prefix {
    number: u64,
    flags: EntryFlags,
}

fn write(record: &Record, prefix: Prefix, out: &mut Vec<u8>) {
    let RecordInfo {
        id,
        time,
        scope,
        location: _,
    } = record.info;
    // The flags come first, and are known last.
    let flags_offset = out.len();
    out.push(0);
    let mut flags = 0;
    if prefix.flags.is_twin {
        flags |= IS_TWIN;
    }
    if prefix.flags.is_copy {
        flags |= IS_COPY;
    }

    let (Id::Text(name) | Id::Json(name) | Id::Line { file: name, .. }) = id;
    put_text(out, name);
    put_word(out, prefix.number);
    match id {
        Id::Text(_) => {}
        Id::Json(_) => flags |= HAS_JSON_ID,
        Id::Line { line, .. } => {
            flags |= HAS_LINE_ID;
            put_word(out, line);
        }
    }
    if let Some(time) = time {
        flags |= HAS_TIME;
        put_word(out, time.to_word());
    }
    if scope != Scope::NONE {
        flags |= HAS_SCOPE;
        put_word(out, scope.0);
    }
    if !record.shingles.is_empty() {
        flags |= HAS_SHINGLES;
        put_word(out, record.shingles.len() as u64);
    }
    put_words(out, record.sketch);
    put_words(out, record.shingles);
    out[flags_offset] = flags;
}

#[inline]
fn read<'a>(reader: &mut ByteReader<'a>, shape: Shape) -> Option<(Prefix, PackedRecord<'a>)> {
    let flags = reader.byte()?;
    let has = |flag: u8| flags & flag != 0;

    let name = reader.text()?;
    let prefix = Prefix {
        number: reader.word()?,
        flags: EntryFlags {
            is_twin: has(IS_TWIN),
            is_copy: has(IS_COPY),
        },
    };
    let id = if has(HAS_LINE_ID) {
        Id::Line {
            file: name,
            line: reader.word()?,
        }
    } else if has(HAS_JSON_ID) {
        Id::Json(name)
    } else {
        Id::Text(name)
    };
    let time = if has(HAS_TIME) {
        Some(Timestamp::from_word(reader.word()?))
    } else {
        None
    };
    let scope = if has(HAS_SCOPE) {
        Scope(reader.word()?)
    } else {
        Scope::NONE
    };
    let shingle_count = if has(HAS_SHINGLES) { reader.word()? } else { 0 };
    let record = PackedRecord {
        info: RecordInfo {
            id,
            time,
            scope,
            location: None,
        },
        sketch: reader.words(shape.word_count() as u64)?,
        shingles: reader.words(shingle_count)?,
    };
    Some((prefix, record))
}
