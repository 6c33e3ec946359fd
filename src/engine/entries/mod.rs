//! Everything that is remembered, kept in step.
//!
//! An entry has its sketch in the index and the rest in the entry table. It may also have its id
//! in the key table, and its shingles in the shingle store.

mod keys;
mod packed_id;
mod removed;
mod segment;
mod shingle_store;
mod slots;
mod table;

use std::ops::Range;

use keys::KeyTable;
pub(super) use removed::RemovedEntries;
pub(super) use segment::{Address, EntryInfo, Slot};
use shingle_store::{Extent, ShingleStore};
use table::EntryTable;

use super::id::Id;
use super::packed::Serial;
use super::record::{Record, RecordInfo, Scope};
use super::settings::CheckedSettings;
use crate::Error;
use crate::index::Index;

pub(super) struct Entries {
    /// Changes to it are staged, and the engine finishes them.
    pub index: Index,
    pub table: EntryTable,
    /// The serials of the entries that come from the deduplication's own state.
    pub stored_serials: Range<Serial>,
    /// Built when an entry is first looked for by its id.
    keys: Option<KeyTable>,
    /// Only for exact verification.
    shingles: Option<ShingleStore>,
    /// Only while removals may have to be undone.
    removed: Option<RemovedEntries>,
}

impl Entries {
    pub(super) fn new(settings: &CheckedSettings) -> Result<Self, Error> {
        let given = &settings.given;
        let mut shingles = None;
        if given.verify_exact {
            let folder = given.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
            shingles = Some(ShingleStore::new(folder)?);
        }
        Ok(Self {
            index: Index::new(settings.sketch.shape, settings.radius),
            table: EntryTable::default(),
            stored_serials: Range::default(),
            keys: given.ids_are_keys.then(KeyTable::new),
            shingles,
            removed: None,
        })
    }

    pub(super) fn memory_usage(&self) -> usize {
        let key_bytes = self.key_bytes() * self.table.len() + self.namesake_bytes();
        self.index.memory_usage() + self.table.memory_usage() + key_bytes
    }

    /// What it costs that several scopes have the same ids.
    #[inline]
    pub(super) fn namesake_bytes(&self) -> usize {
        self.keys.as_ref().map_or(0, KeyTable::namesake_bytes)
    }

    /// What one more sketch costs over time, beside its place in the entry table.
    pub(super) fn bytes_per_slot(&self) -> usize {
        self.index.bytes_per_entry() + self.key_bytes()
    }

    fn key_bytes(&self) -> usize {
        if self.has_keys() {
            KeyTable::BYTES_PER_ENTRY
        } else {
            0
        }
    }

    /// Adds the newest entry. It shares the slot `twin`, if one already holds its sketch.
    #[inline]
    pub(super) fn insert(
        &mut self,
        record: &Record,
        twin: Option<Slot>,
        serial: Serial,
        is_copy: bool,
    ) -> Result<Slot, Error> {
        // The only step that can fail comes first.
        let shingles = match &mut self.shingles {
            Some(store) => store.add(record.shingles)?,
            None => Extent::default(),
        };
        let RecordInfo {
            id,
            time,
            scope,
            location,
        } = record.info;
        let slot = twin.unwrap_or_else(|| Slot(self.index.stage_insert(record.sketch)));
        let info = EntryInfo {
            time: time.unwrap_or_default(),
            scope,
            serial,
            location,
            is_copy,
            shingles,
        };
        self.table.push(slot, &info, id);
        if let Some(keys) = &mut self.keys {
            keys.insert(id, scope, slot);
        }
        Ok(slot)
    }

    /// Other entries' addresses may change.
    #[inline]
    pub(super) fn remove(&mut self, address: Address) {
        self.keep_for_undo(address);
        if let Some(store) = &mut self.shingles {
            store.remove(self.table.info(address).shingles);
        }
        if let Some(keys) = &mut self.keys {
            let scope = self.table.info(address).scope;
            keys.remove(self.table.id(address), scope, self.table.slot(address));
        }
        let slot = self.table.remove(address);
        if !self.table.is_used(slot) {
            self.index.stage_remove(slot.0);
        }
    }

    /// Makes an entry the newest, with new information.
    pub(super) fn renew(&mut self, address: Address, info: &EntryInfo) {
        self.keep_for_undo(address);
        self.table.renew(address, info);
    }

    pub(super) fn sketch(&self, address: Address) -> &[u64] {
        self.index.sketch(self.table.slot(address).0)
    }

    /// Empty unless verification is exact.
    pub(super) fn shingles(&self, info: &EntryInfo) -> Result<Vec<u64>, Error> {
        match &self.shingles {
            Some(store) => store.read(info.shingles),
            None => Ok(Vec::new()),
        }
    }

    /// Whether another entry has the same sketch.
    pub(super) fn has_twin(&self, address: Address) -> bool {
        self.table
            .entries_in(self.table.slot(address))
            .nth(1)
            .is_some()
    }

    /// The record that would make this entry, with `info` in place of its own.
    pub(super) fn to_record<'a>(
        &'a self,
        address: Address,
        info: &EntryInfo,
        shingles: &'a [u64],
    ) -> Record<'a> {
        let info = RecordInfo {
            id: self.table.id(address),
            time: Some(info.time),
            scope: info.scope,
            location: info.location,
        };
        Record {
            info,
            sketch: self.sketch(address),
            shingles,
        }
    }

    pub(super) fn has_keys(&self) -> bool {
        self.keys.is_some()
    }

    /// Builds the key table, unless it is there.
    pub(super) fn build_keys(&mut self) {
        if self.has_keys() {
            return;
        }
        let mut keys = KeyTable::new();
        for address in self.table.addresses() {
            let scope = self.table.info(address).scope;
            keys.insert(self.table.id(address), scope, self.table.slot(address));
        }
        self.keys = Some(keys);
    }

    /// The entries with an id, in one scope or else in any. It finds none without a key table.
    pub(super) fn with_id(&self, id: Id, scope: Option<Scope>) -> impl Iterator<Item = Address> {
        self.keys
            .iter()
            .flat_map(move |keys| keys.candidates(id, scope))
            .flat_map(|slot| self.table.entries_in(slot))
            .filter(move |&address| self.table.id(address).key() == id.key())
            .filter(move |&address| {
                scope.is_none_or(|scope| scope == self.table.info(address).scope)
            })
    }

    pub(super) fn first_with_id(&self, id: Id, scope: Option<Scope>) -> Option<Address> {
        self.with_id(id, scope).next()
    }
}
