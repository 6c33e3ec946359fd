//! The decision: query, remember, evict. Every front end goes through this.

use std::time::{Duration, Instant};

use super::clock::Clock;
use super::id::Id;
use super::journal::{Facts, Journal, Position};
use super::settings::{Remember, Rules};
use super::sketcher::Scope;
use crate::index::{Forecast, Index, Partner, Search};

/// What the engine is told of a record, beside its sketch.
#[derive(Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub id: Id<'a>,
    /// Milliseconds since 1970.
    pub time: Option<i64>,
    pub scope: Scope,
}

/// The entry that a duplicate is near.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hit<'a> {
    pub id: Id<'a>,
    pub distance: u32,
    pub similarity: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counters {
    pub evicted: u64,
    /// The part of `evicted` that went to stay within the memory limit.
    pub evicted_for_memory: u64,
    pub capped: u64,
    /// Time in the steps that one thread must take in order.
    pub serial_time: Duration,
}

pub(crate) struct Engine {
    pub rules: Rules,
    pub counters: Counters,
    index: Index,
    journal: Journal,
    clock: Option<Clock>,
    /// Distances and slots near the current record, nearest first.
    near: Vec<(u32, u32)>,
    search: Search,
    /// Of the last round. Capped queries gain nothing from a forecast.
    is_mostly_capped: bool,
}

impl Engine {
    pub(crate) fn new(rules: Rules) -> Self {
        Self {
            index: Index::new(rules.recipe.shape, rules.radius),
            clock: rules.settings.window_time.map(Clock::new),
            rules,
            counters: Counters::default(),
            journal: Journal::default(),
            near: Vec::new(),
            search: Search::default(),
            is_mostly_capped: false,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.journal.len()
    }

    pub(crate) fn memory_usage(&self) -> usize {
        self.index.memory_usage() + self.journal.memory_usage()
    }

    fn max_candidates(&self) -> usize {
        self.rules.settings.max_candidates.unwrap_or(usize::MAX)
    }

    /// Decides on each of `sketches` in order, and reports the duplicates by position. The
    /// verdicts do not depend on how records are divided among calls.
    pub(crate) fn decide<'a>(
        &mut self,
        sketches: &[u64],
        arrival: impl Fn(usize) -> Arrival<'a>,
        mut duplicate: impl FnMut(usize, Hit),
    ) {
        /// Fewer records than this are quicker to search for one by one.
        const SHORTEST_ROUND: usize = 8;
        let words = self.rules.recipe.shape.words();
        let count = sketches.len() / words;
        let round_len = count.div_ceil(count.div_ceil(self.index.round_len()).max(1)).max(1);
        let mut slots = Vec::with_capacity(round_len);
        for (round, sketches) in sketches.chunks(round_len * words).enumerate() {
            let is_worthwhile = count >= SHORTEST_ROUND && !self.is_mostly_capped;
            let forecast =
                is_worthwhile.then(|| self.index.forecast(sketches, self.max_candidates()));
            let (started, capped_before) = (Instant::now(), self.counters.capped);
            let budget = self.budget();
            slots.clear();
            for (query, sketch) in sketches.chunks_exact(words).enumerate() {
                let record = round * round_len + query;
                let arrival = arrival(record);
                self.advance_clock(arrival.time);
                self.find_near(forecast.as_ref(), query, &slots, sketch);
                slots.push(self.settle(sketch, arrival, |hit| duplicate(record, hit)));
                self.enforce(budget);
            }
            self.is_mostly_capped = 2 * (self.counters.capped - capped_before) > slots.len() as u64;
            self.counters.serial_time += started.elapsed();
            self.index.commit();
        }
    }

    /// The verdict that a record would get, with nothing changed.
    pub(crate) fn query(&self, sketch: &[u64], time: Option<i64>, scope: Scope) -> Option<Hit<'_>> {
        let mut search = Search::default();
        self.index.run_search(sketch, self.rules.radius, self.max_candidates(), &mut search);
        let near: Vec<_> = search.found.iter().map(|found| (found.distance, found.id)).collect();
        let (distance, position) = self.choose(&near, self.facts(time, scope))?;
        Some(self.hit(distance, position))
    }

    /// Fills `near`. `slots` says where the round's earlier records were remembered.
    #[inline]
    fn find_near(
        &mut self,
        forecast: Option<&Forecast>,
        query: usize,
        slots: &[Option<u32>],
        sketch: &[u64],
    ) {
        self.near.clear();
        if let Some(matches) = forecast.and_then(|forecast| forecast.matches(query)) {
            self.near.extend(matches.filter_map(|(distance, partner)| match partner {
                Partner::Entry(slot) => Some((distance, slot)),
                Partner::Query(other) => Some((distance, slots[other as usize]?)),
            }));
        } else {
            self.index.apply_staged();
            self.index.run_search(
                sketch,
                self.rules.radius,
                self.max_candidates(),
                &mut self.search,
            );
            self.counters.capped += u64::from(self.search.capped);
            self.near.extend(self.search.found.iter().map(|found| (found.distance, found.id)));
        }
    }

    #[inline]
    fn facts(&self, time: Option<i64>, scope: Scope) -> Facts {
        Facts { time: self.clock.as_ref().map_or(0, |clock| clock.date(time)), scope: scope.0 }
    }

    /// The nearest entry that a record with these facts may match, and the oldest of equals.
    #[inline]
    fn choose(&self, near: &[(u32, u32)], record: Facts) -> Option<(u32, Position)> {
        let horizon = self.clock.as_ref().map_or(i64::MIN, |clock| clock.horizon(record.time));
        let visible = |&position: &Position| {
            let entry = self.journal.facts(position);
            entry.scope == record.scope && entry.time >= horizon
        };
        near.chunk_by(|a, b| a.0 == b.0).find_map(|equals| {
            let entries =
                equals.iter().filter_map(|&(_, slot)| self.journal.entries_of(slot).find(visible));
            Some((equals[0].0, entries.min()?))
        })
    }

    fn hit(&self, distance: u32, position: Position) -> Hit<'_> {
        Hit {
            id: self.journal.id(position),
            distance,
            similarity: self.rules.recipe.similarity(distance),
        }
    }

    /// Acts on `near`. Returns the record's slot if it is remembered.
    #[inline]
    fn settle(
        &mut self,
        sketch: &[u64],
        arrival: Arrival,
        duplicate: impl FnOnce(Hit),
    ) -> Option<u32> {
        let facts = self.facts(arrival.time, arrival.scope);
        if let Some((distance, position)) = self.choose(&self.near, facts) {
            duplicate(self.hit(distance, position));
            if self.rules.settings.refresh {
                let entry = self.journal.facts(position);
                self.journal.renew(position, Facts { time: entry.time.max(facts.time), ..entry });
            }
            if self.rules.settings.remember == Remember::Unique {
                return None;
            }
        }
        let identical = self.near.iter().take_while(|near| near.0 == 0);
        let twin = identical.map(|near| near.1).find(|&slot| self.journal.is_used(slot));
        let slot = twin.unwrap_or_else(|| self.index.stage_insert(sketch));
        self.journal.push(slot, facts, arrival.id);
        Some(slot)
    }

    #[inline]
    fn advance_clock(&mut self, time: Option<i64>) {
        let (Some(clock), Some(time)) = (&mut self.clock, time) else { return };
        clock.observe(time);
        while let (Some(clock), Some(oldest)) = (&self.clock, self.journal.oldest())
            && clock.has_expired(self.journal.facts(oldest).time)
        {
            self.evict(oldest);
        }
    }

    /// The limits for a round. Memory is judged by what entries cost over time, because the index
    /// does not shrink as soon as they go.
    fn budget(&self) -> Budget {
        let settings = &self.rules.settings;
        let bytes = settings.max_memory.map_or(usize::MAX, |bytes| bytes as usize);
        Budget {
            entries: settings.window.map_or(usize::MAX, |entries| entries as usize),
            bytes: bytes - self.index.crowd_bytes().min(bytes / 2),
            slot_bytes: self.index.bytes_per_entry(),
            journal_factor: if settings.refresh { 2 } else { 1 },
        }
    }

    #[inline]
    fn enforce(&mut self, budget: Budget) {
        loop {
            let slots = self.index.len();
            let bytes =
                slots * budget.slot_bytes + self.journal.memory_usage() * budget.journal_factor;
            let past_window = self.journal.len() > budget.entries;
            if !past_window && bytes <= budget.bytes && slots < Index::MAX_LEN {
                return;
            }
            let Some(oldest) = self.journal.oldest() else { return };
            self.counters.evicted_for_memory += u64::from(!past_window);
            self.evict(oldest);
        }
    }

    #[inline]
    fn evict(&mut self, position: Position) {
        self.counters.evicted += 1;
        let slot = self.journal.remove(position);
        if !self.journal.is_used(slot) {
            self.index.stage_remove(slot);
        }
    }
}

#[derive(Clone, Copy)]
struct Budget {
    entries: usize,
    bytes: usize,
    slot_bytes: usize,
    journal_factor: usize,
}
