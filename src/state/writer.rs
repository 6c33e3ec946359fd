//! A state folder that is open for changes.

use std::fs::File;
use std::ops::Range;
use std::path::Path;
use std::thread::JoinHandle;

use super::compaction::{compact, remove_leftovers, write_empty_snapshot};
use super::disk::Disk;
use super::folder::{self, LOG_PREFIX, LogNumber, SNAPSHOT};
use super::header::{FORMAT_VERSION, Header};
use super::log::{Durability, Log};
use super::reader::StateReader;
use super::receipts::AddedReceipts;
use super::runs::{RunList, StoredRun};
use super::step::{Step, StepKind};
use super::view::{Start, View};
use crate::Error;
use crate::engine::{Changes, Engine, Serial, Summary};

/// Fewer dead items than this are not worth a compaction.
const MIN_DEAD_ITEMS: u64 = if cfg!(test) { 20 } else { 4096 };
/// Changes that are not committed wait for this many bytes before they are written.
const BUFFER_BYTES: usize = 1 << 20;
/// This many bytes of receipts weigh as much as an entry.
const RECEIPT_BYTES_PER_ITEM: u64 = 128;

/// Changes are appended, and count from the next commit. After a failure nothing is lost: the next
/// call writes again all that is not known to be on disk. Dropping it takes back what is not
/// committed.
pub(crate) struct StateWriter {
    log: Log,
    /// As of the last step.
    summary: Summary,
    kept_receipts: Range<u64>,
    /// Those two as of the last commit that was written.
    committed: (Summary, Range<u64>),
    has_pushed: bool,
    /// How many entries the run that was committed here started from. A compaction keeps them.
    before_last_run: u64,
    stored: StoredItems,
    compaction: Option<JoinHandle<Result<(), Error>>>,
    compactions_done: u64,
    warnings: Vec<String>,
    lock: File,
}

/// Counts the entries and steps in the files, dead or alive, to tell when a compaction pays.
struct StoredItems {
    /// Every entry from this serial on is in the files.
    from_serial: Serial,
    /// The entries with lower serials, and the steps.
    others: u64,
}

impl StateWriter {
    /// Creates the state if there is none, and loads it into a new engine. For a `run` that it
    /// has, the engine gets the entries that the run started from.
    pub(crate) fn open(
        folder: &Path,
        run: Option<&str>,
        engine: &mut Engine,
    ) -> Result<(Self, Start), Error> {
        Self::open_on(Disk::new(folder), run, engine)
    }

    pub(super) fn open_on(
        disk: Disk,
        run: Option<&str>,
        engine: &mut Engine,
    ) -> Result<(Self, Start), Error> {
        folder::check_is_ours_or_empty(&disk.folder)?;
        let lock = disk.lock()?;
        create_if_blank(&disk, engine)?;

        let state = StateReader::open_locked(&disk.folder)?;
        state.check_sketch_settings(engine.settings())?;
        state.check_verify(engine.settings())?;
        // Also a repeat takes new serials, so that none is ever used twice.
        engine.record_changes(state.summary.next_serial);
        let start = View::for_run(&state, run)?.continue_in(engine)?;
        remove_leftovers(&disk, state.header.log)?;

        let last = state.files.last().expect("a state has a log");
        let mut warnings = Vec::new();
        if last.len > last.committed_len {
            warnings.push(format!(
                "{}: dropped {} bytes that a run did not finish",
                last.path.display(),
                last.len - last.committed_len
            ));
        }
        let last_header = Header {
            version: last.version,
            log: state.last_log,
            ..state.header
        };
        let receipt_items = state.receipt_bytes / RECEIPT_BYTES_PER_ITEM;
        let writer = Self {
            log: Log::reopen(disk, last_header, last)?,
            has_pushed: false,
            before_last_run: 0,
            stored: StoredItems {
                from_serial: state.summary.next_serial,
                others: start.tally.stored + state.step_count + receipt_items,
            },
            committed: (state.summary.clone(), state.kept_receipts.clone()),
            summary: state.summary,
            kept_receipts: state.kept_receipts,
            compaction: None,
            compactions_done: 0,
            warnings,
            lock,
        };
        Ok((writer, start))
    }

    /// Things that went wrong since the last call, but have stopped nothing.
    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// Adds changes that count only from the next commit.
    pub(crate) fn append(&mut self, changes: Changes) -> Result<(), Error> {
        self.push(changes, StepKind::Pending);
        if self.log.unwritten_bytes() >= BUFFER_BYTES {
            self.log.write(Durability::Written)?;
        }
        Ok(())
    }

    /// Adds receipts that count only from the next commit. Of all receipts up to and including
    /// these, the last `kept_len` bytes are kept.
    pub(crate) fn append_receipts(&mut self, bytes: &[u8], kept_len: u64) {
        let end = self.kept_receipts.end + bytes.len() as u64;
        self.kept_receipts = end - kept_len..end;
        let kept = self.kept_receipts.clone();
        let step = Step::of_receipts(&self.summary, AddedReceipts { kept, bytes });
        self.log.push(&step);
        self.has_pushed = true;
        self.stored.others += 1 + bytes.len() as u64 / RECEIPT_BYTES_PER_ITEM;
    }

    pub(crate) fn has_receipts(&self) -> bool {
        !self.kept_receipts.is_empty()
    }

    /// Takes back all since the last commit that succeeded. It is never written, even if this fails.
    pub(crate) fn discard_uncommitted(&mut self) -> Result<(), Error> {
        (self.summary, self.kept_receipts) = self.committed.clone();
        self.log.discard_uncommitted()?;
        self.log.write(Durability::Synced)
    }

    /// Fails unless this many bytes can be written now. Nothing may be uncommitted.
    pub(crate) fn check_room(&mut self, bytes: usize) -> Result<(), Error> {
        self.log.check_room(bytes)
    }

    /// Adds any number of changes, and commits them with all that were appended before.
    pub(crate) fn commit(
        &mut self,
        mut changes: Vec<Changes>,
        durability: Durability,
    ) -> Result<(), Error> {
        let last = changes.pop();
        for earlier in changes {
            self.push(earlier, StepKind::Pending);
        }
        let last = last.unwrap_or_else(|| Changes::none(self.summary.clone()));
        self.push(last, StepKind::Commit);
        self.log.write(durability)?;
        self.committed = (self.summary.clone(), self.kept_receipts.clone());
        self.compact_if_due();
        Ok(())
    }

    /// Commits all that was appended as a run. After a failure, [`StateWriter::commit`] tries again.
    pub(crate) fn commit_run(&mut self, run: StoredRun) -> Result<(), Error> {
        self.before_last_run = run.start.len;
        self.log.push(&Step {
            runs: RunList::of_one(run),
            ..Step::empty_commit(&self.summary)
        });
        self.has_pushed = true;
        self.commit(Vec::new(), Durability::Synced)
    }

    /// Commits, waits for a compaction, and returns the last warnings.
    pub(crate) fn close(mut self) -> Result<Vec<String>, Error> {
        self.commit(Vec::new(), Durability::Synced)?;
        self.finish_compaction();
        // A damaged last frame passes for a torn one. With an empty one at the end, no damage to
        // a real one does.
        if self.has_pushed && self.log.has_steps() {
            self.log.push(&Step::empty_commit(&self.summary));
            self.log.write(Durability::Synced)?;
        }
        Ok(self.take_warnings())
    }

    fn push(&mut self, changes: Changes, kind: StepKind) {
        let Changes {
            summary,
            removed,
            added,
            decided: _,
            matched: _,
        } = changes;
        let changes_something = summary != self.summary || !added.is_empty() || !removed.is_empty();
        let commits_something = kind == StepKind::Commit && self.log.has_pending_steps();
        if !changes_something && !commits_something {
            return;
        }
        let step = Step {
            kind,
            summary,
            removed,
            runs: RunList::default(),
            receipts: None,
            added: &added,
        };
        self.log.push(&step);
        self.summary = step.summary;
        self.has_pushed = true;
        self.stored.others += 1;
    }

    /// Starts a compaction when over half of what the files hold is dead.
    fn compact_if_due(&mut self) {
        if self.is_compacting() || !self.has_pushed {
            return;
        }
        self.finish_compaction();
        let next_serial = self.summary.next_serial;
        let receipt_bytes = self.kept_receipts.end - self.kept_receipts.start;
        let live = self.summary.len + receipt_bytes / RECEIPT_BYTES_PER_ITEM;
        let stored = self.stored.others + (next_serial.0 - self.stored.from_serial.0);
        if stored <= 2 * live + self.before_last_run + MIN_DEAD_ITEMS {
            return;
        }
        // This is reset also if the compaction fails, so that the next try waits for as much again.
        self.stored = StoredItems {
            from_serial: next_serial,
            others: live + self.before_last_run,
        };
        match self.log.start_next() {
            Ok(closed) => {
                let disk = self.log.disk().clone();
                self.compaction = Some(std::thread::spawn(move || compact(&disk, closed)));
            }
            Err(error) => self.warn_of_failed_compaction(&error),
        }
    }

    /// Waits for a compaction, if one was started.
    pub(super) fn finish_compaction(&mut self) {
        let Some(thread) = self.compaction.take() else {
            return;
        };
        match thread.join() {
            Ok(Ok(())) => self.compactions_done += 1,
            Ok(Err(error)) => self.warn_of_failed_compaction(&error),
            // The panic has been printed, and the files are as after a crash.
            Err(_) => {}
        }
    }

    fn warn_of_failed_compaction(&mut self, error: &Error) {
        self.warnings
            .push(format!("compaction is put off: {error}"));
    }

    pub(crate) fn is_compacting(&self) -> bool {
        self.compaction
            .as_ref()
            .is_some_and(|thread| !thread.is_finished())
    }

    pub(crate) fn compactions_done(&self) -> u64 {
        self.compactions_done
    }
}

impl Drop for StateWriter {
    fn drop(&mut self) {
        // The lock must outlast the compaction.
        self.finish_compaction();
        // If this fails, the steps are dropped when the state is next opened.
        let _ = self.log.discard_uncommitted();
        // Closing the file would not release the lock while a forked child has a copy of it.
        let _ = self.lock.unlock();
    }
}

/// Makes an empty state, unless there is one. The snapshot comes last, so that a crash in between
/// leaves a folder that still counts as blank.
fn create_if_blank(disk: &Disk, engine: &Engine) -> Result<(), Error> {
    let settings = engine.settings();
    let header = Header {
        version: FORMAT_VERSION,
        sketch: settings.sketch,
        verify: settings.given.verify(),
        log: LogNumber::FIRST,
    };
    let header_len = header.to_bytes().len() as u64;
    for name in folder::file_names(&disk.folder)? {
        let is_state_file = name == SNAPSHOT || name.starts_with(LOG_PREFIX);
        let is_empty_first_log = name == LogNumber::FIRST.file_name()
            && disk
                .folder
                .join(&name)
                .metadata()
                .is_ok_and(|log| log.len() <= header_len);
        if is_state_file && !folder::is_unfinished(&name) && !is_empty_first_log {
            return Ok(());
        }
    }
    Log::create_file(disk, header)?;
    write_empty_snapshot(disk, header)
}
