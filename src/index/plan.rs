//! Chooses the blocks, their radii and their keys, by the cost model.
//!
//! If the radii plus one each add up to more than the search radius, a match is within the radius
//! of some block. More is true (the cycle lemma): going round from some block, every run of
//! blocks has fewer errors than its radii plus one each. So a trie need not stop at the end of
//! its block. It goes on through the whole sketch, with a budget of errors that grows by block.

use super::cost;
use super::key::{Digit, KEY_BITS, KeyRule};
use super::route::Route;
use crate::sketch::Shape;

/// A block with no errors and fewer bits than this does better to look on into the next block.
const HASHED_BITS: u32 = 22;

pub(super) struct Plan {
    pub routes: Vec<Route>,
    /// A linear scan is cheaper for fewer entries than this.
    pub scan_below: usize,
}

/// The sketch cut into blocks. The first ones take what does not divide evenly.
#[derive(Clone, Copy)]
struct Partition {
    shape: Shape,
    radius: usize,
    blocks: usize,
}

/// One way to make a block's key.
struct KeyChoice {
    digits: Vec<Digit>,
    entropy: u32,
}

impl KeyChoice {
    fn cost(&self, shape: Shape, entries: f64) -> f64 {
        cost::search(shape, &self.digits, self.entropy, entries)
    }
}

impl Partition {
    fn share(self, total: usize, block: usize) -> usize {
        total / self.blocks + usize::from(block < total % self.blocks)
    }

    fn len(self, block: usize) -> usize {
        self.share(self.shape.symbols(), block)
    }

    fn start(self, block: usize) -> usize {
        let symbols = self.shape.symbols();
        block * (symbols / self.blocks) + block.min(symbols % self.blocks)
    }

    /// The errors allowed up to each symbol, going round from the start of `block`.
    fn budgets(self, block: usize) -> impl Iterator<Item = u32> {
        let mut allowance = 0;
        (block..block + self.blocks).flat_map(move |next| {
            allowance += self.share(self.radius + 1, next % self.blocks) as u32;
            std::iter::repeat_n(allowance - 1, self.len(next % self.blocks))
        })
    }

    /// Takes `own` bits of each symbol of the block, and `later` bits of each after it.
    fn digits(self, block: usize, own: u32, later: u32) -> KeyChoice {
        let mut choice = KeyChoice {
            digits: Vec::new(),
            entropy: 0,
        };
        for (offset, budget) in self.budgets(block).enumerate() {
            let wanted = if offset < self.len(block) { own } else { later };
            let bits = wanted.min(KEY_BITS - choice.entropy);
            if bits == 0 {
                break;
            }
            let position = (self.start(block) + offset) % self.shape.symbols();
            choice.digits.push(Digit {
                position,
                bits,
                budget,
            });
            choice.entropy += bits;
        }
        choice
    }

    fn best_key(self, block: usize, entries: f64) -> KeyChoice {
        let (bits, len) = (self.shape.bits(), self.len(block) as u32);
        if self.share(self.radius + 1, block) == 1 && len * bits >= HASHED_BITS {
            return KeyChoice {
                digits: Vec::new(),
                entropy: KEY_BITS.min(len * bits),
            };
        }
        // Narrower digits than these leave bits of the key to the looser budgets further on.
        let own = (KEY_BITS / len).clamp(1, bits)..=KEY_BITS.div_ceil(len).min(bits);
        let widths = own.flat_map(|own| (1..=bits).map(move |later| (own, later)));
        let choices = widths.map(|(own, later)| self.digits(block, own, later));
        let costed = choices.map(|choice| (choice.cost(self.shape, entries), choice));
        costed
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("there is a width")
            .1
    }

    /// The blocks are of three kinds at most, so one of each is costed.
    fn cost(self, entries: f64) -> f64 {
        let mut edges = [
            0,
            self.shape.symbols() % self.blocks,
            (self.radius + 1) % self.blocks,
            self.blocks,
        ];
        edges.sort_unstable();
        let kinds = edges
            .windows(2)
            .filter(|kind| kind[0] < kind[1])
            .map(|kind| {
                let search = self.best_key(kind[0], entries).cost(self.shape, entries);
                (kind[1] - kind[0]) as f64 * (search + cost::UPDATE)
            });
        kinds.sum()
    }

    fn route(self, block: usize, key: KeyChoice) -> Route {
        let start = self.start(block);
        let (rule, consumed) = if key.digits.is_empty() {
            let hashed = self.len(block).min(64 / self.shape.lane_bits());
            (KeyRule::hashed(self.shape, start, hashed), hashed)
        } else {
            (KeyRule::Digits(key.digits), 0)
        };
        let budgets: Vec<u32> = self.budgets(block).skip(consumed).collect();
        Route::new(self.shape, rule, start + consumed, &budgets)
    }
}

impl Plan {
    /// `blocks` must be at most the number of symbols, and at most `radius` plus one.
    pub(super) fn new(shape: Shape, radius: u32, blocks: Option<usize>, entries: usize) -> Self {
        let (radius, entries) = (radius as usize, entries as f64);
        let partition = |blocks| Partition {
            shape,
            radius,
            blocks,
        };
        let counts = blocks.map_or(1..=shape.symbols().min(radius + 1), |blocks| {
            blocks..=blocks
        });
        let costed = counts.map(|blocks| (partition(blocks).cost(entries), blocks));
        let best = partition(
            costed
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(1, |best| best.1),
        );

        let keys: Vec<_> = (0..best.blocks)
            .map(|block| best.best_key(block, entries))
            .collect();
        let tries_win = |&entries: &usize| {
            let tries: f64 = keys.iter().map(|key| key.cost(shape, entries as f64)).sum();
            tries < cost::scan(shape, entries as f64)
        };
        let scan_below = (0..31).map(|power| 1 << power).find(tries_win);
        if scan_below.is_none() && blocks.is_none() {
            return Self {
                routes: Vec::new(),
                scan_below: usize::MAX,
            };
        }
        let routes = keys
            .into_iter()
            .enumerate()
            .map(|(block, key)| best.route(block, key));
        Self {
            routes: routes.collect(),
            scan_below: scan_below.unwrap_or(usize::MAX),
        }
    }
}
