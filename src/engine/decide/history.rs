//! Recording what happens to the entries, and taking them up again in a later run.

use super::Engine;
use crate::Error;
use crate::engine::entry::{Arrival, Changes, Marks, Stored, unpack, write_entry};
use crate::engine::journal::{Facts, Position};
use crate::engine::sketcher::Scope;

impl Engine {
    /// Starts recording, from where an earlier run stood. Its entries follow by `restore`.
    pub(crate) fn resume(&mut self, marks: &Marks) {
        (self.changes, self.basis, self.next_serial) = (
            Some(Changes::default()),
            marks.basis,
            marks.next_serial.max(1),
        );
        if let Some(clock) = &mut self.clock {
            marks.times.iter().for_each(|&time| clock.observe(time));
        }
    }

    /// Adds entries, oldest first, with no verdict.
    pub(crate) fn restore<'a>(
        &mut self,
        entries: impl Iterator<Item = Stored<'a>>,
    ) -> Result<(), Error> {
        let (budget, mut sketch, mut shingles) = (self.budget(), Vec::new(), Vec::new());
        for (number, entry) in entries.enumerate() {
            sketch.clear();
            sketch.extend(unpack(entry.sketch));
            shingles.clear();
            shingles.extend(unpack(entry.shingles));
            let mut twin = None;
            if entry.is_twin {
                self.index.apply_staged();
                self.index
                    .run_search(&sketch, 0, self.rules.max_candidates(), &mut self.search);
                twin = self
                    .search
                    .found
                    .iter()
                    .map(|found| found.id)
                    .find(|&slot| self.journal.is_used(slot));
            }
            self.remember(
                &sketch,
                &Arrival {
                    shingles: &shingles,
                    ..entry.arrival
                },
                twin,
                entry.serial,
            )?;
            self.enforce(budget);
            if number % 4096 == 4095 {
                self.index.commit();
            }
        }
        self.index.commit();
        Ok(())
    }

    /// What has happened since the last call. `None` if nothing is recorded.
    pub(crate) fn take_changes(&mut self) -> Option<Changes> {
        let marks = Marks {
            floor: self
                .journal
                .oldest()
                .map_or(self.next_serial, |oldest| self.journal.facts(oldest).serial),
            next_serial: self.next_serial,
            len: self.len() as u64,
            basis: self.basis,
            times: self
                .clock
                .as_ref()
                .map_or(Vec::new(), |clock| clock.recent().collect()),
        };
        let changes = self.changes.as_mut()?;
        let added = Vec::with_capacity(changes.added.len().min(4 << 20));
        Some(Changes {
            marks,
            ..std::mem::replace(
                changes,
                Changes {
                    added,
                    ..Changes::default()
                },
            )
        })
    }

    /// Returns the entry's serial, which is zero if nothing is recorded.
    #[inline]
    pub(super) fn note_addition(
        &mut self,
        sketch: &[u64],
        arrival: &Arrival,
        is_twin: bool,
    ) -> u64 {
        let Some(changes) = &mut self.changes else {
            return 0;
        };
        write_entry(
            &mut changes.added,
            self.next_serial,
            is_twin,
            arrival,
            sketch,
        );
        self.next_serial += 1;
        self.next_serial - 1
    }

    pub(super) fn note_removal(&mut self, position: Position) {
        self.changes
            .iter_mut()
            .for_each(|changes| changes.removed.push(self.journal.facts(position).serial));
    }

    /// A renewal is recorded as a removal and an addition. Returns the new serial.
    pub(super) fn note_renewal(&mut self, position: Position, facts: Facts) -> Result<u64, Error> {
        let Some(changes) = &mut self.changes else {
            return Ok(0);
        };
        let shingles = self
            .evidence
            .as_ref()
            .map(|evidence| evidence.read(facts.shingles))
            .transpose()?
            .unwrap_or_default();
        let (id, slot) = (self.journal.id(position), self.journal.slot(position));
        let arrival = Arrival {
            id,
            time: Some(facts.time),
            scope: Scope(facts.scope),
            shingles: &shingles,
            place: 0,
        };
        let is_twin = self.journal.entries_of(slot).nth(1).is_some();
        changes.removed.push(facts.serial);
        write_entry(
            &mut changes.added,
            self.next_serial,
            is_twin,
            &arrival,
            self.index.sketch(slot),
        );
        self.next_serial += 1;
        Ok(self.next_serial - 1)
    }
}
