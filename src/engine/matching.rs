//! Which of the entries near a record is its match. Nothing here changes an entry.

use std::cell::OnceCell;

use super::clock::Clock;
use super::entries::{Address, Entries, Slot};
use super::hits::Hit;
use super::record::{Record, RecordInfo};
use super::settings::CheckedSettings;
use super::shingle_set::ShingleSet;
use crate::Error;
use crate::index::Neighbor;
use crate::simd::dispatch;

/// A sketch in the index that is within the radius of a record's.
#[derive(Clone, Copy)]
pub(super) struct NearSlot {
    pub distance: u32,
    pub slot: Slot,
}

impl From<&Neighbor> for NearSlot {
    fn from(neighbor: &Neighbor) -> Self {
        Self {
            distance: neighbor.distance,
            slot: Slot(neighbor.id),
        }
    }
}

/// The entry that a record matches. It is valid until the entries change.
#[derive(Clone, Copy)]
pub(super) struct MatchedEntry {
    pub address: Address,
    distance: u32,
    similarity: f64,
    is_own_key: bool,
}

impl MatchedEntry {
    pub(super) fn to_hit(self, entries: &Entries) -> Hit<'_> {
        let info = entries.table.info(self.address);
        Hit {
            id: entries.table.id(self.address),
            distance: self.distance,
            similarity: self.similarity,
            location: info.location,
            is_own_key: self.is_own_key,
            is_stored: entries.stored_serials.contains(&info.serial),
        }
    }
}

/// Compares one record with entries.
pub(super) struct Matcher<'a> {
    settings: &'a CheckedSettings,
    entries: &'a Entries,
    clock: Option<&'a Clock>,
    record: &'a Record<'a>,
    /// Making a set of the record's shingles waits until a comparison needs them.
    shingle_set: OnceCell<ShingleSet>,
}

impl<'a> Matcher<'a> {
    #[inline]
    pub(super) fn new(
        settings: &'a CheckedSettings,
        entries: &'a Entries,
        clock: Option<&'a Clock>,
        record: &'a Record<'a>,
    ) -> Self {
        Self {
            settings,
            entries,
            clock,
            record,
            shingle_set: OnceCell::new(),
        }
    }

    /// The nearest entry in `near` that the record may match, and the oldest of equals.
    #[inline]
    pub(super) fn best_of(&self, near: &[NearSlot]) -> Result<Option<MatchedEntry>, Error> {
        self.best_among(near, |_| true)
    }

    /// What the record's `own` entry is a copy of, if it was remembered as a duplicate.
    pub(super) fn original_of(
        &self,
        own: MatchedEntry,
        near: &[NearSlot],
    ) -> Result<Option<MatchedEntry>, Error> {
        let is_copy = |address| self.entries.table.info(address).is_copy;
        if !is_copy(own.address) {
            return Ok(None);
        }
        // A refresh may have made the original the newer of the two.
        self.best_among(near, |address| address < own.address || !is_copy(address))
    }

    #[inline]
    fn best_among(
        &self,
        near: &[NearSlot],
        is_eligible: impl Fn(Address) -> bool,
    ) -> Result<Option<MatchedEntry>, Error> {
        let mut best: Option<MatchedEntry> = None;
        for &NearSlot { distance, slot } in near {
            // These come oldest first, so once one is no better than the best, none is.
            for address in self.entries.table.entries_in(slot) {
                if best.is_some_and(|best| (best.distance, best.address) <= (distance, address)) {
                    break;
                }
                // A query leaves the entry under the record's key in place. It is no original.
                if self.settings.given.ids_are_keys && self.is_own_key(address) {
                    continue;
                }
                if !is_eligible(address) {
                    continue;
                }
                if let Some(similarity) = self.similarity(address, distance)? {
                    best = Some(MatchedEntry {
                        address,
                        distance,
                        similarity,
                        is_own_key: false,
                    });
                }
            }
        }
        Ok(best)
    }

    /// An entry under the record's own key that it matches.
    pub(super) fn own_entry(&self) -> Result<Option<MatchedEntry>, Error> {
        let shape = self.settings.sketch.shape;
        let RecordInfo { id, scope, .. } = self.record.info;
        for address in self.entries.with_id(id, Some(scope)) {
            let stored = self.entries.sketch(address);
            let distance = dispatch!(|kernels| shape.distance(kernels, self.record.sketch, stored));
            if distance <= self.settings.radius
                && let Some(similarity) = self.similarity(address, distance)?
            {
                return Ok(Some(MatchedEntry {
                    address,
                    distance,
                    similarity,
                    is_own_key: true,
                }));
            }
        }
        Ok(None)
    }

    fn is_own_key(&self, address: Address) -> bool {
        self.entries.table.id(address).key() == self.record.info.id.key()
    }

    /// `None` if the entry is of another scope, is too old for the record, or fails verification.
    fn similarity(&self, address: Address, distance: u32) -> Result<Option<f64>, Error> {
        let entry = self.entries.table.info(address);
        if entry.scope != self.record.info.scope {
            return Ok(None);
        }
        if let Some(clock) = self.clock
            && entry.time < clock.earliest_match(clock.time_for(self.record.info.time))
        {
            return Ok(None);
        }
        if !self.settings.given.verify_exact {
            return Ok(Some(self.settings.sketch.similarity(distance)));
        }
        let exact = self.jaccard(self.entries.shingles(&entry)?);
        Ok((exact >= self.settings.given.threshold).then_some(exact))
    }

    fn jaccard(&self, stored: Vec<u64>) -> f64 {
        // Exact copies are common, and need no sets.
        if stored == self.record.shingles {
            return 1.0;
        }
        let own = self
            .shingle_set
            .get_or_init(|| ShingleSet::new(self.record.shingles));
        own.jaccard(&ShingleSet::new(&stored))
    }
}
