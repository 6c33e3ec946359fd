//! HmSearch of Zhang, Qin, Wang, Sun and Lu, in its two forms HSV and HSD.
//!
//! It cuts sketches into (radius + 3) / 2 blocks. With that many, a sketch within the radius has a
//! block without errors, or two blocks with one error each. An insert stores the variants of each
//! block that cover one error, so a search needs few look-ups, at a high price in memory.

use super::block::{self, Block};
use super::keys::KeyMaker;
use crate::contender::{Contender, PreparedSketch};
use crate::database::Database;
use crate::space::Space;

#[derive(Clone, Copy)]
pub enum StoredVariants {
    /// HSV stores each block as it is, and with each symbol replaced by every other. A search
    /// looks up the query's blocks as they are.
    Substitutions,
    /// HSD stores each block with each symbol deleted. A search looks up the same variants of the
    /// query's blocks.
    Deletions,
}

impl StoredVariants {
    /// Says whether a sketch that a search found this many times may be within the radius.
    fn is_candidate(self, hits: usize) -> bool {
        match self {
            // A block without errors gives one hit, so a single hit rules nothing out.
            Self::Substitutions => true,
            // A block without errors gives a hit for each of its symbols, and a block with one
            // error gives one hit. So the authors' enhanced filter comes down to a count.
            Self::Deletions => hits > 1,
        }
    }
}

pub struct HmSearch {
    database: Database,
    keys: KeyMaker,
    blocks: Vec<Block>,
    variants: StoredVariants,
}

impl HmSearch {
    pub fn new(space: Space, radius: usize, variants: StoredVariants) -> Self {
        Self {
            database: Database::new(space, radius),
            keys: KeyMaker::new(space),
            blocks: block::cut(space, (radius + 3) / 2),
            variants,
        }
    }

    /// Returns an id for each match of a key, so an id may be there many times.
    fn find_hits(&self, query: &PreparedSketch) -> Vec<u32> {
        let mut hits = Vec::new();
        for block in &self.blocks {
            match self.variants {
                StoredVariants::Substitutions => {
                    let key = self.keys.key(&query.code, &block.positions);
                    block.table.find(key, &mut hits);
                }
                StoredVariants::Deletions => {
                    for key in self.keys.deletions(&query.code, &block.positions) {
                        block.table.find(key, &mut hits);
                    }
                }
            }
        }
        hits
    }
}

impl Contender for HmSearch {
    fn insert(&mut self, sketch: &PreparedSketch) {
        const MAX_CHANGES: usize = 1;

        let code = &sketch.code;
        let id = self.database.next_id();
        let mut variant_keys = Vec::new();
        for block in &mut self.blocks {
            match self.variants {
                StoredVariants::Substitutions => {
                    let collect = |key| variant_keys.push(key);
                    self.keys
                        .for_each_substitution(code, &block.positions, MAX_CHANGES, collect);
                }
                StoredVariants::Deletions => {
                    variant_keys.extend(self.keys.deletions(code, &block.positions));
                }
            }
            for key in variant_keys.drain(..) {
                block.table.insert(key, id);
            }
        }
        self.database.push(code);
    }

    fn search(&mut self, query: &PreparedSketch) -> Vec<u32> {
        let mut hits = self.find_hits(query);
        hits.sort_unstable();

        let mut ids = Vec::new();
        for hits_of_id in hits.chunk_by(|left, right| left == right) {
            let id = hits_of_id[0];
            let is_candidate = self.variants.is_candidate(hits_of_id.len());
            if is_candidate && self.database.is_near(id, &query.code) {
                ids.push(id);
            }
        }
        ids
    }

    fn memory_bytes(&self) -> usize {
        self.database.memory_bytes() + block::memory_bytes(&self.blocks)
    }
}
