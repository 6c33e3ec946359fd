//! Which of the entries near a record is its match. Nothing here changes the engine.

use std::cell::OnceCell;

use super::Engine;
use crate::Error;
use crate::engine::entry::Arrival;
use crate::engine::evidence::ShingleSet;
use crate::engine::id::Id;
use crate::engine::journal::Position;
use crate::index::Search;
use crate::simd::dispatch;

/// The entry that a record is near.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Hit<'a> {
    pub id: Id<'a>,
    pub distance: u32,
    pub similarity: f64,
    /// The entry's [`Arrival::place`].
    pub place: u64,
    /// Ids are keys, and this is the record's own.
    pub is_own: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub position: Position,
    distance: u32,
    similarity: f64,
    is_own: bool,
}

impl Engine {
    /// The hit that a record would get, and whether the search was capped.
    pub(crate) fn query(
        &self,
        sketch: &[u64],
        arrival: &Arrival,
    ) -> Result<(Option<Hit<'_>>, bool), Error> {
        let has_keys = self.rules.settings.ids_are_keys;
        if has_keys && let Some(own) = self.choose_own(sketch, arrival)? {
            return Ok((Some(self.hit(own)), false));
        }
        let mut search = Search::default();
        self.index.run_search(
            sketch,
            self.rules.radius,
            self.rules.max_candidates(),
            &mut search,
        );
        let near: Vec<_> = search
            .found
            .iter()
            .map(|found| (found.distance, found.id))
            .collect();
        Ok((
            self.choose(&near, arrival)?.map(|choice| self.hit(choice)),
            search.capped,
        ))
    }

    pub(super) fn hit(
        &self,
        Choice {
            position,
            distance,
            similarity,
            is_own,
        }: Choice,
    ) -> Hit<'_> {
        Hit {
            id: self.journal.id(position),
            distance,
            similarity,
            place: self.journal.facts(position).place,
            is_own,
        }
    }

    /// The nearest entry that the record may match, and the oldest of equals.
    #[inline]
    pub(super) fn choose(
        &self,
        near: &[(u32, u32)],
        arrival: &Arrival,
    ) -> Result<Option<Choice>, Error> {
        let (shingles, mut best) = (OnceCell::new(), None::<Choice>);
        for &(distance, slot) in near {
            for position in self.journal.entries_of(slot) {
                if best.is_some_and(|best| (best.distance, best.position) <= (distance, position)) {
                    break;
                }
                // A record is never a duplicate of its own key, which a query has not removed.
                if self.rules.settings.ids_are_keys
                    && self.journal.id(position).key() == arrival.id.key()
                {
                    continue;
                }
                if let Some(similarity) = self.similarity(position, distance, arrival, &shingles)? {
                    best = Some(Choice {
                        position,
                        distance,
                        similarity,
                        is_own: false,
                    });
                }
            }
        }
        Ok(best)
    }

    /// An entry under the record's own id that it matches.
    pub(super) fn choose_own(
        &self,
        sketch: &[u64],
        arrival: &Arrival,
    ) -> Result<Option<Choice>, Error> {
        let shingles = OnceCell::new();
        for (slot, position) in self.entries_named(arrival.id) {
            let distance =
                dispatch!(|k| self
                    .rules
                    .recipe
                    .shape
                    .distance(k, sketch, self.index.sketch(slot)));
            if distance <= self.rules.radius
                && let Some(similarity) = self.similarity(position, distance, arrival, &shingles)?
            {
                return Ok(Some(Choice {
                    position,
                    distance,
                    similarity,
                    is_own: true,
                }));
            }
        }
        Ok(None)
    }

    /// The slots and positions of the entries with an id.
    pub(super) fn entries_named(&self, id: Id) -> impl Iterator<Item = (u32, Position)> {
        let slots = self.keys.iter().flat_map(move |keys| keys.slots(id));
        let entries = slots.flat_map(|slot| {
            self.journal
                .entries_of(slot)
                .map(move |position| (slot, position))
        });
        entries.filter(move |&(_, position)| self.journal.id(position).key() == id.key())
    }

    /// `None` if the entry is out of the record's scope or time, or fails verification.
    fn similarity(
        &self,
        position: Position,
        distance: u32,
        arrival: &Arrival,
        shingles: &OnceCell<ShingleSet>,
    ) -> Result<Option<f64>, Error> {
        let entry = self.journal.facts(position);
        let is_expired = self
            .clock
            .as_ref()
            .is_some_and(|clock| entry.time < clock.horizon(clock.date(arrival.time)));
        if is_expired || entry.scope != arrival.scope.0 {
            return Ok(None);
        }
        let Some(evidence) = &self.evidence else {
            return Ok(Some(self.rules.recipe.similarity(distance)));
        };
        let theirs = evidence.read(entry.shingles)?;
        if theirs == arrival.shingles {
            return Ok(Some(1.0));
        }
        let exact = shingles
            .get_or_init(|| ShingleSet::new(arrival.shingles.to_vec()))
            .jaccard(&ShingleSet::new(theirs));
        Ok((exact >= self.rules.settings.threshold).then_some(exact))
    }
}
