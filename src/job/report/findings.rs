//! What the report collects while a job runs, in bounded memory.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::dedup::Status;
use crate::engine::{Hit, Location, RecordInfo, Records};
use crate::pipeline::Batch;
use crate::simd::hash::mix;

/// Pairs are sampled in bands of similarity that are this many hundredths wide.
pub(super) const BAND_WIDTH: i32 = 5;
const PAIRS_PER_BAND: usize = 3;
const GROUPS_SHOWN: usize = 10;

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
    /// By band, the pairs whose locations have the lowest hashes, under those hashes. That is a
    /// fair sample, and the same in every run.
    pub(super) samples: BTreeMap<i32, BTreeMap<u64, Pair>>,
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
            samples: BTreeMap::new(),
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
            self.add_duplicate(batch.info(position), hit);
        }
    }

    fn add_duplicate(&mut self, copy: RecordInfo, hit: Hit) {
        // The small addition keeps 0.8 from counting as 0.79.
        let percent = (hit.similarity * 100.0 + 1e-6).floor() as i32;
        *self.histogram.entry(percent).or_default() += 1;

        let original = NamedRecord {
            location: hit.location,
            id: hit.id.to_string(),
        };
        let sample = self
            .samples
            .entry(percent.div_euclid(BAND_WIDTH))
            .or_default();
        if let (Some(location), Some(_)) = (copy.location, original.location) {
            let hash = mix(location.to_word());
            let is_below_last = sample
                .last_key_value()
                .is_some_and(|(&last, _)| hash < last);
            if sample.len() < PAIRS_PER_BAND || is_below_last {
                let copy = NamedRecord {
                    location: copy.location,
                    id: copy.id.to_string(),
                };
                let pair = Pair {
                    copy,
                    original: original.clone(),
                    similarity: hit.similarity,
                };
                sample.insert(hash, pair);
            }
            if sample.len() > PAIRS_PER_BAND {
                sample.pop_last();
            }
        }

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
        for pair in self.samples.values().flat_map(BTreeMap::values) {
            locations.extend(pair.copy.location);
            locations.extend(pair.original.location);
        }
        for group in self.groups_shown() {
            locations.extend(group.original.location);
        }
        locations
    }
}
