//! Files and pipes on Linux, macOS and other Unix systems.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt, PermissionsExt};
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};

use super::file_info::{FileId, FileInfo, FileKind, PipeState};

pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

pub(crate) fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

pub(crate) fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Makes the names in a folder outlast a power cut.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Gives `output` the permissions that all regular files among `inputs` have. It stays writable
/// for its owner, who may have to finish or replace it.
pub(crate) fn copy_permissions<'a>(inputs: impl Iterator<Item = &'a Path>, output: &File) {
    const READ_WRITE_EXECUTE: u32 = 0o777;
    const OWNER_READS_AND_WRITES: u32 = 0o600;

    let files = inputs.filter_map(|path| path.metadata().ok().filter(Metadata::is_file));
    if let Some(shared) = files
        .map(|file| file.mode())
        .reduce(|one, other| one & other)
    {
        let mode = (shared & READ_WRITE_EXECUTE) | OWNER_READS_AND_WRITES;
        // Some file systems have no permissions.
        let _ = output.set_permissions(Permissions::from_mode(mode));
    }
}

/// Standard input, without the standard library's buffer.
pub(crate) fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Standard output, without the standard library's buffer.
pub(crate) fn stdout_file() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

pub(crate) fn file_info(file: &File) -> io::Result<FileInfo> {
    Ok(describe(&file.metadata()?))
}

/// Follows links, and does not open the file: opening a named pipe would wait for its writer.
pub(crate) fn path_info(path: &Path) -> io::Result<FileInfo> {
    Ok(describe(&path.metadata()?))
}

fn describe(metadata: &Metadata) -> FileInfo {
    let kind = match metadata.file_type() {
        kind if kind.is_file() => FileKind::Regular,
        kind if kind.is_dir() => FileKind::Folder,
        kind if kind.is_fifo() => FileKind::Pipe,
        _ => FileKind::Other,
    };
    let id = FileId {
        device: metadata.dev(),
        number: metadata.ino(),
    };
    FileInfo {
        kind,
        len: metadata.len(),
        id: (kind == FileKind::Regular).then_some(id),
    }
}

/// Asks for a larger buffer, with which both ends wake less often. Any other file is left alone.
pub(crate) fn enlarge_pipe(_pipe: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(_pipe, 1 << 20);
}

/// Waits up to `timeout`, and returns whether a read would now return at once.
pub(crate) fn wait_until_readable(file: &File, timeout: Duration) -> bool {
    match poll(file, PollFlags::IN, timeout) {
        Ok(has_event) => has_event,
        Err(rustix::io::Errno::INTR) => false,
        // The read will say what is wrong.
        Err(_) => true,
    }
}

/// Looks at a pipe from its writing end. While bytes are unread, it waits up to `timeout`.
pub(crate) fn pipe_state(pipe: &File, timeout: Duration) -> PipeState {
    let unread_bytes = || rustix::io::ioctl_fionread(pipe).unwrap_or(0);
    if unread_bytes() == 0 {
        return PipeState::AllRead;
    }
    // With no events asked for, only the reader's leaving ends the wait.
    let has_no_reader = poll(pipe, PollFlags::empty(), timeout) == Ok(true);
    match unread_bytes() {
        0 => PipeState::AllRead,
        _ if has_no_reader => PipeState::Abandoned,
        bytes => PipeState::Unread { bytes },
    }
}

fn poll(file: &File, events: PollFlags, timeout: Duration) -> rustix::io::Result<bool> {
    let timeout = Timespec::try_from(timeout).map_err(|_| rustix::io::Errno::INVAL)?;
    let ready = rustix::event::poll(&mut [PollFd::new(file, events)], Some(&timeout))?;
    Ok(ready > 0)
}

/// The bytes that can still be written to the file system of `folder`.
pub(crate) fn free_disk(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok()?;
    Some(disk.f_bavail * disk.f_frsize)
}
