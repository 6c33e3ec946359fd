//! A hash table with linear probing, from fingerprints to ids. A fingerprint may have many ids.
//!
//! A table is a slice of slots. Its length is a power of two and it is never more than half full,
//! so every probe ends at an empty slot.

use bytemuck::{Pod, Zeroable};

/// A fingerprint in the high half, and an id plus one in the low half. Zero is an empty slot.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Slot {
    bits: u64,
}

impl Slot {
    const EMPTY: Self = Self { bits: 0 };

    #[inline(always)]
    fn new(fingerprint: u32, id: u32) -> Self {
        let bits = (u64::from(fingerprint) << u32::BITS) | (u64::from(id) + 1);
        Self { bits }
    }

    #[inline(always)]
    fn is_empty(self) -> bool {
        self.bits == 0
    }

    #[inline(always)]
    fn fingerprint(self) -> u32 {
        (self.bits >> u32::BITS) as u32
    }

    /// An empty slot gives `u32::MAX`, which is no entry's id.
    #[inline(always)]
    fn id(self) -> u32 {
        (self.bits as u32).wrapping_sub(1)
    }
}

/// The position where the probe for a fingerprint starts.
#[inline(always)]
pub fn home(table: &[Slot], fingerprint: u32) -> usize {
    ((u64::from(fingerprint) * table.len() as u64) >> u32::BITS) as usize
}

#[inline(always)]
pub fn insert(table: &mut [Slot], fingerprint: u32, id: u32) {
    let mut position = home(table, fingerprint);
    while !table[position].is_empty() {
        position = next(table, position);
    }
    table[position] = Slot::new(fingerprint, id);
}

/// Appends every id that is stored under `fingerprint` to `ids`.
#[inline(always)]
pub fn find(table: &[Slot], fingerprint: u32, ids: &mut Vec<u32>) {
    let mut position = home(table, fingerprint);
    loop {
        let slot = table[position];
        if slot.is_empty() {
            return;
        }
        if slot.fingerprint() == fingerprint {
            ids.push(slot.id());
        }
        position = next(table, position);
    }
}

/// Removes an entry, which must be in the table.
#[inline(always)]
pub fn remove(table: &mut [Slot], fingerprint: u32, id: u32) {
    let mut hole = home(table, fingerprint);
    while table[hole].id() != id {
        hole = next(table, hole);
    }

    // A probe stops at an empty slot, so a hole would hide the entries that were pushed past it.
    // Each of those moves back into the hole, and leaves a new one behind.
    let mut position = next(table, hole);
    while !table[position].is_empty() {
        let slot = table[position];
        let steps_from_home = steps(table, home(table, slot.fingerprint()), position);
        let steps_from_hole = steps(table, hole, position);
        if steps_from_home >= steps_from_hole {
            table[hole] = slot;
            hole = position;
        }
        position = next(table, position);
    }
    table[hole] = Slot::EMPTY;
}

/// The position after `position`. The end of the table wraps around to its start.
#[inline(always)]
fn next(table: &[Slot], position: usize) -> usize {
    (position + 1) & (table.len() - 1)
}

/// The number of calls of [`next`] that lead from one position to another.
#[inline(always)]
fn steps(table: &[Slot], from: usize, to: usize) -> usize {
    to.wrapping_sub(from) & (table.len() - 1)
}
