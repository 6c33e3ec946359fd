//! The two numbers that a block keeps for each entry: its id and its key.

/// The number of an entry. The store gives out the lowest free one, so ids stay small.
pub(super) type EntryId = u32;

/// What a block files an entry under: [`KEY_BITS`] bits that its route takes from the sketch.
pub(super) type Key = u32;

/// The bits in which two keys differ, that is, their exclusive or.
pub(super) type KeyDifference = u32;

/// The length of a key.
///
/// The directory packs a posting into 32 bits, and leaves out the bits of the key that its line
/// implies. Each time the directory doubles, ids need one more bit and a line implies one more, so
/// one length of key suits every size. This length leaves room for 32 ids per line.
pub(super) const KEY_BITS: u32 = 27;
pub(super) const KEY_MASK: u32 = (1 << KEY_BITS) - 1;

/// Eight more bits of a hashed key. Only a large directory keeps them, beside its postings.
pub(super) type Check = u8;

/// An entry as one block sees it.
#[derive(Clone, Copy)]
pub(super) struct Posting {
    pub key: Key,
    pub id: EntryId,
}
