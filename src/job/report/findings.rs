//! What the report collects while a job runs, in bounded memory.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use crate::dedup::Status;
use crate::engine::{Hit, Id, Location, RecordInfo, Records};
use crate::pipeline::{Batch, Ground};
use crate::simd::hash::mix;

/// Pairs are sampled in bands of similarity that are this many hundredths wide.
pub(super) const BAND_WIDTH: i32 = 5;
const PAIRS_PER_BAND: usize = 3;
pub(super) const FILES_SHOWN: usize = 200;
const GROUPS_SHOWN: usize = 10;
const PASSAGES_SHOWN: usize = 12;

/// A record whose text can be read again, if it has a location. One from a state has none.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct NamedRecord {
    pub location: Option<Location>,
    pub id: String,
}

pub(super) struct Pair {
    pub copy: NamedRecord,
    pub original: NamedRecord,
    pub similarity: f64,
}

/// A part of a record's text that was found in a reference record or in an earlier one.
pub(super) struct Passage {
    pub pair: Pair,
    /// In the text of the pair's copy.
    pub characters: Range<usize>,
}

/// Keeps the items whose keys have the lowest hashes. That is a fair sample, and the same in every
/// run.
pub(super) struct Sample<T>(BTreeMap<u64, T>);

impl<T> Default for Sample<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> Sample<T> {
    fn offer(&mut self, key: u64, max_len: usize, make: impl FnOnce() -> T) {
        let hash = mix(key);
        let is_below_last = self
            .0
            .last_key_value()
            .is_some_and(|(&last, _)| hash < last);
        if self.0.len() < max_len || is_below_last {
            self.0.entry(hash).or_insert_with(make);
        }
        if self.0.len() > max_len {
            self.0.pop_last();
        }
    }

    pub(super) fn items(&self) -> impl Iterator<Item = &T> {
        self.0.values()
    }
}

impl Pair {
    fn new(copy: RecordInfo, hit: Hit) -> Self {
        let named = |location, id: Id| NamedRecord {
            location,
            id: id.to_string(),
        };
        Self {
            copy: named(copy.location, copy.id),
            original: named(hit.location, hit.id),
            similarity: hit.similarity,
        }
    }
}

/// An original, and how many duplicates name it.
pub(super) struct Group {
    pub original: NamedRecord,
    pub duplicates: u64,
}

pub(super) struct FileCounts {
    pub name: String,
    pub records: u64,
    pub duplicates: u64,
}

pub(in crate::job) struct Findings {
    /// By the input's number.
    pub(super) files: BTreeMap<usize, FileCounts>,
    /// Duplicates by hundredths of similarity.
    pub(super) histogram: BTreeMap<i32, u64>,
    /// The same by the distance between the sketches.
    pub(super) by_distance: BTreeMap<u32, u64>,
    /// By band.
    pub(super) samples: BTreeMap<i32, Sample<Pair>>,
    /// No two are of the same reference record.
    pub(super) contained: Sample<Passage>,
    pub(super) cuts: Sample<Passage>,
    group_sizes: HashMap<NamedRecord, u64>,
    /// With more groups than this, the smaller half is forgotten.
    max_groups: usize,
}

impl Findings {
    /// It takes up to about a tenth of the job's `memory_limit`.
    pub(in crate::job) fn new(memory_limit: u64) -> Self {
        const BYTES_PER_GROUP: u64 = 200;

        Self {
            files: BTreeMap::new(),
            histogram: BTreeMap::new(),
            by_distance: BTreeMap::new(),
            samples: BTreeMap::new(),
            contained: Sample::default(),
            cuts: Sample::default(),
            group_sizes: HashMap::new(),
            max_groups: (memory_limit / 10 / BYTES_PER_GROUP).clamp(1 << 13, 1 << 20) as usize,
        }
    }

    pub(in crate::job) fn clear(&mut self) {
        *self = Self {
            max_groups: self.max_groups,
            ..Self::new(0)
        };
    }

    pub(in crate::job) fn add(&mut self, batch: &Batch) {
        let file = self
            .files
            .entry(batch.input.number)
            .or_insert_with(|| FileCounts {
                name: batch.input.name.clone(),
                records: 0,
                duplicates: 0,
            });
        let passed = batch.records.count_unsketched(Status::NoDocument);
        file.records += batch.records.all.len() as u64 - passed;
        file.duplicates += batch.hits().len() as u64;
        for (position, hit) in batch.hits().iter() {
            let copy = batch.info(position);
            match batch.ground(position) {
                Ground::Near => self.add_duplicate(copy, hit),
                Ground::Contains(found) => {
                    self.contained
                        .offer(found.reference.into(), PASSAGES_SHOWN, || Passage {
                            pair: Pair::new(copy, hit),
                            characters: found.characters.clone(),
                        });
                }
                Ground::Scraps => self.add_to_group(hit),
            }
        }
        for (_, paragraph, hit) in batch.cuts() {
            let location = batch.location(paragraph.position);
            let key = mix(location.to_word()) ^ paragraph.characters.start as u64;
            self.cuts.offer(key, PASSAGES_SHOWN, || Passage {
                pair: Pair::new(batch.info(paragraph.position), hit),
                characters: paragraph.characters.clone(),
            });
        }
    }

    fn add_duplicate(&mut self, copy: RecordInfo, hit: Hit) {
        // The small addition keeps 0.8 from counting as 0.79.
        let percent = (hit.similarity * 100.0 + 1e-6).floor() as i32;
        *self.histogram.entry(percent).or_default() += 1;
        *self.by_distance.entry(hit.distance).or_default() += 1;

        let sample = self
            .samples
            .entry(percent.div_euclid(BAND_WIDTH))
            .or_default();
        if let (Some(location), Some(_)) = (copy.location, hit.location) {
            sample.offer(location.to_word(), PAIRS_PER_BAND, || Pair::new(copy, hit));
        }

        self.add_to_group(hit);
    }

    fn add_to_group(&mut self, hit: Hit) {
        let original = NamedRecord {
            location: hit.location,
            id: hit.id.to_string(),
        };
        *self.group_sizes.entry(original).or_default() += 1;
        if self.group_sizes.len() > self.max_groups {
            let larger = self.largest_groups(self.max_groups / 2).into_iter();
            self.group_sizes = larger
                .map(|group| (group.original, group.duplicates))
                .collect();
        }
    }

    fn largest_groups(&self, count: usize) -> Vec<Group> {
        let mut sizes: Vec<_> = self.group_sizes.iter().collect();
        sizes.sort_unstable_by_key(|&(original, &duplicates)| (Reverse(duplicates), original));
        let largest = sizes.into_iter().take(count);
        largest
            .map(|(original, &duplicates)| Group {
                original: original.clone(),
                duplicates,
            })
            .collect()
    }

    pub(super) fn groups_shown(&self) -> Vec<Group> {
        self.largest_groups(GROUPS_SHOWN)
    }

    /// Where the records are whose texts the page shows.
    pub(super) fn locations_shown(&self) -> BTreeSet<Location> {
        let mut locations = BTreeSet::new();
        for pair in self.samples.values().flat_map(Sample::items) {
            locations.extend(pair.copy.location);
            locations.extend(pair.original.location);
        }
        for Passage { pair, .. } in self.contained.items().chain(self.cuts.items()) {
            locations.extend(pair.copy.location);
            locations.extend(pair.original.location);
        }
        for group in self.groups_shown() {
            locations.extend(group.original.location);
        }
        locations
    }
}
