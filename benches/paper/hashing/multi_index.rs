//! Multi-index hashing (MIH) of Norouzi, Punjani and Fleet, and Gog and Venturini's form (GV).
//!
//! Each block of a sketch is stored once, as it is. A search shares the radius among the blocks,
//! looks up every variant of each block of the query within its share, and checks the candidates.
//! Inserts are cheap, but the number of variants grows quickly with the share and the alphabet.

use super::block::{self, Block};
use super::keys::KeyMaker;
use crate::contender::{Contender, PreparedSketch};
use crate::database::Database;
use crate::space::Space;

pub struct MultiIndex {
    database: Database,
    keys: KeyMaker,
    blocks: Vec<Block>,
}

impl MultiIndex {
    pub fn mih(space: Space, radius: usize, block_count: usize) -> Self {
        Self {
            database: Database::new(space, radius),
            keys: KeyMaker::new(space),
            blocks: block::cut(space, block_count),
        }
    }

    /// GV takes just enough blocks that none is searched with more than one error.
    pub fn gv(space: Space, radius: usize) -> Self {
        Self::mih(space, radius, radius / 2 + 1)
    }

    /// The errors to allow in a block, or `None` if it need not be searched.
    ///
    /// The blocks get even shares of radius + 1. A sketch that has at least its share of errors in
    /// every block is beyond the radius, so each block is searched with one error less than that.
    fn max_errors(&self, block_number: usize) -> Option<usize> {
        let total = self.database.radius + 1;
        let mut share = total / self.blocks.len();
        if block_number < total % self.blocks.len() {
            share += 1;
        }
        share.checked_sub(1)
    }
}

impl Contender for MultiIndex {
    fn insert(&mut self, sketch: &PreparedSketch) {
        for block in &mut self.blocks {
            let key = self.keys.key(&sketch.code, &block.positions);
            block.table.insert(key, self.database.next_id());
        }
        self.database.push(&sketch.code);
    }

    fn search(&mut self, query: &PreparedSketch) -> Vec<u32> {
        let mut ids = Vec::new();
        for (number, block) in self.blocks.iter().enumerate() {
            let Some(max_errors) = self.max_errors(number) else {
                continue;
            };
            let look_up = |key| block.table.find(key, &mut ids);
            self.keys
                .for_each_substitution(&query.code, &block.positions, max_errors, look_up);
        }
        ids.retain(|&id| self.database.is_near(id, &query.code));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    fn memory_bytes(&self) -> usize {
        self.database.memory_bytes() + block::memory_bytes(&self.blocks)
    }
}
