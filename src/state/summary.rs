//! A [`Summary`] as bytes.

use crate::bytes::{ByteReader, put_list, put_text, put_word};
use crate::engine::{ClockState, ContentKind, Doubt, Serial, Summary, Timestamp};

const UNKNOWN_CONTENT: u64 = 0;
const TEXT_CONTENT: u64 = 1;
/// The vectors' length is added to this.
const VECTOR_CONTENT: u64 = 2;

pub(super) fn write(summary: &Summary, out: &mut Vec<u8>) {
    let Summary {
        oldest_serial,
        next_serial,
        len,
        content_kind,
        clock,
        field_options,
    } = summary;
    let content_kind = match *content_kind {
        ContentKind::Unknown => UNKNOWN_CONTENT,
        ContentKind::Text => TEXT_CONTENT,
        ContentKind::Vector { len } => VECTOR_CONTENT + len as u64,
    };
    put_word(out, oldest_serial.0);
    put_word(out, next_serial.0);
    put_word(out, *len);
    put_word(out, content_kind);
    write_clock(clock, out);
    put_text(out, field_options.as_deref().unwrap_or_default());
}

pub(super) fn read(payload: &mut ByteReader, version: u64) -> Option<Summary> {
    Some(Summary {
        oldest_serial: Serial(payload.word()?),
        next_serial: Serial(payload.word()?),
        len: payload.word()?,
        content_kind: match payload.word()? {
            UNKNOWN_CONTENT => ContentKind::Unknown,
            TEXT_CONTENT => ContentKind::Text,
            vector => ContentKind::Vector {
                len: (vector - VECTOR_CONTENT) as usize,
            },
        },
        clock: read_clock(payload, version)?,
        field_options: match version {
            1 => None,
            _ => Some(payload.text()?)
                .filter(|text| !text.is_empty())
                .map(Into::into),
        },
    })
}

/// What may be missing is a list, which is then empty.
fn write_clock(clock: &ClockState, out: &mut Vec<u8>) {
    let ClockState {
        recent,
        trusted,
        doubt,
        set_aside,
        records_since_sweep,
        records_since_move,
    } = clock;
    put_list(out, recent.iter().map(|time| time.to_word()));
    put_list(out, trusted.iter().map(|time| time.to_word()));
    put_list(out, set_aside.iter().map(|time| time.to_word()));
    put_word(out, *records_since_sweep);
    put_word(out, *records_since_move);
    let doubt = match *doubt {
        Some(Doubt {
            at_stake,
            records,
            jumps,
            landed_at,
            records_since_jump,
        }) => {
            vec![
                at_stake,
                records,
                jumps,
                landed_at.to_word(),
                records_since_jump,
            ]
        }
        None => Vec::new(),
    };
    put_list(out, doubt.into_iter());
}

fn read_clock(payload: &mut ByteReader, version: u64) -> Option<ClockState> {
    let recent = payload.list()?.iter().map(Timestamp::from_word).collect();
    if version == 1 {
        return Some(ClockState {
            recent,
            ..ClockState::default()
        });
    }
    let trusted = payload.list()?.iter().next().map(Timestamp::from_word);
    let set_aside = payload.list()?.iter().map(Timestamp::from_word).collect();
    let records_since_sweep = payload.word()?;
    let records_since_move = payload.word()?;
    let doubt = match payload.list()?.iter().collect::<Vec<u64>>()[..] {
        [] => None,
        [at_stake, records, jumps, landed_at, records_since_jump] => Some(Doubt {
            at_stake,
            records,
            jumps,
            landed_at: Timestamp::from_word(landed_at),
            records_since_jump,
        }),
        _ => return None,
    };
    Some(ClockState {
        recent,
        trusted,
        doubt,
        set_aside,
        records_since_sweep,
        records_since_move,
    })
}
