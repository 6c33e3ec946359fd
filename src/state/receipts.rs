//! Receipts: what a daemon has answered, stored so that it can give the same answers again.
//!
//! They are committed with the changes that they tell of. To a state they are only bytes. All that
//! were ever stored form one sequence, of which the newest part is kept.

use std::ops::Range;

use crate::bytes::{ByteReader, put_word};

/// The part of a step that adds receipts.
pub(super) struct AddedReceipts<'a> {
    /// The part of the sequence that is kept after the step.
    pub kept: Range<u64>,
    /// Whole receipts, which end where `kept` does.
    pub bytes: &'a [u8],
}

impl<'a> AddedReceipts<'a> {
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        put_word(out, self.kept.start);
        put_word(out, self.kept.end);
        put_word(out, self.bytes.len() as u64);
        out.extend_from_slice(self.bytes);
    }

    pub(super) fn read(payload: &mut ByteReader<'a>) -> Option<Self> {
        let kept = payload.word()?..payload.word()?;
        let len = usize::try_from(payload.word()?).ok()?;
        Some(Self {
            kept,
            bytes: payload.bytes(len)?,
        })
    }
}
