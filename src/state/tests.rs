//! Failures at every operation on the disk, and damage at every byte.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::disk::Disk;
use super::faults::Faults;
use super::{Durability, StateReader, StateWriter, View};
use crate::engine::{
    CheckedSettings, Engine, Id, Record, RecordInfo, RecordList, Scope, Timestamp,
};
use crate::simd::hash::random;
use crate::{Error, Settings, Sketch};

const WINDOW: usize = 5;

fn engine(settings: Settings) -> Engine {
    Engine::new(CheckedSettings::new(settings).unwrap()).unwrap()
}

/// Its sketches are one word.
pub(super) fn small_engine() -> Engine {
    let window = Some(WINDOW as u64);
    engine(Settings {
        sketch_len: 8,
        radius: Some(1),
        window,
        ..Settings::default()
    })
}

pub(super) fn add(engine: &mut Engine, id: &str, sketch: &[u64]) {
    let time = Some(Timestamp(1));
    let info = RecordInfo {
        id: Id::Text(id),
        time,
        scope: Scope::NONE,
        location: None,
    };
    let mut records = RecordList::default();
    records.push(Record {
        info,
        sketch,
        shingles: &[],
    });
    engine.decide(&records).unwrap();
}

fn commit(writer: &mut StateWriter, engine: &mut Engine) -> Result<(), Error> {
    writer.commit(vec![engine.take_changes().unwrap()], Durability::Synced)
}

pub(super) fn stored_ids(folder: &Path) -> Result<Vec<String>, Error> {
    let mut ids = Vec::new();
    View::latest(&StateReader::open(folder)?).for_each_entry(|entry, _| {
        ids.push(entry.record.info.id.to_string());
        Ok(())
    })?;
    Ok(ids)
}

/// Commits steps that add and remove entries. Returns the lists of ids that the folder may hold
/// afterwards: the last that was acknowledged, and those that were tried since.
fn write_history(disk: Disk, steps: u64) -> Vec<Vec<String>> {
    let mut engine = small_engine();
    let mut ids = Vec::new();
    let mut allowed = vec![ids.clone()];
    let Ok((mut writer, _)) = StateWriter::open_on(disk, None, &mut engine) else {
        return allowed;
    };
    for step in 0..steps {
        add(&mut engine, &step.to_string(), &[random(1, step)]);
        ids.push(step.to_string());
        if ids.len() > WINDOW {
            ids.remove(0);
        }
        if step % 3 == 2 {
            assert!(engine.remove(Id::Text(&ids.remove(1)), None));
        }
        if commit(&mut writer, &mut engine).is_ok() {
            allowed.clear();
        }
        allowed.push(ids.clone());
        // So that operations are numbered alike in every run.
        writer.finish_compaction();
    }
    if writer.close().is_ok() {
        vec![ids]
    } else {
        allowed
    }
}

struct Trial {
    operations: usize,
    compactions: u64,
}

/// Writes a history while some operations fail, and checks what is there afterwards.
fn try_with_faults(failing: Range<usize>) -> Trial {
    let folder = tempfile::tempdir().unwrap();
    let faults = Arc::new(Faults::new(failing.clone()));
    let disk = Disk {
        faults: Arc::clone(&faults),
        ..Disk::new(folder.path())
    };
    let allowed = write_history(disk, 36);

    let mut reopened = small_engine();
    if let Err(error) = StateWriter::open(folder.path(), None, &mut reopened) {
        panic!("{failing:?}: {error}");
    }
    let ids = stored_ids(folder.path()).unwrap();
    assert!(allowed.contains(&ids), "{failing:?}: {ids:?}");
    assert_eq!(reopened.len(), ids.len(), "{failing:?}");

    let first_log = StateReader::open(folder.path()).unwrap().header.log;
    Trial {
        operations: faults.operations(),
        compactions: first_log.0 - 1,
    }
}

#[test]
fn a_failure_at_any_operation_loses_nothing_that_was_acknowledged() {
    let flawless = try_with_faults(0..0);
    assert!(flawless.compactions > 1);
    for first in 0..flawless.operations {
        let passing = first..first + 1;
        let lasting_like_a_crash = first..usize::MAX;
        try_with_faults(passing);
        try_with_faults(lasting_like_a_crash);
    }
}

/// A closed state with a snapshot and one log, each of which a test can replace.
struct WrittenState {
    folder: tempfile::TempDir,
    ids: Vec<String>,
    snapshot: std::path::PathBuf,
    log: std::path::PathBuf,
}

impl WrittenState {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let ids = write_history(Disk::new(folder.path()), 20).remove(0);
        let files = StateReader::open(folder.path()).unwrap().files;
        Self {
            folder,
            ids,
            snapshot: files[0].path.clone(),
            log: files[1].path.clone(),
        }
    }

    /// The ids once `file` holds `bytes`. It is `None` after an error, which must name the file.
    fn ids_with(&self, file: &Path, bytes: &[u8]) -> Option<Vec<String>> {
        std::fs::write(file, bytes).unwrap();
        match stored_ids(self.folder.path()) {
            Ok(ids) => Some(ids),
            Err(error) => {
                assert!(
                    error.to_string().contains(file.to_str().unwrap()),
                    "{error}"
                );
                None
            }
        }
    }
}

fn with_bit_flipped(bytes: &[u8], position: usize) -> Vec<u8> {
    let mut changed = bytes.to_vec();
    changed[position] ^= 0x10;
    changed
}

fn with_zeros_after(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0; 100]].concat()
}

#[test]
fn any_change_to_a_snapshot_is_an_error() {
    let state = WrittenState::new();
    let whole = std::fs::read(&state.snapshot).unwrap();
    for position in 0..whole.len() {
        assert_eq!(
            state.ids_with(&state.snapshot, &with_bit_flipped(&whole, position)),
            None
        );
        assert_eq!(state.ids_with(&state.snapshot, &whole[..position]), None);
    }
    assert_eq!(
        state.ids_with(&state.snapshot, &with_zeros_after(&whole)),
        None
    );
    assert_eq!(
        state.ids_with(&state.snapshot, &whole).as_ref(),
        Some(&state.ids)
    );
}

#[test]
fn a_damaged_log_is_an_error_and_a_torn_one_is_not() {
    let state = WrittenState::new();
    let whole = std::fs::read(&state.log).unwrap();
    let mut states_after_cuts = BTreeSet::new();
    for position in 0..whole.len() {
        // Only damage to the empty step that closes a log can pass for a tear, and loses nothing.
        if let Some(ids) = state.ids_with(&state.log, &with_bit_flipped(&whole, position)) {
            assert_eq!(ids, state.ids, "byte {position}");
        }
        states_after_cuts.extend(state.ids_with(&state.log, &whole[..position]));
    }
    assert!(states_after_cuts.len() > 3);
    assert_eq!(
        state
            .ids_with(&state.log, &with_zeros_after(&whole))
            .as_ref(),
        Some(&state.ids)
    );
}

#[test]
fn a_missing_file_is_an_error() {
    for is_snapshot in [true, false] {
        let state = WrittenState::new();
        std::fs::remove_file(if is_snapshot {
            &state.snapshot
        } else {
            &state.log
        })
        .unwrap();
        let opened = StateWriter::open(state.folder.path(), None, &mut small_engine());
        assert!(matches!(opened, Err(Error::Damaged { .. })));
    }
}

#[test]
fn extreme_sketches_come_back_exactly() {
    for bits in 1..=8 {
        let folder = tempfile::tempdir().unwrap();
        let mut engine = engine(Settings {
            sketch_len: 67,
            bits,
            ..Settings::default()
        });
        let (mut writer, _) = StateWriter::open(folder.path(), None, &mut engine).unwrap();
        let mut written = Vec::new();
        for symbol in [0, u8::MAX >> (8 - bits)] {
            let sketch = Sketch::new(&[symbol; 67], bits).unwrap();
            let words = sketch.words_as(sketch.shape());
            add(&mut engine, "", words);
            written.push(words.to_vec());
        }
        commit(&mut writer, &mut engine).unwrap();

        let mut read: Vec<Vec<u64>> = Vec::new();
        let state = StateReader::open(folder.path()).unwrap();
        let visited = View::latest(&state).for_each_entry(|entry, _| {
            read.push(entry.record.sketch.iter().collect());
            Ok(())
        });
        visited.unwrap();
        assert_eq!(read, written);
    }
}
