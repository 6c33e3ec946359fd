//! Runs through compactions and failures of the disk. Tests keep few runs and compact early.

use std::path::Path;
use std::sync::Arc;

use super::disk::Disk;
use super::faults::Faults;
use super::tests::{add, small_engine, stored_ids};
use super::{Lookup, StateReader, StateWriter, StoredRun};
use crate::Error;
use crate::engine::{Id, Timestamp};
use crate::simd::hash::random;

/// Adds entries, removes one of the earlier ones, and commits that as a new run or a replacement.
fn commit_run(disk: Disk, name: &str, ids: std::ops::Range<u64>) -> Result<(), Error> {
    let mut engine = small_engine();
    let (mut writer, start) = StateWriter::open_on(disk, Some(name), &mut engine)?;
    engine.remove(Id::Text(&ids.start.wrapping_sub(2).to_string()), None);
    for id in ids {
        add(&mut engine, &id.to_string(), &[random(1, id)]);
    }
    let changes = engine.take_changes().unwrap();
    let end = changes.summary.position();
    writer.append(changes)?;
    writer.commit_run(StoredRun {
        number: start
            .first_try
            .map_or(start.last_run_number + 1, |first| first.number),
        name: name.into(),
        started_at: Timestamp(0),
        start: start.summary,
        end,
        added: 0,
        digest: 0,
    })
}

fn ids_before(folder: &Path, run: &str) -> Vec<String> {
    let state = StateReader::open(folder).unwrap();
    let mut ids = Vec::new();
    let view = super::View::for_run(&state, Some(run)).unwrap();
    let visited = view.for_each_entry(|entry, _| {
        ids.push(entry.record.info.id.to_string());
        Ok(())
    });
    visited.unwrap();
    ids
}

#[test]
fn the_list_is_bounded_and_the_last_run_keeps_what_it_started_from() {
    let folder = tempfile::tempdir().unwrap();
    let mut before = Vec::new();
    for number in 0..60 {
        let name = number.to_string();
        // The second try replaces the first.
        for len in [1, 2] {
            commit_run(
                Disk::new(folder.path()),
                &name,
                2 * number..2 * number + len,
            )
            .unwrap();
            assert_eq!(ids_before(folder.path(), &name), before);
        }
        before = stored_ids(folder.path()).unwrap();
    }

    let state = StateReader::open(folder.path()).unwrap();
    assert!(state.header.log.0 > 3, "it must have been compacted");
    assert_eq!(state.runs.iter().count(), 4);
    assert!(matches!(state.runs.look_up("56"), Lookup::Known(_)));
    assert!(matches!(state.runs.look_up("48"), Lookup::Retired));
    assert!(matches!(state.runs.look_up("47"), Lookup::Unknown));
}

#[test]
fn a_replacement_is_whole_or_absent_whatever_operation_fails() {
    for first_failure in 0.. {
        let folder = tempfile::tempdir().unwrap();
        commit_run(Disk::new(folder.path()), "monday", 0..5).unwrap();
        commit_run(Disk::new(folder.path()), "tuesday", 5..7).unwrap();
        let monday = ids_before(folder.path(), "tuesday");
        let first_try = stored_ids(folder.path()).unwrap();
        let faults = Arc::new(Faults::new(first_failure..usize::MAX));
        let disk = Disk {
            faults: Arc::clone(&faults),
            ..Disk::new(folder.path())
        };

        let outcome = commit_run(disk, "tuesday", 5..65);

        let ids = stored_ids(folder.path()).unwrap();
        let is_replaced = ids == ["60", "61", "62", "63", "64"];
        assert!(
            is_replaced || (outcome.is_err() && ids == first_try),
            "{first_failure}: {ids:?}"
        );
        assert_eq!(ids_before(folder.path(), "tuesday"), monday);
        if faults.operations() <= first_failure {
            assert!(
                first_failure > 10,
                "a compaction must have been among the operations"
            );
            break;
        }
    }
}
