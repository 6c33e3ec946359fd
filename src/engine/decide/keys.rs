//! Finds and removes entries by their ids.
//!
//! A *key* is a scope and an id. Where no scope is given, the id counts in every scope.

use super::Engine;
use crate::engine::entries::Address;
use crate::engine::id::Id;
use crate::engine::record::Scope;
#[cfg(feature = "server")]
use crate::engine::time::Timestamp;

impl Engine {
    /// In no particular order.
    #[cfg(feature = "python")]
    pub(crate) fn ids(&self) -> impl Iterator<Item = Id<'_>> {
        let table = &self.entries.table;
        table.addresses().map(|address| table.id(address))
    }

    /// Where ids are keys: the time of each entry with this id that has not expired. It is `None`
    /// for one that has no time.
    #[cfg(feature = "server")]
    pub(crate) fn times_of(&self, id: Id, scope: Option<Scope>) -> Vec<Option<Timestamp>> {
        // A clock that is in doubt cannot say what has expired.
        let earliest = match self.clock() {
            Some(clock) if clock.state().doubt.is_none() => {
                clock.earliest_match(clock.time_for(None))
            }
            _ => Timestamp::EARLIEST,
        };
        let mut times = Vec::new();
        for address in self.entries.with_id(id, scope) {
            let time = self.entries.table.info(address).time;
            if time >= earliest {
                times.push((time != Timestamp::UNDATED).then_some(time));
            }
        }
        times
    }

    /// Forgets every entry with this id, and returns whether there was one.
    pub(crate) fn remove(&mut self, id: Id, scope: Option<Scope>) -> bool {
        self.entries.build_keys();
        let len_before = self.len();
        self.remove_with_id(id, scope);
        self.entries.index.finish_updates();
        self.len() < len_before
    }

    pub(super) fn remove_with_id(&mut self, id: Id, scope: Option<Scope>) {
        // A removal may move other entries, so each is looked up afresh.
        while let Some(address) = self.entries.first_with_id(id, scope) {
            self.forget(address);
        }
    }

    /// Removes one entry, and notes that for the next commit.
    pub(super) fn forget(&mut self, address: Address) {
        if let Some(recorder) = &mut self.recorder {
            recorder.note_removal(self.entries.table.info(address).serial);
        }
        self.entries.remove(address);
    }
}
