//! Tells a user early how much disk a batch past memory will need.

use std::path::Path;

use bytesize::ByteSize;

use super::checkpoint::Checkpoint;
use crate::job::observer::Observer;
use crate::job::paths::absolute;
use crate::job::resolved::Job;
use crate::job::spill::{self, Piece};
use crate::sys;

pub(super) struct Forecast<'a> {
    job: &'a Job,
    observer: &'a dyn Observer,
    folder: &'a Path,
    /// Of the reference set and the state.
    entries: u64,
    entry_bytes: u64,
    corpus_bytes: u64,
    is_told: bool,
}

impl<'a> Forecast<'a> {
    pub(super) fn new(
        job: &'a Job,
        observer: &'a dyn Observer,
        folder: &'a Path,
        entries: &[Piece],
        corpus_bytes: u64,
    ) -> Self {
        Self {
            job,
            observer,
            folder,
            entries: spill::count_members(entries),
            entry_bytes: spill::count_bytes(entries),
            corpus_bytes,
            is_told: false,
        }
    }

    /// It is once so much has been read that what was read ahead hardly counts.
    pub(super) fn tell_when_known(&mut self, checkpoint: &Checkpoint) {
        let opener = &self.job.opener;
        let bytes_read = opener.monitor.bytes_read();
        if bytes_read > 16 * opener.read_ahead as u64 {
            self.tell(checkpoint, self.corpus_bytes as f64 / bytes_read as f64);
        }
    }

    /// The whole corpus is `scale` times what the checkpoint has. Only the first call tells.
    pub(super) fn tell(&mut self, checkpoint: &Checkpoint, scale: f64) {
        if std::mem::replace(&mut self.is_told, true) {
            return;
        }
        let records = (checkpoint.records() as f64 * scale) as u64;
        let sketch_bytes = (checkpoint.bytes() as f64 * scale) as u64;
        let work_bytes =
            spill::disk_needed(records + self.entries, sketch_bytes + self.entry_bytes);
        let size = |bytes| ByteSize(bytes).display().si().to_string();
        let temp_dir = self.folder.parent().unwrap_or(self.folder).display();
        let sketch_folder = absolute(checkpoint.path().parent().unwrap_or(self.folder));
        let temp_bytes = work_bytes + self.entry_bytes;
        let mut still_needed = work_bytes;
        let needs = if absolute(self.folder).starts_with(&sketch_folder) {
            still_needed += sketch_bytes.saturating_sub(checkpoint.bytes());
            format!("up to {} in {temp_dir}", size(sketch_bytes + temp_bytes))
        } else {
            format!(
                "{} for sketches in {}, and up to {} in {temp_dir}",
                size(sketch_bytes),
                sketch_folder.display(),
                size(temp_bytes),
            )
        };
        self.observer.note(&format!(
            "about {records} records will need {needs}, beside the output"
        ));

        if let Some(free) = sys::free_disk(self.folder).filter(|&free| free < still_needed) {
            self.observer.warn(&format!(
                "only {} are free in {temp_dir}. If it fills up, make room or name another \
                 --temp-dir, and give the same command to go on",
                size(free)
            ));
        }
    }
}
