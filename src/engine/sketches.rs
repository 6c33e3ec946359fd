//! Many records at once, which is how the engine takes them.

use super::hits::Hits;
use super::id::Id;
use super::packed::PackedRecord;
use super::record::{Record, RecordInfo, Scope};
use crate::bytes::PackedWords;
use crate::simd::claim_spare_room;

/// Some records that have sketches, in order. A record's *position* is its index among them.
pub(crate) trait Records: Sync {
    fn sketches(&self) -> &Sketches;

    fn info(&self, position: usize) -> RecordInfo<'_>;

    /// The records in between that have an id and no content, in order.
    fn blanks(&self) -> Vec<Blank<'_>> {
        Vec::new()
    }

    /// By position. It is empty if every turn is the usual one.
    fn turns(&self) -> &[Turn] {
        &[]
    }

    /// The hits of the records that are known to hold a reference record.
    fn contained(&self) -> Hits {
        Hits::default()
    }

    fn len(&self) -> usize {
        self.sketches().len()
    }

    #[inline]
    fn get(&self, position: usize) -> Record<'_> {
        let sketches = self.sketches();
        Record {
            info: self.info(position),
            sketch: sketches.get(position),
            shingles: sketches.shingles(position),
        }
    }
}

/// What the engine does with a record in its turn.
///
/// A text with paragraphs takes several turns: an opening, and then one for each paragraph.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Turn {
    /// It is matched, and remembered if that is due.
    Usual,
    /// It is only matched.
    Query,
    /// The usual turn of the whole text. If that has a hit, its paragraphs are passed over.
    Opening { has_other_words: bool },
    /// After the last, a text of which nothing of worth is left is forgotten again.
    Paragraph { is_last: bool },
}

/// A record without content. It matters only where ids are keys.
pub(crate) struct Blank<'a> {
    pub id: Id<'a>,
    pub scope: Scope,
    /// How many records with sketches come before it.
    pub sketched_before: usize,
}

/// The plainest kind of [`Records`].
#[derive(Default)]
pub(crate) struct RecordList<'a> {
    sketches: Sketches,
    infos: Vec<RecordInfo<'a>>,
    pub turns: Vec<Turn>,
}

impl<'a> RecordList<'a> {
    pub(crate) fn push(&mut self, record: Record<'a>) {
        self.sketches.push(record.sketch, record.shingles);
        self.infos.push(record.info);
    }

    /// The records at some positions of `records`.
    pub(crate) fn select(
        records: &'a dyn Records,
        positions: impl IntoIterator<Item = usize>,
    ) -> Self {
        let mut selected = Self::default();
        for position in positions {
            selected.push(records.get(position));
        }
        selected
    }
}

impl<'a> FromIterator<PackedRecord<'a>> for RecordList<'a> {
    fn from_iter<I: IntoIterator<Item = PackedRecord<'a>>>(records: I) -> Self {
        let mut list = Self::default();
        for record in records {
            list.sketches.push_packed(&record);
            list.infos.push(record.info);
        }
        list
    }
}

impl Records for RecordList<'_> {
    fn sketches(&self) -> &Sketches {
        &self.sketches
    }

    fn info(&self, position: usize) -> RecordInfo<'_> {
        self.infos[position]
    }

    fn turns(&self) -> &[Turn] {
        &self.turns
    }
}

/// Sketches of one shape, end to end. For exact verification each also has its shingles.
#[derive(Default)]
pub(crate) struct Sketches {
    len: usize,
    words_each: usize,
    words: Vec<u64>,
    shingles: Vec<u64>,
    /// Where each sketch's shingles end. Empty if there are none.
    shingle_ends: Vec<usize>,
}

impl Sketches {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// All sketches, one after another.
    pub(super) fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline]
    pub(crate) fn get(&self, position: usize) -> &[u64] {
        &self.words[position * self.words_each..][..self.words_each]
    }

    #[inline]
    pub(crate) fn shingles(&self, position: usize) -> &[u64] {
        let Some(&end) = self.shingle_ends.get(position) else {
            return &[];
        };
        let start = if position == 0 {
            0
        } else {
            self.shingle_ends[position - 1]
        };
        &self.shingles[start..end]
    }

    #[inline]
    pub(super) fn push(&mut self, sketch: &[u64], shingles: &[u64]) {
        self.words.extend_from_slice(sketch);
        self.shingles.extend_from_slice(shingles);
        self.finish_push();
    }

    pub(crate) fn push_packed(&mut self, record: &PackedRecord) {
        self.push_words(record.sketch, record.shingles);
    }

    #[inline]
    pub(crate) fn push_words(&mut self, sketch: PackedWords, shingles: PackedWords) {
        self.words.extend(sketch.iter());
        self.shingles.extend(shingles.iter());
        self.finish_push();
    }

    /// Copies one of `other`.
    pub(crate) fn push_from(&mut self, other: &Self, position: usize) {
        self.push(other.get(position), other.shingles(position));
    }

    #[inline]
    fn finish_push(&mut self) {
        if self.len == 0 {
            self.words_each = self.words.len();
        }
        self.len += 1;
        if !self.shingles.is_empty() {
            self.shingle_ends.push(self.shingles.len());
        }
    }

    /// Call it on the thread that is about to push many.
    pub(crate) fn bring_into_cache(&mut self) {
        claim_spare_room(&mut self.words);
    }

    /// Keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        self.words.clear();
        self.shingles.clear();
        self.shingle_ends.clear();
    }
}
