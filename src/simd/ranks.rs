//! The table from which MinHash derives the ranks of an element, many at a time.
//!
//! A *rank* is a pseudo-random 16-bit number that places an element in one random order of all
//! elements. Each lane stands for another order. To get its ranks, an element's hash picks a row
//! of the table and scrambles it with its four 16-bit *quarters*:
//!
//! ```text
//! rank[lane] = (row[lane] ^ flip[lane % 4]) + offset[lane % 4]
//! ```
//!
//! The offsets are the quarters of the hash, lowest first, and the flips are the quarters of the
//! hash rotated by one quarter. Without the flips, the ranks of two hashes that pick the same row
//! would rise and fall together from lane to lane.

/// How many ranks an element gets from one table.
pub(crate) const RANK_LANES: usize = 128;

/// The ranks of one element, or the least ranks of a set.
pub(crate) type Ranks = [u16; RANK_LANES];

/// Rows of unscrambled ranks. They are aligned so that no vector load crosses a cache line.
#[repr(align(64))]
pub(crate) struct RankTable {
    rows: [Ranks; Self::ROWS],
    /// The same numbers, by lane.
    #[cfg(target_arch = "x86_64")]
    pub(super) columns: [[u16; Self::ROWS]; RANK_LANES],
}

impl RankTable {
    pub(crate) fn new(rows: [Ranks; Self::ROWS]) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            columns: std::array::from_fn(|lane| std::array::from_fn(|row| rows[row][lane])),
            rows,
        }
    }

    /// This many rows take 16 KiB, which fits the first-level cache.
    pub(crate) const ROWS: usize = 64;

    /// The width of a quarter of a hash, and of a rank.
    pub(super) const QUARTER_BITS: u32 = 16;

    /// The row that `hash` picks.
    #[inline(always)]
    pub(super) fn row_of(&self, hash: u64) -> &Ranks {
        &self.rows[(hash >> 32) as usize % Self::ROWS]
    }

    /// The word whose quarters are the flips of `hash`.
    #[inline(always)]
    pub(super) fn flips_of(hash: u64) -> u64 {
        hash.rotate_left(Self::QUARTER_BITS)
    }
}
