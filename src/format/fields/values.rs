//! The values of the wanted fields in one record.
//!
//! A field whose name matches a path only in another letter case is a fallback. It never replaces
//! an exact match. Two such fields for one path are *ambiguous*, and neither is used.

use std::ops::Range;

use super::path_set::{PathMatch, PathSet};

/// How the bytes of a value are to be read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum ValueKind {
    /// The field is there, but it holds nothing.
    #[default]
    Null,
    /// A string, without quotes or escapes.
    Text,
    /// Any other value, written as JSON.
    Json,
}

/// The value of one field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value<'a> {
    pub kind: ValueKind,
    pub bytes: &'a [u8],
}

/// A value as a range of [`FieldValues::bytes`].
#[derive(Default)]
struct StoredValue {
    kind: ValueKind,
    range: Range<usize>,
}

/// The values found in one record. It is cleared and used again for the next.
pub(crate) struct FieldValues {
    /// The values, end to end. A format may decode straight into this and then call
    /// [`FieldValues::commit`].
    pub(in crate::format) bytes: Vec<u8>,
    /// Indexed by path number. Only the entries in `found` belong to the current record.
    by_path: [StoredValue; PathSet::CAPACITY],
    found: PathSet,
    /// The part of `found` that was found only in another letter case.
    other_case: PathSet,
    /// The part of `other_case` that was found more than once.
    ambiguous: PathSet,
}

impl Default for FieldValues {
    fn default() -> Self {
        Self {
            bytes: Vec::new(),
            by_path: std::array::from_fn(|_| StoredValue::default()),
            found: PathSet::EMPTY,
            other_case: PathSet::EMPTY,
            ambiguous: PathSet::EMPTY,
        }
    }
}

impl FieldValues {
    /// Reserves enough memory that the records of a chunk rarely make the buffer grow.
    pub(in crate::format) fn for_chunk(chunk: &[u8]) -> Self {
        /// Few records are larger than this.
        const LARGE_RECORD: usize = 64 << 10;
        /// The kernel that decodes strings writes a whole SIMD vector at a time.
        const VECTOR_SLACK: usize = 64;

        Self {
            bytes: Vec::with_capacity(chunk.len().min(LARGE_RECORD) + VECTOR_SLACK),
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(in crate::format) fn clear(&mut self) {
        self.bytes.clear();
        self.found = PathSet::EMPTY;
        self.other_case = PathSet::EMPTY;
        self.ambiguous = PathSet::EMPTY;
    }

    /// Makes `self.bytes[start..]` the value of the paths that end at a field.
    #[inline(always)]
    pub(in crate::format) fn commit(&mut self, matched: PathMatch, kind: ValueKind, start: usize) {
        let fallbacks = matched.other_case.without(self.found_exactly());
        let stored = matched.exact | fallbacks;
        for number in stored.numbers() {
            let range = start..self.bytes.len();
            self.by_path[number] = StoredValue { kind, range };
        }
        let repeated = fallbacks & self.other_case;
        self.ambiguous = (self.ambiguous | repeated).without(matched.exact);
        self.other_case = (self.other_case | fallbacks).without(matched.exact);
        self.found |= stored;
    }

    /// Makes a copy of `bytes` the value of the paths that end at a field.
    pub(in crate::format) fn push(&mut self, matched: PathMatch, kind: ValueKind, bytes: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        self.commit(matched, kind, start);
    }

    /// The value of a path that was found.
    #[inline(always)]
    pub(super) fn get(&self, number: usize) -> Value<'_> {
        let stored = &self.by_path[number];
        Value {
            kind: stored.kind,
            bytes: &self.bytes[stored.range.clone()],
        }
    }

    #[inline(always)]
    pub(super) fn has_any(&self, paths: PathSet) -> bool {
        self.found.overlaps(paths)
    }

    /// Those of `paths` that were found and are not ambiguous.
    #[inline(always)]
    pub(super) fn usable(&self, paths: PathSet) -> PathSet {
        (paths & self.found).without(self.ambiguous)
    }

    /// Chooses at most one of `candidates`: the first that was found exactly, or else the only one
    /// that was found in another letter case.
    #[inline(always)]
    pub(super) fn best_path(&self, candidates: PathSet) -> PathSet {
        let exact = candidates & self.found_exactly();
        let fallbacks = candidates & self.other_case;
        if exact.is_empty() && fallbacks.has_exactly_one() {
            fallbacks.without(self.ambiguous)
        } else {
            exact.only_lowest()
        }
    }

    /// The value of the path that [`FieldValues::best_path`] chooses.
    #[inline(always)]
    pub(super) fn best_value(&self, candidates: PathSet) -> Option<Value<'_>> {
        let number = self.best_path(candidates).numbers().next()?;
        Some(self.get(number))
    }

    #[inline(always)]
    fn found_exactly(&self) -> PathSet {
        self.found.without(self.other_case)
    }
}
