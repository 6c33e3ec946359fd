//! Cuts a sketch into a given number of blocks, and finds the best key for each.
//!
//! The blocks share out the symbols, and they share out the search radius plus one. A block's part
//! of the latter is its *share*. A match has fewer errors than all shares together, so it has fewer
//! than its share in some block. A block's own radius is therefore its share less one.
//!
//! The cycle lemma says more. There is a block such that, going round from it, every run of blocks
//! has fewer errors than the run's shares together. So a route need not stop at the end of its
//! block. It goes on through the whole sketch, and its limit on errors rises by each block's share.

use std::iter;

use super::cost;
use super::levels::trie_levels;
use crate::index::posting::KEY_BITS;
use crate::index::route::{BlockRoute, KeyDigit, KeyRule, PathSymbols, SymbolRun};
use crate::sketch::Shape;

/// A block with fewer bits than this filters too weakly by itself. Even if it allows no error, it
/// does better with digits, which can reach on into the next block.
const MIN_BITS_TO_HASH: u32 = 22;

/// One way to make a block's key.
pub(super) struct KeyChoice {
    /// This is empty if the key is a hash.
    digits: Vec<KeyDigit>,
    /// The key takes 2 to this power different values.
    entropy_bits: u32,
}

impl KeyChoice {
    pub fn search_cost(&self, shape: Shape, index_len: f64) -> f64 {
        cost::search_block(shape, &self.digits, self.entropy_bits, index_len)
    }
}

/// How many bits a key takes from each symbol.
#[derive(Clone, Copy)]
struct DigitWidths {
    in_block: u32,
    after_block: u32,
}

/// A sketch cut into blocks. The first blocks take what does not divide evenly.
#[derive(Clone, Copy)]
pub(super) struct BlockLayout {
    shape: Shape,
    /// The search radius plus one.
    total_shares: usize,
    pub block_count: usize,
}

impl BlockLayout {
    pub fn new(shape: Shape, radius: u32, block_count: usize) -> Self {
        Self {
            shape,
            total_shares: radius as usize + 1,
            block_count,
        }
    }

    /// What falls to `block` when `total` is divided among the blocks.
    fn part_of(self, total: usize, block: usize) -> usize {
        let takes_extra = block < total % self.block_count;
        total / self.block_count + usize::from(takes_extra)
    }

    fn share(self, block: usize) -> u32 {
        self.part_of(self.total_shares, block) as u32
    }

    fn symbol_count(self, block: usize) -> usize {
        self.part_of(self.shape.symbols(), block)
    }

    fn first_symbol(self, block: usize) -> usize {
        let symbols = self.shape.symbols();
        let extras_before = block.min(symbols % self.block_count);
        block * (symbols / self.block_count) + extras_before
    }

    /// The errors allowed up to and including each symbol, going round from `first_block`.
    fn error_limits(self, first_block: usize) -> impl Iterator<Item = u32> {
        let mut shares_so_far = 0;
        (0..self.block_count).flat_map(move |step| {
            let block = (first_block + step) % self.block_count;
            shares_so_far += self.share(block);
            iter::repeat_n(shares_so_far - 1, self.symbol_count(block))
        })
    }

    /// Takes a digit from each symbol, from the start of `block` until the key is full.
    fn key_of_digits(self, block: usize, widths: DigitWidths) -> KeyChoice {
        let mut digits = Vec::new();
        let mut used_bits = 0;
        for (offset, max_errors) in self.error_limits(block).enumerate() {
            if used_bits == KEY_BITS {
                break;
            }
            let width = if offset < self.symbol_count(block) {
                widths.in_block
            } else {
                widths.after_block
            };
            let bits = width.min(KEY_BITS - used_bits);
            digits.push(KeyDigit {
                position: (self.first_symbol(block) + offset) % self.shape.symbols(),
                bits,
                max_errors,
            });
            used_bits += bits;
        }
        KeyChoice {
            digits,
            entropy_bits: used_bits,
        }
    }

    pub fn best_key(self, block: usize, index_len: f64) -> KeyChoice {
        let symbol_mask = self.shape.bits();
        let symbol_count = self.symbol_count(block) as u32;
        let block_bits = symbol_count * symbol_mask;
        let allows_no_error = self.share(block) == 1;
        if allows_no_error && block_bits >= MIN_BITS_TO_HASH {
            return KeyChoice {
                digits: Vec::new(),
                entropy_bits: block_bits.min(KEY_BITS),
            };
        }

        // The block's own digits should about fill the key. Narrower ones would leave more of it
        // to the later symbols, where more errors are allowed.
        let narrowest = (KEY_BITS / symbol_count).clamp(1, symbol_mask);
        let widest = KEY_BITS.div_ceil(symbol_count).min(symbol_mask);
        let all_widths = (narrowest..=widest).flat_map(|in_block| {
            (1..=symbol_mask).map(move |after_block| DigitWidths {
                in_block,
                after_block,
            })
        });
        let keys = all_widths.map(|widths| self.key_of_digits(block, widths));
        cost::cheapest(keys, |key| key.search_cost(self.shape, index_len))
    }

    /// The cost of one search and one update, over all blocks.
    pub fn cost(self, index_len: f64) -> f64 {
        // A block may have an extra symbol and it may have an extra share. That makes at most three
        // runs of like blocks, and only the first block of each run needs to be costed.
        let blocks_with_extra_symbol = self.shape.symbols() % self.block_count;
        let blocks_with_extra_share = self.total_shares % self.block_count;
        let run_ends = [
            blocks_with_extra_symbol.min(blocks_with_extra_share),
            blocks_with_extra_symbol.max(blocks_with_extra_share),
            self.block_count,
        ];
        let mut total = 0.0;
        let mut run_start = 0;
        for run_end in run_ends {
            if run_start < run_end {
                let key = self.best_key(run_start, index_len);
                let block_cost = key.search_cost(self.shape, index_len) + cost::UPDATE_BLOCK;
                total += (run_end - run_start) as f64 * block_cost;
            }
            run_start = run_end;
        }
        total
    }

    pub fn route(self, block: usize, key: KeyChoice) -> BlockRoute {
        let first_symbol = self.first_symbol(block);
        // A hash stands for its symbols, so the path skips them. A digit is only a part of its
        // symbol, so the path reads that symbol again in full.
        let mut hashed_count = 0;
        let key_rule = if key.digits.is_empty() {
            let max_len = SymbolRun::max_len(self.shape);
            hashed_count = self.symbol_count(block).min(max_len);
            KeyRule::Hashed(SymbolRun::new(self.shape, first_symbol, hashed_count))
        } else {
            KeyRule::of_digits(self.shape, key.digits)
        };

        let error_limits: Vec<u32> = self.error_limits(block).skip(hashed_count).collect();
        let symbols = PathSymbols {
            first: first_symbol + hashed_count,
            count: error_limits.len(),
        };
        let levels = trie_levels(self.shape, key_rule.digits(), &error_limits);
        BlockRoute::new(self.shape, key_rule, symbols, levels)
    }
}
