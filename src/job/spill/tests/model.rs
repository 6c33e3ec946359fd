//! Made-up corpora, and their verdicts by comparing each member with all entries before it.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::dedup::ReferenceUse;
use crate::engine::{CheckedSettings, Id, Location, PackedRecord, Record, RecordInfo, Scope};
use crate::job::spill::files::{Order, Role};
use crate::pipeline::Rank;
use crate::{Remember, Shape};

pub struct MadeUp {
    pub id: String,
    pub role: Role,
    pub rank: f64,
    pub location: Location,
    pub symbols: Vec<u8>,
}

impl MadeUp {
    pub fn order(&self) -> Order {
        let mut order = Order::of_record(Rank(self.rank), self.location);
        order.role = self.role;
        order
    }

    pub fn packed(&self, shape: Shape) -> Vec<u8> {
        let mut sketch = vec![0; shape.word_count()];
        shape.pack(&self.symbols, &mut sketch);
        let info = RecordInfo {
            id: Id::Text(&self.id),
            time: None,
            scope: Scope::NONE,
            location: Some(self.location),
        };
        let record = Record {
            info,
            sketch: &sketch,
            shingles: &[],
        };
        let mut bytes = Vec::new();
        PackedRecord::write(&record, &mut bytes);
        bytes
    }
}

/// What a new member is an edit of.
#[derive(Clone, Copy, Debug)]
pub enum Kin {
    /// Any earlier one, or none. The groups are small.
    Anyone,
    /// The one before it, which makes long chains.
    Predecessor,
    /// The first, which makes one giant group.
    First,
}

pub fn corpus(rng: &mut Rng, settings: &CheckedSettings, len: usize, kin: Kin) -> Vec<MadeUp> {
    const RANKS: [f64; 7] = [f64::NEG_INFINITY, -2.5, -1.0, -0.0, 0.0, 1.0, 1e300];

    let shape = settings.sketch.shape;
    let has_ranks = rng.bool();
    let has_entries = rng.bool();
    let mut members: Vec<MadeUp> = Vec::new();
    for number in 0..len {
        let parent = match kin {
            _ if number == 0 => None,
            Kin::Anyone => rng.bool().then(|| rng.usize(..number)),
            Kin::Predecessor => (rng.u8(..) > 0).then_some(number - 1),
            Kin::First => (rng.u8(..4) > 0).then_some(0),
        };
        let mut symbols = vec![0; shape.symbols()];
        let mut edits = 20 * symbols.len();
        if let Some(parent) = parent {
            symbols.clone_from(&members[parent].symbols);
            edits = rng.usize(..=2 * settings.radius as usize) * usize::from(rng.u8(..8) > 0);
        }
        for _ in 0..edits {
            symbols[rng.usize(..shape.symbols())] = rng.u8(..=shape.largest_symbol());
        }
        let role = match rng.u8(..20) {
            0 if has_entries => Role::ReferenceRecord,
            1..4 if has_entries => Role::StoredEntry,
            _ => Role::Record,
        };
        let is_ranked = has_ranks && role == Role::Record;
        members.push(MadeUp {
            id: number.to_string(),
            role,
            rank: if is_ranked {
                RANKS[rng.usize(..RANKS.len())]
            } else {
                0.0
            },
            location: Location::new(number / 100, number as u64 + 1),
            symbols,
        });
    }
    members
}

/// By the location of each dropped record, its original's id and distance.
pub fn verdicts(
    members: &[MadeUp],
    settings: &CheckedSettings,
    reference_use: ReferenceUse,
) -> BTreeMap<Location, (String, u32)> {
    let with_role = |role| members.iter().filter(move |member| member.role == role);
    let references: Vec<&MadeUp> = with_role(Role::ReferenceRecord).collect();
    let mut entries: Vec<&MadeUp> = with_role(Role::StoredEntry).collect();
    let mut records: Vec<&MadeUp> = with_role(Role::Record).collect();
    records.sort_by(|a, b| b.rank.partial_cmp(&a.rank).unwrap());

    let mut verdicts = BTreeMap::new();
    for record in records {
        let nearest_of = |others: &[&MadeUp]| {
            let distances = others
                .iter()
                .map(|other| (other.id.clone(), distance(record, other)));
            distances
                .filter(|&(_, distance)| distance <= settings.radius)
                .min_by_key(|&(_, distance)| distance)
        };
        let mut found = nearest_of(&references);
        if found.is_none() {
            found = nearest_of(&entries);
            let is_remembered = found.is_none() || settings.given.remember == Remember::All;
            if is_remembered && reference_use == ReferenceUse::First {
                entries.push(record);
            }
        }
        if let Some(found) = found {
            verdicts.insert(record.location, found);
        }
    }
    verdicts
}

fn distance(one: &MadeUp, other: &MadeUp) -> u32 {
    let pairs = one.symbols.iter().zip(&other.symbols);
    pairs.filter(|(a, b)| a != b).count() as u32
}
