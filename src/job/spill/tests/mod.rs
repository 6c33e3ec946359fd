//! The steps against a model, with so little memory that every one of them is needed.

mod memory_store;
mod model;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering;

use fastrand::Rng;
use memory_store::MemoryStore;
use model::{Kin, MadeUp};
use serde_json::Value;

use super::files::{Item, Role};
use super::link::rule::Linking;
use super::piece::{Piece, PieceWriter};
use super::schedule::Runner;
use super::stage::{Stage, Step};
use super::{Plan, Site, VerdictReader, decide};
use crate::dedup::ReferenceUse;
use crate::engine::{CheckedSettings, Location};
use crate::failure::{Failure, Result};
use crate::{Remember, Settings};

/// Runs tasks one by one, and notes which of the rarer paths were taken.
struct InTurn<'a> {
    site: Site<'a>,
    paths: &'a RefCell<BTreeSet<&'static str>>,
}

impl Runner for InTurn<'_> {
    fn run(&self, stage: &Stage, _: &str) -> Result<Vec<Value>> {
        self.paths.borrow_mut().extend(match &stage.step {
            Step::DealKeys(deal) if deal.rule.linking == Linking::Sharp => Some("sharp"),
            Step::DealKeys(deal) if deal.rule.linking == Linking::Nearby => Some("nearby"),
            Step::FindLabels(find) if find.range > 1 => Some("ranges"),
            Step::Gather(gather) if gather.labels.is_none() => Some("unlinked"),
            Step::Screen(_) => Some("screening"),
            _ => None,
        });
        let run = |number| stage.run_task(self.site, number);
        (0..stage.task_count).map(run).collect()
    }
}

struct Case {
    settings: CheckedSettings,
    reference_use: ReferenceUse,
    task_bytes: usize,
    members: Vec<MadeUp>,
    store: MemoryStore,
    paths: RefCell<BTreeSet<&'static str>>,
}

fn settings(sketch_len: usize, bits: u32, radius: u32) -> Settings {
    Settings {
        sketch_len,
        bits,
        radius: Some(radius),
        max_candidates: None,
        ..Settings::default()
    }
}

impl Case {
    fn new(rng: &mut Rng, settings: Settings, len: usize, kin: Kin) -> Self {
        let settings = CheckedSettings::new(settings).unwrap();
        Self {
            members: model::corpus(rng, &settings, len, kin),
            settings,
            reference_use: ReferenceUse::First,
            task_bytes: 32 << 10,
            store: MemoryStore::default(),
            paths: RefCell::default(),
        }
    }

    fn site(&self) -> Site<'_> {
        let plan = Plan {
            task_bytes: self.task_bytes,
            read_bytes: 1000,
            ..Plan::on_one_machine(0)
        };
        Site {
            store: &self.store,
            plan,
            settings: &self.settings,
            reference_use: self.reference_use,
            counts_copies: true,
        }
    }

    fn write_pieces(&self) -> Vec<Piece> {
        let mut file = PieceWriter::new(&self.store, "members", 5000).unwrap();
        for member in &self.members {
            let body = &member.packed(self.settings.sketch.shape);
            let order = member.order();
            file.push(Item { order, body }).unwrap();
        }
        file.finish().unwrap()
    }

    fn decide(&self, pieces: &[Piece]) -> Result<BTreeMap<Location, (String, u32)>> {
        let site = self.site();
        let paths = &self.paths;
        let verdicts = decide(site, &InTurn { site, paths }, pieces.to_vec())?;
        let mut reader = VerdictReader::new(&site, &verdicts)?;
        let mut drops = BTreeMap::new();
        for member in &self.members {
            if let Some(found) = reader.match_at(member.location)? {
                let original = &self.members[found.hit.id.key().parse::<usize>().unwrap()];
                assert_eq!(found.is_reference, original.role == Role::ReferenceRecord);
                assert_eq!(found.hit.is_stored, original.role == Role::StoredEntry);
                drops.insert(member.location, (original.id.clone(), found.hit.distance));
            }
        }
        Ok(drops)
    }

    fn expected(&self) -> BTreeMap<Location, (String, u32)> {
        model::verdicts(&self.members, &self.settings, self.reference_use)
    }

    /// The files that are neither notes nor verdicts.
    fn leftovers(&self) -> Vec<String> {
        let files = self.store.files.lock().unwrap();
        let is_leftover = |name: &&String| {
            serde_json::from_slice::<Value>(&files[*name]).is_err() && !name.contains("verdicts")
        };
        files.keys().filter(is_leftover).cloned().collect()
    }
}

#[test]
fn the_verdicts_are_those_of_the_model() {
    const SHAPES: [(usize, u32, u32); 8] = [
        (128, 8, 25),
        (64, 8, 0),
        (40, 8, 19),
        (33, 3, 4),
        (100, 2, 9),
        (64, 1, 3),
        (48, 1, 15),
        (24, 1, 15),
    ];
    let mut paths = BTreeSet::new();
    for seed in 0..48 {
        let mut rng = Rng::with_seed(seed as u64);
        let (len, bits, radius) = SHAPES[seed % SHAPES.len()];
        let mut settings = settings(len, bits, radius);
        if rng.u8(..4) == 0 {
            settings.remember = Remember::All;
        }
        let kin = [Kin::Anyone, Kin::Predecessor, Kin::First][seed % 3];
        let mut case = Case::new(&mut rng, settings, 600, kin);
        case.task_bytes = [2 << 10, 32 << 10, 128 << 10][rng.usize(..3)];
        if rng.u8(..6) == 0 {
            case.reference_use = ReferenceUse::Only;
        }

        let drops = case.decide(&case.write_pieces()).unwrap();

        assert_eq!(drops, case.expected(), "seed {seed}");
        assert_eq!(case.leftovers(), [""; 0], "seed {seed}");
        paths.extend(case.paths.take());
    }
    assert_eq!(paths, ["ranges", "screening", "sharp", "unlinked"].into());
}

#[test]
fn where_searches_are_capped_every_drop_is_still_near_a_kept_record() {
    let mut rng = Rng::with_seed(2);
    let capped = Settings {
        max_candidates: Some(2),
        ..settings(128, 8, 25)
    };
    let mut case = Case::new(&mut rng, capped, 3000, Kin::First);
    case.task_bytes = 128 << 10;

    let drops = case.decide(&case.write_pieces()).unwrap();

    assert!(case.paths.borrow().contains("nearby"));
    assert!(drops.len() > case.expected().len() / 2);
    for (original, distance) in drops.values() {
        let original = &case.members[original.parse::<usize>().unwrap()];
        assert!(*distance <= 25 && !drops.contains_key(&original.location));
    }
}

#[test]
fn a_job_that_fails_again_and_again_gets_to_the_same_verdicts() {
    for (seed, fails_every) in [(1, 9), (2, 11), (3, 13)] {
        let case = Case::new(
            &mut Rng::with_seed(seed),
            settings(64, 8, 12),
            400,
            Kin::First,
        );
        let pieces = case.write_pieces();
        case.store.fails_every.store(fails_every, Ordering::Relaxed);

        let outcomes = std::iter::repeat_with(|| case.decide(&pieces)).take(500);
        let (failures, drops) = outcomes
            .enumerate()
            .find(|(_, drops)| drops.is_ok())
            .unwrap();

        assert!(failures > 3);
        assert_eq!(drops.unwrap(), case.expected());
        assert_eq!(case.leftovers(), [""; 0]);
    }
}

#[test]
fn damage_to_a_file_is_noticed_or_harmless() {
    let mut noticed = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let case = Case::new(&mut rng, settings(64, 8, 12), 200, Kin::Anyone);
        let pieces = case.write_pieces();
        case.store
            .fails_every
            .store(rng.usize(3..40), Ordering::Relaxed);
        assert!(case.decide(&pieces).is_err());
        case.store.fails_every.store(0, Ordering::Relaxed);

        // A power cut leaves a file short, or with zeros from some point on.
        let mut files = case.store.files.lock().unwrap();
        let victim = rng.choice(files.values_mut()).unwrap();
        let (len, cut) = (victim.len(), rng.usize(..victim.len()));
        victim.truncate(cut);
        victim.resize(if rng.bool() { len } else { cut }, 0);
        drop(files);

        match case.decide(&pieces) {
            Ok(drops) => assert_eq!(drops, case.expected(), "seed {seed}"),
            Err(Failure::TemporaryFileDamaged(_)) => noticed += 1,
            Err(other) => panic!("seed {seed}: {other}"),
        }
    }
    assert!(noticed > 10);
}
