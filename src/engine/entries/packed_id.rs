//! Ids in as few bytes as will do, for the entry table.
//!
//! The first byte has the id's kind in its top two bits and the length of its body in the other
//! six. A body too long for those has its length in four more bytes.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::engine::id::Id;

const TEXT: u8 = 0;
const JSON: u8 = 1;
/// The body is a file's number in four bytes, and a line in as few as it needs.
const LINE: u8 = 2;

const LENGTH_BITS: u32 = 6;
/// In place of a length: the real one follows.
const LONG: usize = (1 << LENGTH_BITS) - 1;

/// Holds each file's name once, for all the ids that are lines of it.
#[derive(Default)]
pub(super) struct IdPacker {
    file_names: Vec<Arc<str>>,
    file_numbers: HashMap<Arc<str>, u32>,
    /// The next id is most likely of the same file.
    last_file: u32,
}

impl IdPacker {
    #[inline]
    pub(super) fn pack(&mut self, id: Id, out: &mut Vec<u8>) {
        match id {
            Id::Text(text) => write(TEXT, text.as_bytes(), out),
            Id::Json(json) => write(JSON, json.as_bytes(), out),
            Id::Line { file, line } => {
                let mut body = [0; 12];
                body[..4].copy_from_slice(&self.file_number(file).to_le_bytes());
                body[4..].copy_from_slice(&line.to_le_bytes());
                let zero_bytes = line.leading_zeros() as usize / 8;
                write(LINE, &body[..body.len() - zero_bytes], out);
            }
        }
    }

    fn file_number(&mut self, name: &str) -> u32 {
        if self
            .file_names
            .get(self.last_file as usize)
            .is_some_and(|last| **last == *name)
        {
            return self.last_file;
        }
        self.last_file = *self
            .file_numbers
            .entry(name.into())
            .or_insert_with_key(|name| {
                self.file_names.push(Arc::clone(name));
                self.file_names.len() as u32 - 1
            });
        self.last_file
    }

    /// The id that `packed` starts with.
    pub(super) fn unpack<'a>(&'a self, packed: &'a [u8]) -> Id<'a> {
        let body = &packed[body_range(packed)];
        let text = || str::from_utf8(body).expect("it was packed from a string");
        match packed[0] >> LENGTH_BITS {
            TEXT => Id::Text(text()),
            JSON => Id::Json(text()),
            _ => {
                let (file, line) = body.split_at(4);
                let file = &self.file_names[little_endian(file) as usize];
                Id::Line {
                    file,
                    line: little_endian(line),
                }
            }
        }
    }
}

/// How many bytes the id that `packed` starts with takes.
#[inline]
pub(super) fn packed_len(packed: &[u8]) -> usize {
    body_range(packed).end
}

#[inline]
fn write(kind: u8, body: &[u8], out: &mut Vec<u8>) {
    out.push(kind << LENGTH_BITS | body.len().min(LONG) as u8);
    if body.len() >= LONG {
        out.extend_from_slice(&(body.len() as u32).to_le_bytes());
    }
    out.extend_from_slice(body);
}

#[inline]
fn body_range(packed: &[u8]) -> Range<usize> {
    match usize::from(packed[0]) & LONG {
        LONG => 5..5 + little_endian(&packed[1..5]) as usize,
        len => 1..1 + len,
    }
}

/// Reads up to eight bytes.
#[inline]
fn little_endian(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    u64::from_le_bytes(word)
}
