//! A member as the body of an item: a packed record or entry, and then its best match so far.

use super::files::{Item, Role};
use crate::Shape;
use crate::bytes::{ByteReader, put_text, put_word};
use crate::dedup::Match;
use crate::engine::{Hit, Id, Location, PackedEntry};

const HAS_JSON_ID: u8 = 1;
const IS_STORED: u8 = 2;
const IS_REFERENCE: u8 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Member<'a> {
    /// Its serial means nothing. Only a member from a file has a location.
    pub entry: PackedEntry<'a>,
    /// The bytes of `entry`.
    pub(super) packed: &'a [u8],
    /// Its match among the members that it has been screened by.
    pub(super) earlier: Option<Match<'a>>,
}

impl<'a> Member<'a> {
    #[inline]
    pub(crate) fn of(item: Item<'a>, shape: Shape) -> Self {
        let mut reader = ByteReader::new(item.body);
        let mut entry = PackedEntry::read(&mut reader, shape).expect("its frame has a checksum");
        if matches!(item.order.role, Role::Record | Role::ReferenceRecord) {
            entry.record.info.location = Location::from_word(item.order.sequence);
        }
        Self {
            entry,
            packed: &item.body[..item.body.len() - reader.rest().len()],
            earlier: read_match(&mut reader),
        }
    }
}

pub(super) fn write_match(found: Match, out: &mut Vec<u8>) {
    let Match { hit, is_reference } = found;
    let mut flags = 0;
    if matches!(hit.id, Id::Json(_)) {
        flags |= HAS_JSON_ID;
    }
    if hit.is_stored {
        flags |= IS_STORED;
    }
    if is_reference {
        flags |= IS_REFERENCE;
    }
    out.push(flags);
    put_word(out, hit.location.map_or(0, Location::to_word));
    put_word(out, hit.distance.into());
    put_word(out, hit.similarity.to_bits());
    put_text(out, &hit.id.key());
}

/// `None` at the end of the bytes.
#[inline]
pub(super) fn read_match<'a>(reader: &mut ByteReader<'a>) -> Option<Match<'a>> {
    let flags = reader.byte()?;
    let location = Location::from_word(reader.word()?);
    let distance = reader.word()? as u32;
    let similarity = f64::from_bits(reader.word()?);
    let id = match reader.text()? {
        json if flags & HAS_JSON_ID != 0 => Id::Json(json),
        text => Id::Text(text),
    };
    let hit = Hit {
        id,
        distance,
        similarity,
        location,
        is_own_key: false,
        is_stored: flags & IS_STORED != 0,
    };
    Some(Match {
        hit,
        is_reference: flags & IS_REFERENCE != 0,
    })
}
