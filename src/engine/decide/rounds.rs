//! Takes many records through the engine as *rounds*, most of whose work threads can share.

use std::ops::Range;
use std::time::Instant;

use super::Engine;
use super::turns::OpenText;
use crate::Error;
use crate::engine::budget::Budget;
use crate::engine::hits::Hits;
use crate::engine::matching::NearSlot;
use crate::engine::sketches::{Records, Turn};
use crate::index::RoundMatches;

/// Fewer records than this are quicker to search for one by one than as a round.
const SHORTEST_ROUND: usize = 8;

impl Engine {
    /// Decides on each record in order. The hits do not depend on how records are divided among
    /// calls. Only the file of exact verification can make it fail.
    pub(crate) fn decide(&mut self, records: &dyn Records) -> Result<Hits, Error> {
        let mut hits = Hits::default();
        let count = records.len();
        if count == 0 {
            return Ok(hits);
        }
        // Rounds of equal length, so that the last is not too short to share among workers.
        let round_count = count.div_ceil(self.entries.index.round_len());
        let round_len = count.div_ceil(round_count);
        let mut text = OpenText::default();
        for start in (0..count).step_by(round_len) {
            let round = start..count.min(start + round_len);
            self.decide_round(records, round, &mut text, &mut hits)?;
        }
        self.note_decided(count, hits.len());
        Ok(hits)
    }

    /// A round has three steps, and only the second is serial.
    fn decide_round(
        &mut self,
        records: &dyn Records,
        round: Range<usize>,
        text: &mut OpenText,
        hits: &mut Hits,
    ) -> Result<(), Error> {
        let started = Instant::now();

        // 1. Search for all records, in the index and among each other.
        let oldest = self
            .entries
            .table
            .slots_by_age()
            .take(self.evictions_expected);
        self.entries
            .index
            .foresee_removals(oldest.map(|slot| slot.0).collect());
        let found = self.search_in_advance(records, &round);

        // 2. Settle each record in its turn. Changes to the index are only staged.
        let capped_before = self.counters.capped;
        let outcome = self.settle_in_order(records, round.clone(), found.as_ref(), text, hits);
        self.plan_next_round(round.len(), (self.counters.capped - capped_before) as usize);

        // 3. Apply the staged changes, also after a failure.
        self.entries.index.finish_updates();

        let tasks = std::mem::take(&mut self.entries.index.task_times);
        self.counters.serial_time += started.elapsed().saturating_sub(tasks.elapsed);
        self.counters.longest_tasks += tasks.longest;
        outcome
    }

    /// Expects the next round to be like this one, which had `capped` searches.
    fn plan_next_round(&mut self, round_len: usize, capped: usize) {
        let index = &self.entries.index;
        let can_answer = index.answers_capped_queries() && !index.has_unforeseen_removal();
        self.skips_advance_search = 2 * capped > round_len && !can_answer;
        // A few capped searches cost less in their turns than foreseeing removals does.
        let is_worth_foreseeing = 16 * capped > round_len;
        self.evictions_expected = if is_worth_foreseeing {
            index.staged_removal_count() * 5 / 4
        } else {
            0
        };
    }

    fn search_in_advance(
        &mut self,
        records: &dyn Records,
        round: &Range<usize>,
    ) -> Option<RoundMatches> {
        if round.len() < SHORTEST_ROUND || self.skips_advance_search {
            return None;
        }
        let words_each = self.settings.sketch.shape.word_count();
        let sketches =
            &records.sketches().words()[round.start * words_each..round.end * words_each];
        Some(
            self.entries
                .index
                .begin_round(sketches, self.settings.max_candidates()),
        )
    }

    fn settle_in_order(
        &mut self,
        records: &dyn Records,
        round: Range<usize>,
        found: Option<&RoundMatches>,
        text: &mut OpenText,
        hits: &mut Hits,
    ) -> Result<(), Error> {
        let budget = Budget::new(&self.settings.given, &self.entries);
        let turns = records.turns();
        for (query, position) in round.enumerate() {
            let turn = turns.get(position).copied().unwrap_or(Turn::Usual);
            if text.passes_over(turn) {
                self.entries.index.end_turn();
                continue;
            }
            let record = records.get(position);
            // The clock believes a time that many records have, so each counts only once.
            let is_first_turn = !matches!(turn, Turn::Paragraph { .. });
            if is_first_turn && let Some(time) = record.info.time {
                self.advance_clock(time);
            }
            if !found.is_some_and(|found| self.take_as_near(found, query)) {
                self.search_now(record.sketch);
            }
            self.take_turn(turn, &record, text, |hit| hits.push(position, hit))?;
            self.entries.index.end_turn();
            self.evict_to_fit(&budget);
        }
        Ok(())
    }

    /// Fills `near` from the round's search and returns true, if that has an answer for the query.
    ///
    /// A slot whose record was not remembered, or that has been emptied during the round, stays in
    /// `near`. It has no entries, so nothing matches it, and its number is not reused before the
    /// round ends.
    #[inline]
    fn take_as_near(&mut self, found: &RoundMatches, query: usize) -> bool {
        let is_capped = found.is_capped(query);
        let is_outdated = is_capped && self.entries.index.has_unforeseen_removal();
        let Some(matches) = found.matches(query).filter(|_| !is_outdated) else {
            return false;
        };
        self.counters.capped += u64::from(is_capped);
        self.near.clear();
        self.near
            .extend(matches.map(|found| NearSlot::from(&found)));
        true
    }
}
