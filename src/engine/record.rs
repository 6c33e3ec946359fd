//! What the engine is told of a record.

use std::num::NonZeroU64;

use super::id::Id;
use super::time::Timestamp;
use crate::simd::hash::mix;

/// A record with its sketch. The engine never sees its text.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub info: RecordInfo<'a>,
    pub sketch: &'a [u64],
    /// Empty unless verification is exact.
    pub shingles: &'a [u64],
}

/// What is known of a record beside its content.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RecordInfo<'a> {
    pub id: Id<'a>,
    pub time: Option<Timestamp>,
    pub scope: Scope,
    /// `None` for a record that is not from a file. A state does not store it.
    pub location: Option<Location>,
}

/// Records match only within one scope. This is the hash of its name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Scope(pub(super) u64);

impl Scope {
    /// The scope of all records that name none.
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn named(name: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64(name).max(1))
    }

    /// The scope of the paragraphs of this one's records, so that they never meet whole records.
    /// States store it.
    #[inline]
    pub(crate) fn of_paragraphs(self) -> Self {
        const TAG: u64 = u64::from_le_bytes(*b"paragrph");
        Self(mix(self.0 ^ TAG).max(1))
    }
}

/// Where a record is among a job's inputs: an input's number and a line. Locations sort in input
/// order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Location(NonZeroU64);

impl Location {
    const LINE_BITS: u32 = 40;

    /// Lines count from one.
    #[inline]
    pub(crate) fn new(input: usize, line: u64) -> Self {
        Self::from_word((input as u64) << Self::LINE_BITS | line).expect("lines count from one")
    }

    pub(crate) fn input(self) -> usize {
        (self.to_word() >> Self::LINE_BITS) as usize
    }

    pub(crate) fn line(self) -> u64 {
        self.to_word() % (1 << Self::LINE_BITS)
    }

    /// Never zero.
    #[inline]
    pub(crate) fn to_word(self) -> u64 {
        self.0.get()
    }

    #[inline]
    pub(crate) fn from_word(word: u64) -> Option<Self> {
        NonZeroU64::new(word).map(Self)
    }
}
