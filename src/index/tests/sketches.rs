//! Seeded sketches for the tests, and the slow search that the index is compared with.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::index::Neighbor;
use crate::index::posting::EntryId;
use crate::{Shape, Sketch};

/// A sketch with one symbol in each byte.
pub(super) type PlainSymbols = Vec<u8>;

/// Draws sketches: uniform ones, or mostly near a few *centres*, so that crowds form.
pub(super) struct SketchGenerator {
    pub rng: Rng,
    pub shape: Shape,
    pub centres: Vec<PlainSymbols>,
}

impl SketchGenerator {
    pub fn new(shape: Shape, centre_count: usize, seed: u64) -> Self {
        let mut generator = Self {
            rng: Rng::with_seed(seed),
            shape,
            centres: Vec::new(),
        };
        for _ in 0..centre_count {
            let centre = generator.uniform();
            generator.centres.push(centre);
        }
        generator
    }

    pub fn one_in(&mut self, chances: u8) -> bool {
        self.rng.u8(..chances) == 0
    }

    fn symbol(&mut self) -> u8 {
        self.rng.u8(..=self.shape.largest_symbol())
    }

    fn uniform(&mut self) -> PlainSymbols {
        (0..self.shape.symbols()).map(|_| self.symbol()).collect()
    }

    /// Overwrites up to `max_edits` symbols.
    pub fn edit(&mut self, mut symbols: PlainSymbols, max_edits: usize) -> PlainSymbols {
        for _ in 0..self.rng.usize(..=max_edits) {
            let position = self.rng.usize(..symbols.len());
            symbols[position] = self.symbol();
        }
        symbols
    }

    pub fn draw(&mut self) -> PlainSymbols {
        let Some(centre) = self.rng.choice(&self.centres).cloned() else {
            return self.uniform();
        };
        if self.one_in(20) {
            // Exact copies are what fills a bucket.
            centre
        } else if self.one_in(8) {
            self.uniform()
        } else {
            self.edit(centre, self.shape.symbols() / 2)
        }
    }

    pub fn pack(&self, symbols: &[u8]) -> Sketch {
        Sketch::new(symbols, self.shape.bits()).unwrap()
    }
}

/// The entries that an index should hold.
#[derive(Default)]
pub(super) struct ModelIndex {
    pub entries: BTreeMap<EntryId, PlainSymbols>,
}

impl ModelIndex {
    pub fn search(&self, query: &[u8], radius: u32) -> Vec<Neighbor> {
        let mut found = Vec::new();
        for (&id, symbols) in &self.entries {
            let pairs = query.iter().zip(symbols);
            let distance = pairs.filter(|(left, right)| left != right).count() as u32;
            if distance <= radius {
                found.push(Neighbor { distance, id });
            }
        }
        found.sort();
        found
    }
}
