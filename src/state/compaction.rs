//! Merges the snapshot and the closed logs into a new snapshot, without the entries that have gone.
//!
//! It works from the files alone, so it can run on a thread of its own while the engine goes on.

use super::disk::{Disk, NewFile};
use super::folder::{self, LogNumber, SNAPSHOT};
use super::header::Header;
use super::reader::StateReader;
use super::step::{Step, StepKind};
use crate::Error;
use crate::engine::Summary;

/// The entries of a snapshot are in steps of about this size.
const STEP_BYTES: usize = 1 << 20;

pub(super) fn compact(disk: &Disk, last_closed_log: LogNumber) -> Result<(), Error> {
    let state = StateReader::open_up_to(&disk.folder, last_closed_log)?;
    let header = Header {
        log: last_closed_log.next(),
        ..state.header
    };
    disk.create(SNAPSHOT.into(), |file| {
        file.append(&header.to_bytes())?;
        let mut entries = Vec::new();
        state.for_each_entry(|_, bytes| {
            entries.extend_from_slice(bytes);
            if entries.len() >= STEP_BYTES {
                append_step(file, StepKind::Pending, &state.summary, &entries)?;
                entries.clear();
            }
            Ok(())
        })?;
        append_step(file, StepKind::Commit, &state.summary, &entries)
    })?;
    remove_logs_before(disk, header.log)
}

pub(super) fn write_empty_snapshot(disk: &Disk, header: Header) -> Result<(), Error> {
    disk.create(SNAPSHOT.into(), |file| {
        file.append(&header.to_bytes())?;
        append_step(file, StepKind::Commit, &Summary::default(), &[])
    })?;
    Ok(())
}

fn append_step(
    file: &mut NewFile,
    kind: StepKind,
    summary: &Summary,
    added: &[u8],
) -> Result<(), Error> {
    let mut frame = Vec::new();
    Step {
        kind,
        summary: summary.clone(),
        removed: Vec::new(),
        added,
    }
    .append_to(&mut frame);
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
