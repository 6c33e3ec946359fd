//! The fixed random numbers with which MinHash ranks elements at one group of positions.
//!
//! The ranks of an element are not independent, but spread evenly over their range. Each element
//! of a small set then wins about as many positions as any other, and the estimate varies less.
//!
//! The kernel scrambles every fourth lane with the same quarters of the element's hash, so the
//! spreading is done among the lanes of such a *class*. The range of ranks is cut into equal
//! *strata*, and in every row each lane of a class has its rank in another stratum.

use crate::simd::hash::random;
use crate::simd::{RANK_LANES, RankTable, Ranks};

/// There is one class of lanes for each quarter of a hash.
const CLASSES: usize = 4;
const LANES_PER_CLASS: usize = RANK_LANES / CLASSES;
const RANK_VALUES: usize = 1 << u16::BITS;
const STRATUM_LEN: usize = RANK_VALUES / LANES_PER_CLASS;

/// The random numbers for [`RANK_LANES`] consecutive positions of a sketch.
pub(super) struct PositionGroup {
    pub rank_table: RankTable,
    /// An odd number for each lane, which turns the winning rank into a symbol.
    multipliers: [u16; RANK_LANES],
}

impl PositionGroup {
    /// Stored sketches depend on the order in which this draws its numbers.
    pub(super) fn new(group_number: u64) -> Self {
        let mut stream = RandomStream {
            stream: group_number,
            next_index: 0,
        };
        let mut rows = [[0; RANK_LANES]; RankTable::ROWS];
        for row in &mut rows {
            draw_one_rank_per_stratum(row, &mut stream);
            shuffle_within_classes(row, &mut stream);
        }
        let multipliers = std::array::from_fn(|_| stream.next_below(RANK_VALUES) as u16 | 1);
        Self {
            rank_table: RankTable::new(rows),
            multipliers,
        }
    }

    /// Hashes the winning rank of a lane to a byte.
    ///
    /// A winning rank tends to be small, so its own bits would not be evenly distributed. The high
    /// byte of the product depends on all of them.
    #[inline(always)]
    pub(super) fn symbol_of_rank(&self, lane: usize, rank: u16) -> u8 {
        let product = rank.wrapping_mul(self.multipliers[lane]);
        (product >> 8) as u8
    }
}

/// Gives the first lane of each class a rank in the first stratum, the second lane one in the
/// second stratum, and so on.
fn draw_one_rank_per_stratum(row: &mut Ranks, stream: &mut RandomStream) {
    for (lane, rank) in row.iter_mut().enumerate() {
        let stratum = lane / CLASSES;
        *rank = (stratum * STRATUM_LEN + stream.next_below(STRATUM_LEN)) as u16;
    }
}

/// Does a Fisher-Yates shuffle of the lanes of each class.
fn shuffle_within_classes(row: &mut Ranks, stream: &mut RandomStream) {
    for lane in CLASSES..RANK_LANES {
        let class = lane % CLASSES;
        let index_in_class = lane / CLASSES;
        let other_index = stream.next_below(index_in_class + 1);
        row.swap(lane, other_index * CLASSES + class);
    }
}

/// Reads the numbers of a fixed pseudo-random sequence one after another.
struct RandomStream {
    stream: u64,
    next_index: u64,
}

impl RandomStream {
    fn next_below(&mut self, bound: usize) -> usize {
        // Only 32 bits are used, so that the result does not depend on the width of `usize`.
        let number = random(self.stream, self.next_index) as u32;
        self.next_index += 1;
        number as usize % bound
    }
}
