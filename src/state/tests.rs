//! Failures at every step, and damage at every byte.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::disk::Disk;
use super::*;
use crate::engine::entry::unpack;
use crate::engine::{Arrival, Engine, Id, Rules, Scope};
use crate::simd::hash::random;
use crate::{Error, Settings, Sketch};

/// The operations whose numbers are in `failing` fail.
#[derive(Default)]
pub(super) struct Faults {
    count: AtomicUsize,
    failing: std::ops::Range<usize>,
}

impl Faults {
    pub(super) fn strike(&self) -> std::io::Result<()> {
        let fails = self
            .failing
            .contains(&self.count.fetch_add(1, Ordering::Relaxed));
        if fails {
            Err(std::io::ErrorKind::StorageFull.into())
        } else {
            Ok(())
        }
    }
}

fn engine(settings: Settings) -> Engine {
    Engine::new(Rules::new(settings).unwrap()).unwrap()
}

fn small() -> Engine {
    engine(Settings {
        sketch_len: 8,
        radius: Some(1),
        window: Some(5),
        ..Settings::default()
    })
}

fn add(engine: &mut Engine, id: &str, sketch: &[u64]) {
    let arrival = Arrival {
        id: Id::Text(id),
        time: Some(1),
        scope: Scope::default(),
        shingles: &[],
        place: 0,
    };
    engine.decide(sketch, |_| arrival, |_, _| {}).unwrap();
}

fn stored_ids(folder: &Path) -> Result<Vec<String>, Error> {
    let mut ids = Vec::new();
    Contents::read(folder)?.for_each(|entries| {
        ids.extend(entries.iter().map(|entry| entry.0.arrival.id.to_string()));
        Ok(())
    })?;
    Ok(ids)
}

/// Commits steps of adding and removing. Returns what the folder may hold afterwards: the last
/// state that was acknowledged, and those tried since.
fn run(disk: Disk, steps: u64) -> Vec<Vec<String>> {
    let (mut engine, mut model, mut allowed) = (small(), Vec::new(), vec![Vec::new()]);
    let Ok(mut log) = Log::open_on(disk, &mut engine) else {
        return allowed;
    };
    for step in 0..steps {
        add(&mut engine, &step.to_string(), &[random(1, step)]);
        model.push(step.to_string());
        model.drain(..model.len().saturating_sub(5));
        if step % 3 == 2 {
            assert!(engine.remove(Id::Text(&model.remove(1))));
        }
        if log
            .commit_with(&engine.take_changes().unwrap(), true)
            .is_ok()
        {
            allowed.clear();
        }
        allowed.push(model.clone());
        log.finish_compaction();
    }
    if log.close().is_ok() {
        vec![model]
    } else {
        allowed
    }
}

#[test]
fn a_failure_at_any_operation_loses_nothing_that_was_acknowledged() {
    let attempt = |failing| {
        let folder = tempfile::tempdir().unwrap();
        let faults = Arc::new(Faults {
            failing,
            ..Faults::default()
        });
        let allowed = run(
            Disk {
                faults: Arc::clone(&faults),
                ..Disk::new(folder.path())
            },
            36,
        );
        let mut reopened = small();
        drop(
            Log::open(folder.path(), &mut reopened)
                .unwrap_or_else(|error| panic!("{:?}: {error}", faults.failing)),
        );
        let ids = stored_ids(folder.path()).unwrap();
        assert!(
            allowed.contains(&ids) && reopened.len() == ids.len(),
            "{:?}: {ids:?}",
            faults.failing
        );
        (
            faults.count.load(Ordering::Relaxed),
            Contents::read(folder.path()).unwrap().header.number,
        )
    };
    let (operations, first_log) = attempt(0..0);
    assert!(first_log > 2, "the run must compact more than once");
    for first in 0..operations {
        // A passing fault, and one that lasts, as a crash does.
        attempt(first..first + 1);
        attempt(first..usize::MAX);
    }
}

#[test]
fn damage_is_an_error_that_names_the_file_and_a_torn_log_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let expected = run(Disk::new(folder.path()), 20).remove(0);
    let files = Contents::read(folder.path()).unwrap().files;
    for (file, is_log) in files.iter().zip([false, true]) {
        let whole = std::fs::read(&file.path).unwrap();
        let read = |bytes: &[u8]| {
            std::fs::write(&file.path, bytes).unwrap();
            stored_ids(folder.path()).inspect_err(|error| {
                assert!(error.to_string().contains(file.path.to_str().unwrap()))
            })
        };
        let mut after_cuts = BTreeSet::new();
        for position in 0..whole.len() {
            let mut changed = whole.clone();
            changed[position] ^= 0x10;
            // Only the empty step that closes a log can pass for torn.
            assert!(
                read(&changed).map_or(true, |ids| is_log && ids == expected),
                "byte {position}"
            );
            after_cuts
                .extend(read(&whole[..position]).inspect(|_| assert!(is_log, "cut at {position}")));
        }
        assert_eq!(after_cuts.len() > 3, is_log);
        assert_eq!(
            read(&[&whole[..], &[0; 100]].concat()).ok(),
            is_log.then(|| expected.clone())
        );
        std::fs::remove_file(&file.path).unwrap();
        assert!(matches!(
            Log::open(folder.path(), &mut small()),
            Err(Error::Damaged { .. })
        ));
        read(&whole).unwrap();
    }
}

#[test]
fn extreme_sketches_come_back_exactly() {
    for bits in 1..=8 {
        let folder = tempfile::tempdir().unwrap();
        let mut first = engine(Settings {
            sketch_len: 67,
            bits,
            ..Settings::default()
        });
        let mut log = Log::open(folder.path(), &mut first).unwrap();
        let sketches =
            [0, u8::MAX >> (8 - bits)].map(|symbol| Sketch::new(&[symbol; 67], bits).unwrap());
        sketches
            .iter()
            .for_each(|sketch| add(&mut first, "", sketch.words_as(sketch.shape())));
        log.commit_with(&first.take_changes().unwrap(), false)
            .unwrap();
        let mut read = Vec::new();
        let collect = |entries: &[(crate::engine::entry::Stored, &[u8])]| {
            read.extend(entries.iter().map(|entry| {
                Sketch::from_words(sketches[0].shape(), Vec::from_iter(unpack(entry.0.sketch)))
            }));
            Ok(())
        };
        Contents::read(folder.path())
            .unwrap()
            .for_each(collect)
            .unwrap();
        assert_eq!(read, sketches);
    }
}
