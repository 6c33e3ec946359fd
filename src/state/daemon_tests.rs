//! What only a daemon does to a state: it stores receipts, and discards what has failed.

use std::path::Path;
use std::sync::Arc;

use super::disk::Disk;
use super::faults::Faults;
use super::tests::{add, small_engine, stored_ids};
use super::{Durability, StateReader, StateWriter};
use crate::simd::hash::random;

const RECEIPT_BYTES: usize = 200;
const KEPT_RECEIPTS: usize = 3;

fn stored_receipts(folder: &Path) -> Vec<u8> {
    let mut all = Vec::new();
    let state = StateReader::open(folder).unwrap();
    let visited = state.for_each_receipts(|bytes| {
        all.extend_from_slice(bytes);
        Ok(())
    });
    visited.unwrap();
    all
}

/// Adds an entry and a receipt at a time while one operation fails, and checks the files after each.
/// Returns the number of operations.
fn try_with_fault_at(failing: usize) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let faults = Arc::new(Faults::new(failing..failing.saturating_add(1)));
    let disk = Disk {
        faults: Arc::clone(&faults),
        ..Disk::new(folder.path())
    };
    let mut engine = small_engine();
    let Ok((mut writer, _)) = StateWriter::open_on(disk, None, &mut engine) else {
        return faults.operations();
    };
    engine.allow_undo();

    let mut acknowledged: Vec<u8> = Vec::new();
    for step in 0..30 {
        add(&mut engine, &step.to_string(), &[random(1, step.into())]);
        let kept = KEPT_RECEIPTS.min(acknowledged.len() + 1);
        writer.append_receipts(&[step; RECEIPT_BYTES], (kept * RECEIPT_BYTES) as u64);
        let changes = Vec::from_iter(engine.take_changes());
        engine.close_group();
        if writer.commit(changes, Durability::Synced).is_ok() {
            engine.confirm_group();
            acknowledged.push(step);
        } else {
            writer.discard_uncommitted().unwrap();
            engine.undo_all_groups();
            writer.check_room(1000).unwrap();
        }
        writer.finish_compaction();

        let last = |count: usize| &acknowledged[acknowledged.len().saturating_sub(count)..];
        let ids: Vec<String> = last(engine.len()).iter().map(u8::to_string).collect();
        let receipts = last(KEPT_RECEIPTS).iter();
        let receipts: Vec<u8> = receipts.flat_map(|&step| [step; RECEIPT_BYTES]).collect();
        assert_eq!(stored_ids(folder.path()).unwrap(), ids, "{failing}");
        assert!(stored_receipts(folder.path()) == receipts, "{failing}");
    }
    assert!(writer.compactions_done() > 0, "{failing}");
    faults.operations()
}

#[test]
fn after_a_failure_at_any_operation_the_files_hold_just_what_was_acknowledged() {
    for failing in 0..try_with_fault_at(usize::MAX) {
        try_with_fault_at(failing);
    }
}
