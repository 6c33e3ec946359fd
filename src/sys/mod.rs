//! Everything that differs between operating systems. No other module asks which one it runs on.
//!
//! `unix` and `windows` have the same functions. What only Linux can do, it does as a hint that
//! the others ignore.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
pub(crate) mod allocator;
mod file_info;
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
mod mapped;
mod mapping;
#[cfg(feature = "cli")]
mod memory;
#[cfg(feature = "server")]
pub(crate) mod service;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

pub(crate) use file_info::{FileId, FileInfo, FileKind, PipeState};
pub(crate) use mapped::Mapped;
pub(crate) use mapping::{prefer_huge_pages, try_grow_mapping};
#[cfg(feature = "cli")]
pub(crate) use memory::memory_limit;
#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

/// As [`sync_folder`], for a folder that one may be allowed to write into and not to read.
pub(crate) fn sync_folder_if_readable(folder: &std::path::Path) -> std::io::Result<()> {
    match sync_folder(folder) {
        Err(error) if error.kind() == std::io::ErrorKind::PermissionDenied => Ok(()),
        outcome => outcome,
    }
}
