//! The decision: query, remember, evict. Every front end goes through this.

mod history;
mod matching;
mod window;

use std::time::{Duration, Instant};

pub(crate) use matching::Hit;

use super::clock::{Clock, UNDATED};
use super::entry::{Arrival, Changes};
use super::evidence::Evidence;
use super::id::Id;
use super::journal::{Facts, Journal, Position};
use super::keys::Keys;
use super::settings::{Remember, Rules};
use super::sketcher::Basis;
use crate::Error;
use crate::index::{Index, Partner, RoundMatches, Search};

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
    pub basis: Basis,
    index: Index,
    journal: Journal,
    clock: Option<Clock>,
    evidence: Option<Evidence>,
    /// Built when an entry is first looked for by its id.
    keys: Option<Keys>,
    /// Kept only for someone who saves them.
    changes: Option<Changes>,
    next_serial: u64,
    /// Distances and slots near the current record, nearest first.
    near: Vec<(u32, u32)>,
    search: Search,
    /// Of the last round. Capped queries gain nothing from a forecast.
    is_mostly_capped: bool,
}

impl Engine {
    pub(crate) fn new(rules: Rules) -> Result<Self, Error> {
        let settings = &rules.settings;
        Ok(Self {
            index: Index::new(rules.recipe.shape, rules.radius),
            clock: settings.window_time.map(Clock::new),
            evidence: settings
                .verify_exact
                .then(|| Evidence::new(settings.temp_dir.clone()))
                .transpose()?,
            keys: settings.ids_are_keys.then(Keys::new),
            rules,
            counters: Counters::default(),
            basis: Basis::Unknown,
            journal: Journal::default(),
            changes: None,
            next_serial: 1,
            near: Vec::new(),
            search: Search::default(),
            is_mostly_capped: false,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.journal.len()
    }

    pub(crate) fn memory_usage(&self) -> usize {
        self.index.memory_usage()
            + self.journal.memory_usage()
            + self.keys.as_ref().map_or(0, |_| Keys::BYTES * self.len())
    }

    /// Decides on each of `sketches` in order, and reports the hits by position. The verdicts do
    /// not depend on how records are divided among calls. Only exact verification can fail.
    pub(crate) fn decide<'a>(
        &mut self,
        sketches: &[u64],
        arrival: impl Fn(usize) -> Arrival<'a>,
        mut report: impl FnMut(usize, Hit),
    ) -> Result<(), Error> {
        /// Fewer records than this are quicker to search for one by one.
        const SHORTEST_ROUND: usize = 8;
        let words = self.rules.recipe.shape.words();
        let count = sketches.len() / words;
        let round_len = count
            .div_ceil(count.div_ceil(self.index.round_len()).max(1))
            .max(1);
        let mut slots = Vec::with_capacity(round_len);
        for (round, sketches) in sketches.chunks(round_len * words).enumerate() {
            let is_worthwhile = count >= SHORTEST_ROUND && !self.is_mostly_capped;
            let search_round = is_worthwhile.then(|| {
                self.index
                    .search_round(sketches, self.rules.max_candidates())
            });
            let (started, capped_before, budget) =
                (Instant::now(), self.counters.capped, self.budget());
            slots.clear();
            let outcome =
                sketches
                    .chunks_exact(words)
                    .enumerate()
                    .try_for_each(|(query, sketch)| {
                        let record = round * round_len + query;
                        let arrival = arrival(record);
                        self.advance_clock(arrival.time);
                        self.find_near(search_round.as_ref(), query, &slots, sketch);
                        slots.push(self.settle(sketch, &arrival, |hit| report(record, hit))?);
                        self.enforce(budget);
                        Ok(())
                    });
            self.is_mostly_capped = 2 * (self.counters.capped - capped_before) > slots.len() as u64;
            self.counters.serial_time += started.elapsed();
            self.index.commit();
            outcome?;
        }
        Ok(())
    }

    /// Forgets every entry with this id, and returns whether there was one.
    pub(crate) fn remove(&mut self, id: Id) -> bool {
        if self.keys.is_none() {
            let mut keys = Keys::new();
            self.journal
                .slots()
                .for_each(|(slot, position)| keys.insert(self.journal.id(position), slot));
            self.keys = Some(keys);
        }
        let before = self.len();
        self.remove_all(id);
        self.index.commit();
        self.len() < before
    }

    fn remove_all(&mut self, id: Id) {
        while let Some((_, position)) = { self.entries_named(id).next() } {
            self.note_removal(position);
            self.forget(position);
        }
    }

    /// Fills `near`. `slots` says where the round's earlier records were remembered.
    #[inline]
    fn find_near(
        &mut self,
        search_round: Option<&RoundMatches>,
        query: usize,
        slots: &[Option<u32>],
        sketch: &[u64],
    ) {
        self.near.clear();
        if let Some(matches) = search_round.and_then(|search_round| search_round.matches(query)) {
            self.near
                .extend(matches.filter_map(|(distance, partner)| match partner {
                    Partner::Entry(slot) => Some((distance, slot)),
                    Partner::Query(other) => Some((distance, slots[other as usize]?)),
                }));
        } else {
            self.index.apply_staged();
            self.index.run_search(
                sketch,
                self.rules.radius,
                self.rules.max_candidates(),
                &mut self.search,
            );
            self.counters.capped += u64::from(self.search.capped);
            self.near.extend(
                self.search
                    .found
                    .iter()
                    .map(|found| (found.distance, found.id)),
            );
        }
    }

    /// A time is kept if it matters now, or may to a later run.
    #[inline]
    fn time_of(&self, arrival: &Arrival) -> i64 {
        match &self.clock {
            Some(clock) => clock.date(arrival.time),
            None if self.changes.is_some() => arrival.time.unwrap_or(UNDATED),
            None => 0,
        }
    }

    /// Acts on `near`. Returns the record's slot if it is remembered.
    #[inline]
    fn settle(
        &mut self,
        sketch: &[u64],
        arrival: &Arrival,
        report: impl FnOnce(Hit),
    ) -> Result<Option<u32>, Error> {
        if self.rules.settings.ids_are_keys {
            if let Some(own) = self.choose_own(sketch, arrival)? {
                report(self.hit(own));
                return self.refresh(own.position, arrival).map(|()| None);
            }
            self.remove_all(arrival.id);
        }
        if let Some(choice) = self.choose(&self.near, arrival)? {
            report(self.hit(choice));
            self.refresh(choice.position, arrival)?;
            if self.rules.settings.remember == Remember::Unique {
                return Ok(None);
            }
        }
        let identical = self.near.iter().take_while(|near| near.0 == 0);
        let twin = identical
            .map(|near| near.1)
            .find(|&slot| self.journal.is_used(slot));
        let arrival = Arrival {
            time: Some(self.time_of(arrival)),
            ..*arrival
        };
        let serial = self.note_addition(sketch, &arrival, twin.is_some());
        self.remember(sketch, &arrival, twin, serial).map(Some)
    }

    #[inline]
    fn remember(
        &mut self,
        sketch: &[u64],
        arrival: &Arrival,
        twin: Option<u32>,
        serial: u64,
    ) -> Result<u32, Error> {
        let shingles = self
            .evidence
            .as_mut()
            .map(|evidence| evidence.add(arrival.shingles))
            .transpose()?
            .unwrap_or_default();
        let slot = twin.unwrap_or_else(|| self.index.stage_insert(sketch));
        let facts = Facts {
            time: self.time_of(arrival),
            scope: arrival.scope.0,
            serial,
            place: arrival.place,
            shingles,
        };
        self.journal.push(slot, facts, arrival.id);
        self.keys
            .iter_mut()
            .for_each(|keys| keys.insert(arrival.id, slot));
        Ok(slot)
    }

    #[inline]
    fn refresh(&mut self, position: Position, hit_by: &Arrival) -> Result<(), Error> {
        if self.rules.settings.refresh {
            let mut facts = self.journal.facts(position);
            facts.time = facts.time.max(self.time_of(hit_by));
            facts.serial = self.note_renewal(position, facts)?;
            self.journal.renew(position, facts);
        }
        Ok(())
    }

    #[inline]
    fn forget(&mut self, position: Position) {
        if let Some(evidence) = &mut self.evidence {
            evidence.remove(self.journal.facts(position).shingles);
        }
        if let Some(keys) = &mut self.keys {
            keys.remove(self.journal.id(position), self.journal.slot(position));
        }
        let slot = self.journal.remove(position);
        if !self.journal.is_used(slot) {
            self.index.stage_remove(slot);
        }
    }
}
