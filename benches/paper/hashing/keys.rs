//! Computes the hash keys of a block and of its variants.
//!
//! Each symbol at each position has a random word, and a block's key is the XOR of the words of its
//! symbols. This is Zobrist hashing. Changing one symbol takes two XORs, however long the block is.

use std::ops::Range;

use crate::space::{Code, Space};

const SEED: u64 = 1;
/// This symbol is beyond every alphabet, and stands for a symbol that was deleted.
const DELETED: usize = Space::FULL.alphabet_size();

pub struct KeyMaker {
    space: Space,
    /// The random words, by position and then by symbol.
    words: Vec<[u64; DELETED + 1]>,
}

impl KeyMaker {
    pub fn new(space: Space) -> Self {
        let mut rng = fastrand::Rng::with_seed(SEED);
        let mut words = Vec::with_capacity(space.len);
        for _ in 0..space.len {
            words.push(std::array::from_fn(|_| rng.u64(..)));
        }
        Self { space, words }
    }

    /// The random word of the symbol that `code` has at `position`.
    fn word(&self, code: &Code, position: usize) -> u64 {
        self.words[position][self.space.symbol(code, position)]
    }

    /// The key of a block as it is.
    pub fn key(&self, code: &Code, block: &Range<usize>) -> u64 {
        let mut key = 0;
        for position in block.clone() {
            key ^= self.word(code, position);
        }
        key
    }

    /// The keys of a block with each of its symbols deleted in turn.
    pub fn deletions(&self, code: &Code, block: &Range<usize>) -> impl Iterator<Item = u64> {
        let key = self.key(code, block);
        block
            .clone()
            .map(move |position| key ^ self.word(code, position) ^ self.words[position][DELETED])
    }

    /// Calls `visit` with the key of a block, and with that of each variant that has up to
    /// `max_changes` of its symbols replaced by others.
    pub fn for_each_substitution(
        &self,
        code: &Code,
        block: &Range<usize>,
        max_changes: usize,
        mut visit: impl FnMut(u64),
    ) {
        let key = self.key(code, block);
        self.substitute(code, key, block.clone(), max_changes, &mut visit);
    }

    /// Visits `key` and then makes further changes. Each change is to the right of the one before,
    /// so no variant is visited twice.
    fn substitute(
        &self,
        code: &Code,
        key: u64,
        open_positions: Range<usize>,
        changes_left: usize,
        visit: &mut impl FnMut(u64),
    ) {
        visit(key);
        if changes_left == 0 {
            return;
        }
        for position in open_positions.clone() {
            let own_word = self.word(code, position);
            for &other_word in &self.words[position][..self.space.alphabet_size()] {
                if other_word == own_word {
                    continue;
                }
                let changed_key = key ^ own_word ^ other_word;
                let later_positions = position + 1..open_positions.end;
                self.substitute(code, changed_key, later_positions, changes_left - 1, visit);
            }
        }
    }
}
