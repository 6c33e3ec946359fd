//! Files and pipes on Windows. `unix.rs` says what each function is for.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::windows::fs::FileExt;
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::Path;
use std::ptr::null_mut;
use std::time::{Duration, Instant};

use windows_sys::Win32::System::Pipes::PeekNamedPipe;

use super::file_info::{FileId, FileInfo, FileKind, PipeState};

/// Unlike Unix, it moves the file's own position, which callers must not rely on afterwards.
/// A new file takes its permissions from its folder.
pub(crate) fn copy_permissions<'a>(_inputs: impl Iterator<Item = &'a Path>, _output: &File) {}

pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

pub(crate) fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < buffer.len() {
        match file.seek_read(&mut buffer[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            len => done += len,
        }
    }
    Ok(())
}

pub(crate) fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < bytes.len() {
        match file.seek_write(&bytes[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            len => done += len,
        }
    }
    Ok(())
}

/// Windows has no call for this. NTFS journals changes of names in order.
pub(crate) fn sync_folder(_folder: &Path) -> io::Result<()> {
    Ok(())
}

pub(crate) fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

pub(crate) fn stdout_file() -> io::Result<File> {
    Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
}

/// A handle that was inherited may allow no questions, as under Wine. It is then used as a plain
/// stream of bytes.
pub(crate) fn file_info(file: &File) -> io::Result<FileInfo> {
    Ok(describe(file).unwrap_or(FileInfo {
        kind: FileKind::Other,
        len: 0,
        id: None,
    }))
}

/// The standard library's metadata cannot tell a pipe from a file here, and fails on a console.
fn describe(file: &File) -> io::Result<FileInfo> {
    let file_type = winapi_util::file::typ(file)?;
    if !file_type.is_disk() {
        let kind = if file_type.is_pipe() {
            FileKind::Pipe
        } else {
            FileKind::Other
        };
        return Ok(FileInfo {
            kind,
            len: 0,
            id: None,
        });
    }
    if file.metadata()?.is_dir() {
        return Ok(FileInfo {
            kind: FileKind::Folder,
            len: 0,
            id: None,
        });
    }
    let details = winapi_util::file::information(file)?;
    let id = FileId {
        device: details.volume_serial_number(),
        number: details.file_index(),
    };
    Ok(FileInfo {
        kind: FileKind::Regular,
        len: details.file_size(),
        id: Some(id),
    })
}

pub(crate) fn path_info(path: &Path) -> io::Result<FileInfo> {
    describe(winapi_util::Handle::from_path_any(path)?.as_file())
}

pub(crate) fn enlarge_pipe(_pipe: &File) {}

/// Windows cannot wait on a pipe without reading from it, so this looks again and again.
pub(crate) fn wait_until_readable(file: &File, timeout: Duration) -> bool {
    let started = Instant::now();
    while is_quiet_pipe(file) {
        if started.elapsed() >= timeout {
            return false;
        }
        std::thread::sleep(Duration::from_micros(500));
    }
    true
}

/// The call fails on a closed pipe and on what is no pipe. The read then says which it is.
fn is_quiet_pipe(file: &File) -> bool {
    let mut waiting = 0;
    // SAFETY: `file` keeps the handle open. Every pointer may be null, and the one that is not
    // points to a live `u32`.
    let succeeded = unsafe {
        PeekNamedPipe(
            file.as_raw_handle(),
            null_mut(),
            0,
            null_mut(),
            &raw mut waiting,
            null_mut(),
        )
    };
    succeeded != 0 && waiting == 0
}

/// Windows does not tell a writer how much is unread. Flushing a pipe waits until all is read,
/// however long that takes, and fails if the reader goes first.
pub(crate) fn pipe_state(pipe: &File, _timeout: Duration) -> PipeState {
    match pipe.sync_all() {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => PipeState::Abandoned,
        _ => PipeState::AllRead,
    }
}

/// It is not asked for here, so nobody is warned of too little.
pub(crate) fn free_disk(_folder: &Path) -> Option<u64> {
    None
}
