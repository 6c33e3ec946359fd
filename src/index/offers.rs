//! The queries of a round, from their search until their verdicts.
//!
//! Most queries become entries, and visiting their lines a second time would double the cache
//! misses. So each query is *offered*: it gets its id and enters the store before the search, and a
//! block that finds next to nothing for it *places* its posting on the same visit. The engine then
//! gives each offer its *turn*, and either *accepts* it or declines it.
//!
//! | | Placed | Not placed |
//! |---|---|---|
//! | Accepted | Nothing is left to do | The posting is inserted |
//! | Declined | The posting is removed | Nothing is left to do |
//!
//! A copy has its original's keys, so it is not placed where the two agree, and costs little more.

use std::ops::Range;

use super::posting::EntryId;
use crate::simd::set_bits;

/// The most queries in a round.
pub(super) const MAX_ROUND_LEN: usize = 2048;

const WORD_BITS: usize = u64::BITS as usize;

/// A set of positions in a round.
#[derive(Clone, Copy, Default)]
pub(super) struct Positions([u64; MAX_ROUND_LEN / WORD_BITS]);

impl Positions {
    pub const ALL: Self = Self([u64::MAX; _]);

    fn within(range: Range<usize>) -> Self {
        let below = |end: usize, word: usize| match end.saturating_sub(word * WORD_BITS) {
            WORD_BITS.. => u64::MAX,
            bits => (1 << bits) - 1,
        };
        Self(std::array::from_fn(|word| {
            below(range.end, word) & !below(range.start, word)
        }))
    }

    #[inline(always)]
    pub fn set(&mut self, position: usize, is_in: bool) {
        let word = &mut self.0[position / WORD_BITS];
        let bit = position % WORD_BITS;
        *word = (*word & !(1 << bit)) | (u64::from(is_in) << bit);
    }

    pub fn contains(&self, position: usize) -> bool {
        self.0[position / WORD_BITS] >> (position % WORD_BITS) & 1 != 0
    }

    pub fn without(mut self, other: &Self) -> Self {
        for (word, other) in self.0.iter_mut().zip(other.0) {
            *word &= !other;
        }
        self
    }

    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (number, &word) in self.0.iter().enumerate() {
            for bit in set_bits(word) {
                visit(number * WORD_BITS + bit);
            }
        }
    }
}

/// Outside a round there are none.
#[derive(Default)]
pub(super) struct Offers {
    /// By position. The store gives out the lowest free id, so they rise.
    pub ids: Vec<EntryId>,
    /// For each block, those that it has placed.
    pub placed: Vec<Positions>,
    pub accepted: Positions,
    accepted_count: usize,
    /// The position of the one whose turn it is.
    turn: usize,
    /// The blocks are up to date with the verdicts before this position.
    applied: usize,
}

/// Verdicts that the blocks have yet to follow.
pub(super) struct Verdicts {
    pub positions: Range<usize>,
    pub accepted: Positions,
    pub declined: Positions,
}

impl Offers {
    /// How many are in the store, and are no entries.
    pub fn unaccepted_count(&self) -> usize {
        self.ids.len() - self.accepted_count
    }

    /// Accepts the one whose turn it is, if there is one.
    #[inline]
    pub fn accept(&mut self) -> Option<EntryId> {
        let &id = self.ids.get(self.turn)?;
        self.accepted.set(self.turn, true);
        self.accepted_count += 1;
        Some(id)
    }

    #[inline]
    pub fn end_turn(&mut self) {
        self.turn = self.ids.len().min(self.turn + 1);
    }

    /// Declines all that have not had their turns.
    pub fn end_all_turns(&mut self) {
        self.turn = self.ids.len();
    }

    /// Whether `id` is that of an offer at this position or a later one.
    #[inline(always)]
    pub fn has_from(&self, position: usize, id: EntryId) -> bool {
        let later = &self.ids[position..];
        later.first().is_some_and(|&lowest| id >= lowest) && later.binary_search(&id).is_ok()
    }

    /// Whether `id` is that of an offer whose turn has not ended.
    #[inline(always)]
    pub fn is_waiting(&self, id: EntryId) -> bool {
        self.has_from(self.turn, id)
    }

    /// The verdicts since the last call.
    pub fn take_verdicts(&mut self) -> Verdicts {
        let positions = self.applied..self.turn;
        self.applied = self.turn;
        let all = Positions::within(positions.clone());
        let declined = all.without(&self.accepted);
        Verdicts {
            positions,
            accepted: all.without(&declined),
            declined,
        }
    }

    pub fn declined_ids(&self) -> impl Iterator<Item = EntryId> {
        let declined = (0..self.ids.len()).filter(|&position| !self.accepted.contains(position));
        declined.map(|position| self.ids[position])
    }
}
