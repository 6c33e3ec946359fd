//! Collects the reference records of `--contains`, and works out which of their shingles tell.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::sync::atomic::{AtomicU32, Ordering};

use super::postings::{Posting, PostingTable};
use super::references::{
    ByHash, Reference, ReferenceNumber, ReferenceTexts, Telling, hash_of_all, min_shingles,
};
use crate::Error;
use crate::engine::{IdBuffer, Records, SketchSettings};
use crate::sys::Mapped;

/// A shingle is common if more records than this have it. Fewer may be one item in several forms.
const MAX_SHARERS: usize = 8;
/// In a small set it is also common if at least this many have it, and they are over half.
const MIN_SHARERS: usize = 3;
/// Templates show in a sample of this many records, and their shingles then need no postings.
const SAMPLE_LEN: usize = 512;

pub(crate) struct ReferenceTextsBuilder {
    settings: SketchSettings,
    references: Vec<Reference>,
    ids: IdBuffer,
    shingles: Mapped<u64>,
    by_all_shingles: ByHash<ReferenceNumber>,
    file_names: BTreeMap<usize, String>,
}

impl ReferenceTextsBuilder {
    pub(crate) fn new(settings: SketchSettings) -> Self {
        Self {
            settings,
            references: Vec::new(),
            ids: IdBuffer::default(),
            shingles: Mapped::in_huge_pages(),
            by_all_shingles: ByHash::default(),
            file_names: BTreeMap::new(),
        }
    }

    /// The most bytes that [`Self::finish`] will take.
    pub(crate) fn memory_needed(&self) -> usize {
        /// Its hash, its posting, and its part of the posting table.
        const BYTES_PER_SHINGLE: usize = 30;
        const BYTES_PER_RECORD: usize = 120;
        self.shingles.len() * BYTES_PER_SHINGLE + self.references.len() * BYTES_PER_RECORD
    }

    /// Names the input that has this number in the records' locations.
    pub(crate) fn name_file(&mut self, number: usize, name: &str) {
        self.file_names.entry(number).or_insert_with(|| name.into());
    }

    /// The records must have their shingles.
    pub(crate) fn add(&mut self, records: &dyn Records) -> Result<(), Error> {
        for position in 0..records.len() {
            let record = records.get(position);
            let number = self.references.len() as ReferenceNumber;
            let is_short = record.shingles.len() < min_shingles(self.settings);
            let start = self.shingles.len();
            let first_alike = match self.by_all_shingles.entry(hash_of_all(record.shingles)) {
                Entry::Occupied(first) => *first.get(),
                Entry::Vacant(place) => *place.insert(number),
            };
            if first_alike == number && !is_short {
                self.shingles
                    .extend_from_bytes(bytemuck::cast_slice(record.shingles));
            }
            self.references.push(Reference {
                id: self.ids.push(record.info.id),
                location: record.info.location,
                first_alike,
                telling: if is_short {
                    Telling::TooShort
                } else {
                    Telling::ByShare
                },
                shingles: start..self.shingles.len(),
                telling_shingles: 0,
            });
        }
        let size = self.shingles.len().max(self.references.len());
        match u32::try_from(size + 1) {
            Ok(_) => Ok(()),
            Err(_) => Err(Error::invalid(
                "the reference set",
                "under 2^32 tokens",
                size,
            )),
        }
    }

    /// `share` is how much of a record a text must hold. It works on rayon's threads.
    pub(crate) fn finish(mut self, share: f64) -> ReferenceTexts {
        let sought: Vec<ReferenceNumber> = (0..)
            .zip(&self.references)
            .filter(|(_, reference)| !reference.shingles.is_empty())
            .map(|(number, _)| number)
            .collect();
        let max_sharers = (sought.len() / 2).clamp(MIN_SHARERS - 1, MAX_SHARERS);

        let mut common = ByHash::default();
        let step = sought.len() / SAMPLE_LEN;
        if step > 1 {
            let sample: Vec<_> = sought.iter().copied().step_by(step).collect();
            self.build_table(&sample, max_sharers, &mut common);
            for sharers in common.values_mut() {
                *sharers *= step;
            }
        }
        let (table, telling_counts) = self.build_table(&sought, max_sharers, &mut common);
        let anchors = self.choose_ways(&sought, &telling_counts, &common);

        let references = &self.references;
        self.by_all_shingles
            .retain(|_, number| references[*number as usize].telling == Telling::TooShort);
        self.by_all_shingles.shrink_to_fit();
        ReferenceTexts {
            settings: self.settings,
            share,
            table,
            anchors,
            references: self.references,
            ids: self.ids,
            shingles: self.shingles,
            too_short: self.by_all_shingles,
            file_names: self.file_names,
        }
    }

    /// The table of some records' telling shingles, and how many of those each record has. Shingles
    /// that turn out to be common are added to `common`, with the number of records that have them.
    fn build_table(
        &self,
        numbers: &[ReferenceNumber],
        max_sharers: usize,
        common: &mut ByHash<usize>,
    ) -> (PostingTable, Vec<AtomicU32>) {
        let postings_of = |number: ReferenceNumber| {
            let all = self.postings_of(number);
            all.filter(|posting| !common.contains_key(&posting.hash))
        };
        let mut counts: Vec<AtomicU32> = self.references.iter().map(|_| 0.into()).collect();
        for &number in numbers {
            counts[number as usize] = AtomicU32::new(postings_of(number).count() as u32);
        }
        let withdraw = |posting: &mut Posting| {
            counts[posting.reference as usize].fetch_sub(1, Ordering::Relaxed);
            posting.withdraw();
        };
        let sift = |same: &mut [Posting]| {
            let of_each_record = same.chunk_by(|one, next| one.reference == next.reference);
            let sharers = of_each_record.count();
            let is_common = sharers > max_sharers;
            // A record that repeats a shingle keeps one posting of it.
            let kept_of_each = if is_common { 0 } else { 1 };
            for of_one in same.chunk_by_mut(|one, next| one.reference == next.reference) {
                of_one[kept_of_each..].iter_mut().for_each(withdraw);
            }
            is_common.then_some((same[0].hash, sharers))
        };
        let postings = numbers.iter().flat_map(|&number| postings_of(number));
        let (table, newly_common) = PostingTable::new(postings, sift);
        common.extend(newly_common);
        (table, counts)
    }

    #[inline]
    fn postings_of(&self, number: ReferenceNumber) -> impl Iterator<Item = Posting> + Clone {
        let shingles = &self.shingles[self.references[number as usize].shingles.clone()];
        shingles
            .iter()
            .enumerate()
            .map(move |(position, &hash)| Posting {
                hash,
                reference: number,
                position: position as u32,
            })
    }

    /// Settles how each record is sought. Returns the table of those that are sought verbatim, if
    /// there are any. In it each has one posting, for its rarest shingle.
    fn choose_ways(
        &mut self,
        sought: &[ReferenceNumber],
        telling_counts: &[AtomicU32],
        common: &ByHash<usize>,
    ) -> Option<PostingTable> {
        let mut anchors = Vec::new();
        for &number in sought {
            let count = telling_counts[number as usize].load(Ordering::Relaxed);
            self.references[number as usize].telling_shingles = count;
            if (count as usize) < min_shingles(self.settings) {
                self.references[number as usize].telling = Telling::Verbatim;
                let postings = self.postings_of(number);
                anchors.extend(postings.min_by_key(|posting| common.get(&posting.hash)));
            }
        }
        let keep_all = |_: &mut [Posting]| None::<()>;
        (!anchors.is_empty()).then(|| PostingTable::new(anchors.into_iter(), keep_all).0)
    }
}
