//! A plain array of sketches, and the linear scan over it.
//!
//! Most baselines store only ids, and keep their sketches here to check the distance of candidates.

use crate::space::{Code, Space};

pub struct Database {
    pub space: Space,
    pub radius: usize,
    /// The words in use of every sketch, in the order of their ids.
    words: Vec<u64>,
}

impl Database {
    pub fn new(space: Space, radius: usize) -> Self {
        Self {
            space,
            radius,
            words: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.words.len() / self.space.words()
    }

    /// The id that the next sketch will get.
    pub fn next_id(&self) -> u32 {
        self.len() as u32
    }

    pub fn push(&mut self, code: &Code) {
        self.words.extend_from_slice(&code[..self.space.words()]);
    }

    #[inline(always)]
    pub fn get(&self, id: u32) -> &[u64] {
        let words_per_sketch = self.space.words();
        &self.words[id as usize * words_per_sketch..][..words_per_sketch]
    }

    /// Says whether a stored sketch is within the radius of `query`.
    #[inline(always)]
    pub fn is_near(&self, id: u32, query: &Code) -> bool {
        self.space.distance(self.get(id), query) <= self.radius
    }

    /// Compares `query` with every sketch, and returns the ids of the near ones in rising order.
    pub fn scan(&self, query: &Code) -> Vec<u32> {
        (0..self.next_id())
            .filter(|&id| self.is_near(id, query))
            .collect()
    }

    pub fn memory_bytes(&self) -> usize {
        self.words.len() * size_of::<u64>()
    }
}
