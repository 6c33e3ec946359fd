//! The engine's answers.

use std::ops::Range;

use super::id::{BufferedId, Id, IdBuffer};
use super::record::Location;

/// The entry that a record matches: its original.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hit<'a> {
    pub id: Id<'a>,
    pub distance: u32,
    pub similarity: f64,
    /// The original's location, if the engine keeps locations and the original is of this job.
    pub location: Option<Location>,
    /// Whether ids are keys and the entry is under the record's own.
    pub is_own_key: bool,
    /// Whether the entry was in the state before this deduplication began, or is of a group of
    /// changes that has been confirmed.
    pub is_stored: bool,
}

/// The hits of some records, each under its record's position. They outlive changes to the engine.
#[derive(Default)]
pub(crate) struct Hits {
    list: Vec<OwnedHit>,
    ids: IdBuffer,
}

struct OwnedHit {
    position: usize,
    id: BufferedId,
    distance: u32,
    similarity: f64,
    location: Option<Location>,
    is_own_key: bool,
    is_stored: bool,
}

impl Hits {
    pub(crate) fn push(&mut self, position: usize, hit: Hit) {
        let Hit {
            id,
            distance,
            similarity,
            location,
            is_own_key,
            is_stored,
        } = hit;
        let id = self.ids.push(id);
        self.list.push(OwnedHit {
            position,
            id,
            distance,
            similarity,
            location,
            is_own_key,
            is_stored,
        });
    }

    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    /// The hit that was pushed after `number` others.
    pub(crate) fn nth(&self, number: usize) -> Hit<'_> {
        let owned = &self.list[number];
        Hit {
            id: self.ids.get(&owned.id),
            distance: owned.distance,
            similarity: owned.similarity,
            location: owned.location,
            is_own_key: owned.is_own_key,
            is_stored: owned.is_stored,
        }
    }

    /// Each hit, with its record's position.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Hit<'_>)> {
        self.list
            .iter()
            .enumerate()
            .map(|(number, owned)| (owned.position, self.nth(number)))
    }

    /// For hits that are in the order of their positions.
    pub(crate) fn has_any_of(&self, positions: Range<usize>) -> bool {
        let first = self
            .list
            .partition_point(|owned| owned.position < positions.start);
        self.list
            .get(first)
            .is_some_and(|owned| owned.position < positions.end)
    }

    /// For each of `count` records, whether it has a hit.
    pub(crate) fn by_position(&self, count: usize) -> Vec<bool> {
        let mut has_hit = vec![false; count];
        for owned in &self.list {
            has_hit[owned.position] = true;
        }
        has_hit
    }

    pub(crate) fn sort_by_position(&mut self) {
        self.list.sort_unstable_by_key(|owned| owned.position);
    }
}
