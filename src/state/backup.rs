//! Copies a state that another process may be writing and compacting.
//!
//! A reader holds the files open, and nothing before a file's last commit ever changes. So those
//! parts are one moment of the state, however long the copying takes.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::folder::{self, LOCK, LogNumber, SNAPSHOT, UNFINISHED_SUFFIX};
use super::reader::{StateFile, StateReader};
use super::view::View;
use crate::{Error, sys};

/// Copies all that is committed in `source` to a new or empty folder, and returns the copy once
/// it has been read back. The folder is a state only when it is whole.
pub(crate) fn back_up(source: &Path, target: &Path) -> Result<StateReader, Error> {
    let state = StateReader::open(source)?;
    let unfinished_snapshot = claim(target)?;
    let copied = copy_state(&state, target, unfinished_snapshot).and_then(|()| verify(target));
    if copied.is_err() {
        // The snapshot goes first, since it is what makes the folder a state.
        for file in &state.files {
            let _ = fs::remove_file(path_in(target, file));
        }
        let _ = fs::remove_file(unfinished_snapshot_in(target));
    }
    copied
}

fn unfinished_snapshot_in(target: &Path) -> PathBuf {
    target.join(format!("{SNAPSHOT}{UNFINISHED_SUFFIX}"))
}

fn path_in(target: &Path, file: &StateFile) -> PathBuf {
    target.join(file.path.file_name().expect("it is in a folder"))
}

/// Makes `target` an empty folder but for an unfinished snapshot, whose lock keeps other backups
/// out. That file also marks the logs beside it as those of a backup that was killed.
fn claim(target: &Path) -> Result<File, Error> {
    fs::create_dir_all(target).map_err(Error::io("create", target))?;
    leftovers_in(target)?;

    let path = unfinished_snapshot_in(target);
    let opened = File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(&path);
    let file = opened.map_err(Error::io("create", &path))?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => {
            return Err(Error::InUse {
                path: target.into(),
            });
        }
        Err(TryLockError::Error(error)) => return Err(Error::io("lock", &path)(error)),
    }
    // Another backup may have finished since the first look.
    for leftover in leftovers_in(target)? {
        fs::remove_file(&leftover).map_err(Error::io("remove", &leftover))?;
    }
    Ok(file)
}

/// The logs that a killed backup has left. Fails if the folder holds anything else.
fn leftovers_in(target: &Path) -> Result<Vec<PathBuf>, Error> {
    let was_begun = unfinished_snapshot_in(target).exists() && !target.join(LOCK).exists();
    let mut leftovers = Vec::new();
    for name in folder::file_names(target)? {
        if was_begun && LogNumber::of_file(&name).is_some() {
            leftovers.push(target.join(name));
        } else if !folder::is_ignored(&name) && !folder::is_unfinished(&name) {
            return Err(Error::Unusable {
                path: target.into(),
                cause: "it is not empty, and a backup replaces nothing; name a new folder".into(),
            });
        }
    }
    Ok(leftovers)
}

fn copy_state(state: &StateReader, target: &Path, mut unfinished: File) -> Result<(), Error> {
    let (snapshot, logs) = state.files.split_first().expect("a state has a snapshot");
    for log in logs {
        let path = path_in(target, log);
        let copied = File::create(&path).and_then(|mut copy| copy_committed(log, &mut copy));
        copied.map_err(Error::io("write", &path))?;
    }
    let path = path_in(target, snapshot);
    let mut finish = || -> io::Result<()> {
        unfinished.set_len(0)?;
        copy_committed(snapshot, &mut unfinished)?;
        sys::sync_folder(target)?;
        fs::rename(unfinished_snapshot_in(target), &path)?;
        sys::sync_folder(target)?;
        sys::sync_folder_if_readable(&target.join(".."))
    };
    finish().map_err(Error::io("write", &path))
}

fn copy_committed(original: &StateFile, copy: &mut File) -> io::Result<()> {
    let mut source = &original.file;
    // Ids may be private, so the copy is no easier to read than the original.
    copy.set_permissions(source.metadata()?.permissions())?;
    source.rewind()?;
    let copied_len = io::copy(&mut source.take(original.committed_len), copy)?;
    if copied_len < original.committed_len {
        return Err(io::Error::other("the original has shrunk; try again"));
    }
    copy.sync_all()
}

fn verify(target: &Path) -> Result<StateReader, Error> {
    let copy = StateReader::open(target)?;
    View::latest(&copy).for_each_entry(|_, _| Ok(()))?;
    Ok(copy)
}
