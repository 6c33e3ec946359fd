//! The reference records of `--contains`, ready to be looked for inside texts.
//!
//! A shingle that many of them have is *common*, as those of a prompt's template are. All others
//! are *telling*, and only they count towards the share of a record that a text holds.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::MIN_TOKENS;
use super::postings::PostingTable;
use crate::engine::{BufferedId, Id, IdBuffer, Location, SketchSettings};
use crate::sys::Mapped;

/// A reference record's place among all of them.
pub(crate) type ReferenceNumber = u32;

/// How a reference record can be found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Telling {
    /// By a share of its telling shingles.
    ByShare,
    /// It has too few of those, so a text must hold all its tokens, in order.
    Verbatim,
    /// It matches only a text that has the same tokens and no others.
    TooShort,
}

pub(super) struct Reference {
    pub id: BufferedId,
    pub location: Option<Location>,
    /// The first record with the same tokens, which is looked for in its place. Usually itself.
    pub first_alike: ReferenceNumber,
    pub telling: Telling,
    /// In the list of all shingles. Empty unless it is looked for inside texts.
    pub shingles: Range<usize>,
    /// How many different ones it has that tell.
    pub telling_shingles: u32,
}

/// Shingles are well mixed already.
#[derive(Default)]
pub(super) struct Unchanged(u64);

impl Hasher for Unchanged {
    fn write(&mut self, _: &[u8]) {
        unreachable!("the keys are hashes");
    }

    fn write_u64(&mut self, hash: u64) {
        self.0 = hash;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

pub(super) type ByHash<T> = HashMap<u64, T, BuildHasherDefault<Unchanged>>;

pub(super) fn hash_of_all(shingles: &[u64]) -> u64 {
    xxh3_64(bytemuck::cast_slice(shingles))
}

/// A text of fewer tokens than a shingle has one all the same, so one proves nothing.
pub(super) fn min_shingles(settings: SketchSettings) -> usize {
    (MIN_TOKENS + 1).saturating_sub(settings.ngram).max(2)
}

/// It never changes, so all threads search it at once.
pub(crate) struct ReferenceTexts {
    pub(super) settings: SketchSettings,
    pub(super) share: f64,
    /// Of the telling shingles.
    pub(super) table: PostingTable,
    /// Of one shingle of each record that is sought verbatim.
    pub(super) anchors: Option<PostingTable>,
    pub(super) references: Vec<Reference>,
    pub(super) shingles: Mapped<u64>,
    pub(super) ids: IdBuffer,
    pub(super) too_short: ByHash<ReferenceNumber>,
    /// By the input's number.
    pub file_names: BTreeMap<usize, String>,
}

impl ReferenceTexts {
    pub(crate) fn numbers(&self) -> Range<ReferenceNumber> {
        0..self.references.len() as ReferenceNumber
    }

    pub(crate) fn id(&self, number: ReferenceNumber) -> Id<'_> {
        self.ids.get(&self.references[number as usize].id)
    }

    pub(crate) fn location(&self, number: ReferenceNumber) -> Option<Location> {
        self.references[number as usize].location
    }

    pub(crate) fn file_name(&self, number: ReferenceNumber) -> Option<&str> {
        Some(self.file_names.get(&self.location(number)?.input())?)
    }

    /// The record under whose number this one is found.
    pub(crate) fn first_alike(&self, number: ReferenceNumber) -> ReferenceNumber {
        self.references[number as usize].first_alike
    }

    pub(crate) fn telling(&self, number: ReferenceNumber) -> Telling {
        self.references[self.first_alike(number) as usize].telling
    }

    pub(crate) fn memory_usage(&self) -> usize {
        self.table.memory_usage() + size_of_val(&*self.references) + size_of_val(&*self.shingles)
    }

    /// Whether so many of a record's shingles could be enough.
    #[inline]
    pub(super) fn may_hold_share(&self, number: ReferenceNumber, count: usize) -> bool {
        let reaches = |telling: f64| count as f64 / telling >= self.share;
        // Most are a phrase shared by chance, and the first test spares a look at the record.
        if !reaches(min_shingles(self.settings) as f64) {
            return false;
        }
        let reference = &self.references[number as usize];
        reference.telling == Telling::ByShare && reaches(reference.telling_shingles.into())
    }

    /// The record that is too short to be sought, and has just these shingles.
    pub(super) fn too_short_with(&self, shingles: &[u64]) -> Option<ReferenceNumber> {
        if shingles.len() >= min_shingles(self.settings) {
            return None;
        }
        self.too_short.get(&hash_of_all(shingles)).copied()
    }

    /// What a user should hear of the records that are harder to find.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let too_short = format!(
            "have under {} tokens, so they match only a text that is the same as a whole",
            min_shingles(self.settings) + self.settings.ngram - 1
        );
        let verbatim = "have hardly any words that many others lack, so they are found only word \
                        for word and whole, with any template";
        let mut warnings = Vec::new();
        for (kind, fate) in [
            (Telling::TooShort, &*too_short),
            (Telling::Verbatim, verbatim),
        ] {
            let mut numbers = self
                .numbers()
                .filter(|&number| self.telling(number) == kind);
            if let Some(first) = numbers.next() {
                warnings.push(format!(
                    "{} of the {} reference records {fate}; the first is {}",
                    1 + numbers.count(),
                    self.references.len(),
                    self.id(first)
                ));
            }
        }
        warnings
    }
}
