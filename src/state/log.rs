//! The log file that is being written.
//!
//! A failed write loses nothing. The bytes stay in memory, and the next write first cuts the file
//! back to what is known to be good.

use super::disk::{Disk, OpenFile};
use super::folder::LogNumber;
use super::header::{FORMAT_VERSION, Header};
use super::reader::StateFile;
use super::step::{Step, StepKind};
use crate::Error;
use crate::named::Named;

/// How safe a change is when the call that writes it returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Durability {
    /// It is on disk.
    Synced,
    /// The system has it. It outlasts the process, but perhaps not a power cut.
    Written,
}

impl Named for Durability {
    const NAMES: &[(&str, Self)] = &[("synced", Self::Synced), ("written", Self::Written)];
}

/// The buffer of steps gives back what it has beyond this, once a large write is done.
const KEPT_BUFFER_BYTES: usize = 2 << 20;

pub(super) struct Log {
    disk: Disk,
    header: Header,
    file: OpenFile,
    /// How much of the file is known to be good.
    len: u64,
    /// The steps that belong after that.
    unwritten: Vec<u8>,
    last_step: StepKind,
    /// Where the last commit ends that was written without a failure.
    committed_len: u64,
    /// Whether a failure may have left bytes past `len`, or a next log that was never used.
    needs_repair: bool,
    is_synced: bool,
}

impl Log {
    pub(super) fn create_file(disk: &Disk, header: Header) -> Result<OpenFile, Error> {
        disk.create(header.log.file_name(), |file| {
            file.append(&header.to_bytes())
        })
    }

    /// Goes on after the last commit of a state's last log.
    pub(super) fn reopen(disk: Disk, header: Header, last: &StateFile) -> Result<Self, Error> {
        let mut log = Self {
            file: disk.open(header.log.file_name())?,
            disk,
            header,
            len: last.committed_len,
            unwritten: Vec::new(),
            last_step: StepKind::Commit,
            committed_len: last.committed_len,
            needs_repair: last.len > last.committed_len,
            // A process that was killed may have left it in the system's cache only.
            is_synced: false,
        };
        log.write(Durability::Synced)?;
        Ok(log)
    }

    pub(super) fn disk(&self) -> &Disk {
        &self.disk
    }

    pub(super) fn has_steps(&self) -> bool {
        self.len > self.header.to_bytes().len() as u64
    }

    pub(super) fn has_pending_steps(&self) -> bool {
        self.last_step == StepKind::Pending
    }

    pub(super) fn unwritten_bytes(&self) -> usize {
        self.unwritten.len()
    }

    pub(super) fn push(&mut self, step: &Step) {
        step.append_to(&mut self.unwritten);
        self.last_step = step.kind;
    }

    /// Takes back every step after the last commit.
    pub(super) fn discard_uncommitted(&mut self) -> Result<(), Error> {
        self.unwritten = Vec::new();
        self.last_step = StepKind::Commit;
        if self.needs_repair || self.len > self.committed_len {
            self.len = self.committed_len;
            self.needs_repair = true;
            self.write(Durability::Written)?;
        }
        Ok(())
    }

    /// Writes the steps that were pushed.
    pub(super) fn write(&mut self, durability: Durability) -> Result<(), Error> {
        if self.needs_repair {
            self.repair()?;
        }
        if self.header.version < FORMAT_VERSION && !self.unwritten.is_empty() {
            self.go_on_in_next_file()?;
        }
        // It stays set if anything below fails.
        self.needs_repair = true;
        if !self.unwritten.is_empty() {
            self.is_synced = false;
            self.disk.write(&self.file, &self.unwritten, self.len)?;
        }
        if durability == Durability::Synced && !self.is_synced {
            self.disk.sync(&self.file)?;
            self.is_synced = true;
        }
        self.needs_repair = false;
        self.len += self.unwritten.len() as u64;
        self.unwritten.clear();
        self.unwritten.shrink_to(KEPT_BUFFER_BYTES);
        if self.last_step == StepKind::Commit {
            self.committed_len = self.len;
        }
        Ok(())
    }

    /// Fails unless the file can take this many more bytes. No step may be waiting.
    pub(super) fn check_room(&mut self, bytes: usize) -> Result<(), Error> {
        self.write(Durability::Synced)?;
        // To a reader, zeros at the end are nothing.
        self.needs_repair = true;
        let written = self.disk.write(&self.file, &vec![0; bytes], self.len);
        let synced = written.and_then(|()| self.disk.sync(&self.file));
        let cut_off_again = self.write(Durability::Synced);
        synced.and(cut_off_again)
    }

    fn repair(&mut self) -> Result<(), Error> {
        // Only the last log may be torn, so this one has to be the last again.
        let next = self.header.log.next().file_name();
        if self.disk.folder.join(&next).exists() {
            self.disk.remove(&next)?;
        }
        self.disk.sync_folder()?;
        self.disk.truncate(&self.file, self.len)?;
        self.is_synced = false;
        Ok(())
    }

    /// Goes on in a new file, and returns the number of the one that is now closed.
    pub(super) fn start_next(&mut self) -> Result<LogNumber, Error> {
        self.write(Durability::Synced)?;
        let closed = self.header.log;
        self.go_on_in_next_file()?;
        Ok(closed)
    }

    /// The present file must be on disk, and end in a commit.
    fn go_on_in_next_file(&mut self) -> Result<(), Error> {
        let header = Header {
            version: FORMAT_VERSION,
            log: self.header.log.next(),
            ..self.header
        };
        self.needs_repair = true;
        self.file = Self::create_file(&self.disk, header)?;
        self.needs_repair = false;
        self.header = header;
        self.len = header.to_bytes().len() as u64;
        self.committed_len = self.len;
        Ok(())
    }
}
