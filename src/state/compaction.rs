//! Merges the snapshot and the closed logs into a new snapshot, without the entries that have gone.
//!
//! It works from the files alone, so it can run on a thread of its own while the engine goes on.

use super::disk::{Disk, NewFile};
use super::folder::{self, LogNumber, SNAPSHOT};
use super::header::{FORMAT_VERSION, Header};
use super::reader::StateReader;
use super::receipts::AddedReceipts;
use super::step::Step;
use super::view::View;
use crate::Error;
use crate::engine::Summary;

/// The entries of a snapshot are in steps of about this size.
const STEP_BYTES: usize = 1 << 20;

pub(super) fn compact(disk: &Disk, last_closed_log: LogNumber) -> Result<(), Error> {
    let state = StateReader::open_up_to(&disk.folder, last_closed_log)?;
    let header = Header {
        version: FORMAT_VERSION,
        log: last_closed_log.next(),
        ..state.header
    };
    // The closure owns the reader and so closes it, since Windows may not replace an open file.
    disk.create(SNAPSHOT.into(), move |file| {
        file.append(&header.to_bytes())?;
        append_receipts(&state, file)?;
        append_entries(&state, file)
    })?;
    remove_logs_before(disk, header.log)
}

fn append_receipts(state: &StateReader, file: &mut NewFile) -> Result<(), Error> {
    let start = state.kept_receipts.start;
    let mut end = start;
    let mut gathered = Vec::new();
    state.for_each_receipts(|receipts| {
        gathered.extend_from_slice(receipts);
        end += receipts.len() as u64;
        if gathered.len() >= STEP_BYTES || end == state.kept_receipts.end {
            let added = AddedReceipts {
                kept: start..end,
                bytes: &gathered,
            };
            append_step(file, &Step::of_receipts(&state.summary, added))?;
            gathered.clear();
        }
        Ok(())
    })
}

fn append_entries(state: &StateReader, file: &mut NewFile) -> Result<(), Error> {
    let latest = View::latest(state);
    // The last run is the one that is likely to be repeated, so what it started from stays.
    let before_last_run = state
        .runs
        .last_if_at(state.summary.position())
        .map(|run| View::before(state, run));

    let mut entries = Vec::new();
    let mut removed = Vec::new();
    let mut live = 0;
    state.for_each_stored::<Error>(|entry, bytes| {
        if latest.has(entry.serial) {
            live += 1;
        } else if !before_last_run.is_some_and(|view| view.has(entry.serial)) {
            return Ok(());
        } else if entry.serial >= state.summary.oldest_serial {
            removed.push(entry.serial);
        }
        entries.extend_from_slice(bytes);
        if entries.len() >= STEP_BYTES {
            append_step(file, &Step::pending(&state.summary, &entries))?;
            entries.clear();
        }
        Ok(())
    })?;
    latest.check_count(live)?;
    let commit = Step {
        removed,
        runs: state.runs.clone(),
        added: &entries,
        ..Step::empty_commit(&state.summary)
    };
    append_step(file, &commit)
}

pub(super) fn write_empty_snapshot(disk: &Disk, header: Header) -> Result<(), Error> {
    disk.create(SNAPSHOT.into(), |file| {
        file.append(&header.to_bytes())?;
        append_step(file, &Step::empty_commit(&Summary::default()))
    })?;
    Ok(())
}

fn append_step(file: &mut NewFile, step: &Step) -> Result<(), Error> {
    let mut frame = Vec::new();
    step.append_to(&mut frame);
    file.append(&frame)
}

/// Removes what a crash has left: unfinished files, and logs that are already in the snapshot.
pub(super) fn remove_leftovers(disk: &Disk, first_log: LogNumber) -> Result<(), Error> {
    for name in folder::file_names(&disk.folder)? {
        if folder::is_unfinished(&name) {
            disk.remove(&name)?;
        }
    }
    remove_logs_before(disk, first_log)
}

fn remove_logs_before(disk: &Disk, first_log: LogNumber) -> Result<(), Error> {
    for name in folder::file_names(&disk.folder)? {
        if LogNumber::of_file(&name).is_some_and(|number| number < first_log) {
            disk.remove(&name)?;
        }
    }
    Ok(())
}
