//! From a slot of the index to the entries that have its sketch.
//!
//! Entries with identical sketches are *twins* and share a slot, so that the index never holds a
//! long list of equals. Most slots have one entry.

use std::collections::BTreeSet;

use super::segment::{Address, Slot};

#[derive(Default)]
pub(super) struct SlotMap {
    /// By slot, its oldest entry or [`Address::NOWHERE`].
    oldest: Vec<Address>,
    /// All other entries.
    twins: BTreeSet<(Slot, Address)>,
}

impl SlotMap {
    /// What a twin costs in a B-tree that is half full.
    const BYTES_PER_TWIN: usize = 32;

    #[inline]
    pub(super) fn memory_usage(&self, entry_count: usize) -> usize {
        size_of::<Address>() * entry_count + Self::BYTES_PER_TWIN * self.twins.len()
    }

    /// Every slot that has ever had an entry.
    pub(super) fn slots(&self) -> impl Iterator<Item = Slot> {
        (0..self.oldest.len() as u32).map(Slot)
    }

    #[inline]
    pub(super) fn oldest_in(&self, slot: Slot) -> Option<Address> {
        let oldest = *self.oldest.get(slot.0 as usize)?;
        (oldest != Address::NOWHERE).then_some(oldest)
    }

    /// A slot's entries, oldest first.
    #[inline]
    pub(super) fn entries_in(&self, slot: Slot) -> impl Iterator<Item = Address> {
        // The twins are looked up only if the caller goes on past the oldest, which is rare.
        let twins = std::iter::once(slot).flat_map(|slot| self.twins_in(slot));
        self.oldest_in(slot).into_iter().chain(twins)
    }

    #[inline]
    fn twins_in(&self, slot: Slot) -> impl Iterator<Item = Address> {
        let all_addresses = (slot, Address::FIRST)..(slot, Address::NOWHERE);
        self.twins.range(all_addresses).map(|&(_, address)| address)
    }

    #[inline]
    pub(super) fn add_newest(&mut self, slot: Slot, address: Address) {
        let number = slot.0 as usize;
        if number >= self.oldest.len() {
            self.oldest.resize(number + 1, Address::NOWHERE);
        }
        if self.oldest[number] == Address::NOWHERE {
            self.oldest[number] = address;
        } else {
            self.twins.insert((slot, address));
        }
    }

    /// For an entry that may be older than others in its slot.
    pub(super) fn add(&mut self, slot: Slot, address: Address) {
        match self.oldest_in(slot) {
            Some(oldest) if address < oldest => {
                self.oldest[slot.0 as usize] = address;
                self.twins.insert((slot, oldest));
            }
            _ => self.add_newest(slot, address),
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, slot: Slot, address: Address) {
        if self.oldest_in(slot) != Some(address) {
            self.twins.remove(&(slot, address));
            return;
        }
        let next_oldest = self.twins_in(slot).next();
        if let Some(twin) = next_oldest {
            self.twins.remove(&(slot, twin));
        }
        self.oldest[slot.0 as usize] = next_oldest.unwrap_or(Address::NOWHERE);
    }

    pub(super) fn relocate(&mut self, slot: Slot, from: Address, to: Address) {
        if self.twins.remove(&(slot, from)) {
            self.twins.insert((slot, to));
        } else {
            self.oldest[slot.0 as usize] = to;
        }
    }
}
