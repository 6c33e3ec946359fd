//! Merges the snapshot and the closed logs into a new snapshot, without what has gone.

use super::contents::{Contents, is_unfinished, log_number, names};
use super::disk::{Disk, SNAPSHOT};
use super::header::{Header, append_step};
use crate::Error;
use crate::engine::entry::Marks;

const FRAME: usize = 1 << 20;

pub(super) fn compact(disk: &Disk, last_closed_log: u64) -> Result<(), Error> {
    let contents = Contents::read_up_to(&disk.folder, last_closed_log)?;
    let header = Header {
        number: last_closed_log + 1,
        ..contents.header
    };
    write_snapshot(disk, header, &contents.marks, Some(&contents))?;
    let closed = |name: &&String| log_number(name).is_some_and(|number| number < header.number);
    names(&disk.folder)?
        .iter()
        .filter(closed)
        .try_for_each(|name| disk.remove(name))
}

pub(super) fn write_snapshot(
    disk: &Disk,
    header: Header,
    marks: &Marks,
    source: Option<&Contents>,
) -> Result<(), Error> {
    let written = disk.create(SNAPSHOT, |append| {
        append(&header.to_bytes())?;
        let (mut added, mut frame) = (Vec::new(), Vec::new());
        let mut flush = |added: &mut Vec<u8>, is_last| {
            frame.clear();
            append_step(&mut frame, is_last, marks, &[], added);
            added.clear();
            append(&frame)
        };
        if let Some(contents) = source {
            contents.for_each(|entries| {
                entries
                    .iter()
                    .for_each(|entry| added.extend_from_slice(entry.1));
                if added.len() < FRAME {
                    Ok(())
                } else {
                    flush(&mut added, false)
                }
            })?;
        }
        flush(&mut added, true)
    });
    written.map(drop)
}

/// Removes what a crash left behind: unfinished files, and logs that are in the snapshot.
pub(super) fn tidy(disk: &Disk, first_log: u64) -> Result<(), Error> {
    let is_leftover = |name: &&String| {
        is_unfinished(name) || log_number(name).is_some_and(|number| number < first_log)
    };
    names(&disk.folder)?
        .iter()
        .filter(is_leftover)
        .try_for_each(|name| disk.remove(name))
}
