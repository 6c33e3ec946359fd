//! What every system can tell of a file.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    Regular,
    Folder,
    Pipe,
    /// A terminal, a socket or a device.
    Other,
}

/// Equal for all names of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileId {
    pub(super) device: u64,
    pub(super) number: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FileInfo {
    pub kind: FileKind,
    pub len: u64,
    /// Only regular files have one.
    pub id: Option<FileId>,
}

/// What has become of the bytes that were written to a pipe.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(windows, allow(dead_code))]
pub(crate) enum PipeState {
    AllRead,
    /// Some are unread, and the reader is still there.
    Unread {
        bytes: u64,
    },
    /// Some are unread, and the reader has gone.
    Abandoned,
}
