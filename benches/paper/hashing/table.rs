//! A hash table from a key to a list of ids.

use rustc_hash::FxHashMap;

/// Links are numbered from one, which leaves zero to mark the end of a list.
const END_OF_LIST: u32 = 0;

struct Link {
    id: u32,
    /// The number of the next link in the same list.
    next: u32,
}

/// All lists are chained through one array, so that a key needs no allocation of its own.
#[derive(Default)]
pub struct Table {
    /// The number of the first link in each key's list.
    heads: FxHashMap<u64, u32>,
    links: Vec<Link>,
}

impl Table {
    pub fn insert(&mut self, key: u64, id: u32) {
        let new_head = self.links.len() as u32 + 1;
        let next = self.heads.insert(key, new_head).unwrap_or(END_OF_LIST);
        self.links.push(Link { id, next });
    }

    /// Appends every id that is stored under `key` to `ids`.
    pub fn find(&self, key: u64, ids: &mut Vec<u32>) {
        let mut number = self.heads.get(&key).copied().unwrap_or(END_OF_LIST);
        while let Some(link) = self.link(number) {
            ids.push(link.id);
            number = link.next;
        }
    }

    /// [`END_OF_LIST`] wraps around to a position out of bounds, so the bounds check detects it.
    fn link(&self, number: u32) -> Option<&Link> {
        self.links.get((number as usize).wrapping_sub(1))
    }

    pub fn memory_bytes(&self) -> usize {
        // The hash map has a control byte beside each key and value.
        const MAP_SLOT_BYTES: usize = size_of::<(u64, u32)>() + 1;

        // The capacity that the map reports is seven eighths of its slots.
        let map_slots = self.heads.capacity() * 8 / 7;
        map_slots * MAP_SLOT_BYTES + self.links.len() * size_of::<Link>()
    }
}
