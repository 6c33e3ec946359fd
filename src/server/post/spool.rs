//! Holds a body or a reply: in memory while there is room, and else in a file without a name.
//!
//! The files are written and read at once and never synced, so the system's cache serves them, and
//! they do not hold up the threads of other connections for long.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::PathBuf;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use axum::body::{Bytes, HttpBody};
use hyper::body::{Frame, SizeHint};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::server::refusal::Refusal;
use crate::sys;

/// With the default `--max-connections`, this stays within the usual limit of 1,024 open files.
const MAX_FILES: usize = 32;
const STEP_BYTES: usize = 64 << 10;

/// What all spools share.
pub(in crate::server) struct SpoolRoom {
    /// It has a permit for each free byte.
    memory: Arc<Semaphore>,
    memory_bytes: usize,
    files: Arc<Semaphore>,
    folder: PathBuf,
}

impl SpoolRoom {
    pub(in crate::server) fn new(memory_bytes: usize, folder: PathBuf) -> Self {
        Self {
            memory: Arc::new(Semaphore::new(memory_bytes)),
            memory_bytes,
            files: Arc::new(Semaphore::new(MAX_FILES)),
            folder,
        }
    }

    pub(in crate::server) fn memory_in_use(&self) -> usize {
        self.memory_bytes - self.memory.available_permits()
    }

    /// An empty one. `expected_len` only saves copying, and reserves nothing.
    pub(super) fn new_spool(&self, expected_len: u64) -> Spool {
        let fits = expected_len <= self.most_for_one();
        let capacity = if fits { expected_len as usize } else { 0 };
        Spool {
            len: 0,
            may_stay_in_memory: fits,
            place: Place::Memory(Vec::with_capacity(capacity)),
            permit: None,
        }
    }

    /// One large body must leave room for the small ones.
    fn most_for_one(&self) -> u64 {
        self.memory_bytes as u64 / 2
    }

    fn reserve(&self, bytes: usize) -> Option<OwnedSemaphorePermit> {
        let memory = Arc::clone(&self.memory);
        memory.try_acquire_many_owned(bytes as u32).ok()
    }

    fn new_file(&self) -> Result<(File, OwnedSemaphorePermit), Refusal> {
        let permit = Arc::clone(&self.files).try_acquire_owned();
        let permit = permit.map_err(|_| Refusal::overloaded())?;
        let file = tempfile::tempfile_in(&self.folder).map_err(Spool::failure)?;
        Ok((file, permit))
    }
}

pub(super) struct Spool {
    len: u64,
    may_stay_in_memory: bool,
    place: Place,
    /// For its bytes in memory, or for its file.
    permit: Option<OwnedSemaphorePermit>,
}

enum Place {
    Memory(Vec<u8>),
    File(File),
}

impl Spool {
    pub(super) fn failure(error: io::Error) -> Refusal {
        Refusal::spool_failing(&error)
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    pub(super) fn in_memory(&self) -> Option<&[u8]> {
        match &self.place {
            Place::Memory(bytes) => Some(bytes),
            Place::File(_) => None,
        }
    }

    /// Nothing may be appended once it has been read.
    pub(super) fn append(&mut self, more: &[u8], room: &SpoolRoom) -> Result<(), Refusal> {
        self.len += more.len() as u64;
        if let Place::Memory(bytes) = &mut self.place {
            if self.may_stay_in_memory
                && self.len <= room.most_for_one()
                && let Some(reserved) = room.reserve(more.len())
            {
                match &mut self.permit {
                    Some(permit) => permit.merge(reserved),
                    None => self.permit = Some(reserved),
                }
                bytes.extend_from_slice(more);
                return Ok(());
            }
            let (mut file, permit) = room.new_file()?;
            file.write_all(bytes).map_err(Self::failure)?;
            self.place = Place::File(file);
            self.permit = Some(permit);
        }
        if let Place::File(file) = &mut self.place {
            file.write_all(more).map_err(Self::failure)?;
        }
        Ok(())
    }

    /// Reads from the start.
    pub(super) fn reader(&mut self) -> Result<Box<dyn BufRead + '_>, Refusal> {
        match &mut self.place {
            Place::Memory(bytes) => Ok(Box::new(bytes.as_slice())),
            Place::File(file) => {
                file.rewind().map_err(Self::failure)?;
                Ok(Box::new(BufReader::with_capacity(STEP_BYTES, file)))
            }
        }
    }

    pub(super) fn starts_with(&mut self, prefix: &[u8]) -> Result<bool, Refusal> {
        let mut reader = self.reader()?;
        let start = reader.fill_buf().map_err(Self::failure)?;
        Ok(start.starts_with(prefix))
    }
}

/// A spool as the body of a reply. It has its room until the client has it all.
pub(super) struct SpoolBody {
    spool: Spool,
    sent: u64,
}

impl SpoolBody {
    pub(super) fn new(spool: Spool) -> Self {
        Self { spool, sent: 0 }
    }

    fn next_step(&mut self) -> io::Result<Bytes> {
        let len = (self.spool.len - self.sent).min(STEP_BYTES as u64) as usize;
        let mut step = vec![0; len];
        match &mut self.spool.place {
            Place::Memory(bytes) => step.copy_from_slice(&bytes[self.sent as usize..][..len]),
            Place::File(file) => sys::read_exact_at(file, &mut step, self.sent)?,
        }
        self.sent += len as u64;
        Ok(step.into())
    }
}

impl HttpBody for SpoolBody {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        if self.sent == self.spool.len {
            return Poll::Ready(None);
        }
        Poll::Ready(Some(self.next_step().map(Frame::data)))
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.spool.len - self.sent)
    }
}
