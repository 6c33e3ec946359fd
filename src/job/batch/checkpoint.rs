//! The checkpoint: a frame for each batch of records that has been read. It is removed when the job
//! finishes.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::engine::{ContentKind, Records};
use crate::failure::{Context, Failure, Result};
use crate::format::input::{Input, InputPath};
use crate::format::source::ReadMonitor;
use crate::job::spill::Piece;
use crate::job::stored_batch::StoredBatch;
use crate::pipeline::{Batch, Rank};
use crate::state::frame::{self, FrameReader};
use crate::{Shape, sys};

/// A record's rank, and where in the file it is packed.
#[derive(Clone, Copy)]
pub(super) struct RankedRecord {
    pub rank: Rank,
    pub offset: u64,
    pub len: u32,
}

/// The end of a frame.
#[derive(Clone, Copy, Default)]
struct Mark {
    offset: u64,
    records_before: u64,
}

pub(super) struct Checkpoint<'a> {
    path: PathBuf,
    file: File,
    inputs: &'a [InputPath],
    shape: Shape,
    /// One for each frame.
    marks: Vec<Mark>,
    /// For each whole shard, how many frames there are up to its end.
    shard_ends: Vec<usize>,
    /// A buffer for the frame that is being written.
    frame: Vec<u8>,
    /// Removes the file when dropped.
    _temporary: Option<tempfile::TempPath>,
}

impl<'a> Checkpoint<'a> {
    /// Opens or creates it. Call [`Checkpoint::truncate`] before appending.
    pub(super) fn open(path: &Path, inputs: &'a [InputPath], shape: Shape) -> Result<Self> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(false);
        let file = options.open(path).cannot("write", path.display())?;

        let mut checkpoint = Self {
            path: path.into(),
            file,
            inputs,
            shape,
            marks: Vec::new(),
            shard_ends: Vec::new(),
            frame: Vec::new(),
            _temporary: None,
        };

        // Damage is no error. The shards from there on are sketched again.
        let mut frames = FrameReader::open(path)?;
        while let Ok(Some(payload)) = frames.next()
            && let Some(stored) = StoredBatch::parse(payload, shape)
        {
            let bytes = frame::HEAD_BYTES + payload.len();
            checkpoint.note_frame(bytes, stored.records().count(), stored.head.completes_input);
        }
        checkpoint.shard_ends.truncate(inputs.len());
        Ok(checkpoint)
    }

    fn note_frame(&mut self, bytes: usize, records: usize, completes_input: bool) {
        let start = self.end();
        self.marks.push(Mark {
            offset: start.offset + bytes as u64,
            records_before: start.records_before + records as u64,
        });
        if completes_input {
            self.shard_ends.push(self.marks.len());
        }
    }

    fn end(&self) -> Mark {
        self.marks.last().copied().unwrap_or_default()
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn bytes(&self) -> u64 {
        self.end().offset
    }

    /// How many of its records need a verdict.
    pub(super) fn records(&self) -> u64 {
        self.end().records_before
    }

    /// All of it, for a store in which it has this name.
    pub(super) fn pieces(&self, name: &str) -> Vec<Piece> {
        const MAX_PIECES: usize = 4096;

        let mut pieces = Vec::new();
        let mut start = Mark::default();
        for marks in self.marks.chunks(self.marks.len() / MAX_PIECES + 1) {
            let end = *marks.last().expect("no chunk is empty");
            let records = end.records_before - start.records_before;
            pieces.push(Piece::in_checkpoint(
                name,
                start.offset..end.offset,
                records,
            ));
            start = end;
        }
        pieces
    }

    /// A new one in `folder`, which lasts only as long as this value.
    pub(super) fn temporary(folder: &Path, inputs: &'a [InputPath], shape: Shape) -> Result<Self> {
        let file = tempfile::NamedTempFile::new_in(folder).cannot("write to", folder.display())?;
        let path = file.into_temp_path();
        let opened = Self::open(&path, inputs, shape)?;
        Ok(Self {
            _temporary: Some(path),
            ..opened
        })
    }

    pub(super) fn whole_shards(&self) -> usize {
        self.shard_ends.len()
    }

    /// Drops all but the first `shards`.
    pub(super) fn truncate(&mut self, shards: usize) -> Result<()> {
        self.shard_ends.truncate(shards);
        self.marks
            .truncate(self.shard_ends.last().copied().unwrap_or(0));
        self.file
            .set_len(self.bytes())
            .cannot("write", self.path.display())
    }

    /// The kind of the stored records, as far as it is stored. `None` if no record has a sketch.
    pub(super) fn content_kind(&self) -> Result<Option<ContentKind>> {
        let mut frames = FrameReader::open(&self.path)?;
        while let Some(payload) = frames.next()? {
            if let Some(stored) = StoredBatch::parse(payload, self.shape)
                && stored.records().next().is_some()
            {
                return Ok(Some(stored.head.content_kind()));
            }
        }
        Ok(None)
    }

    pub(super) fn append(&mut self, batch: &Batch) -> Result<()> {
        self.frame.clear();
        frame::append(&mut self.frame, |out| StoredBatch::write(batch, out));
        sys::write_all_at(&self.file, &self.frame, self.bytes())
            .map_err(|error| format!("{error}. Make room, and give the same command to go on"))
            .cannot("write", self.path.display())?;
        let undecided = batch.len() - batch.records.containments.found.len();
        self.note_frame(self.frame.len(), undecided, batch.completes_input());
        Ok(())
    }

    /// Visits each batch of the first `shards`, with its input and the offset of its payload.
    pub(super) fn scan(
        &self,
        shards: usize,
        monitor: &ReadMonitor,
        mut visit: impl FnMut(&InputPath, &StoredBatch, u64) -> Result<()>,
    ) -> Result<()> {
        let mut frames = FrameReader::open(&self.path)?;
        let mut shard = 0;
        while shard < shards {
            if monitor.is_stopped() {
                return Err(Failure::Interrupted);
            }
            let offset = frames.offset() + frame::HEAD_BYTES as u64;
            let malformed = frames.damaged("a record is malformed");
            let payload = frames.next()?;
            let stored = payload.and_then(|payload| StoredBatch::parse(payload, self.shape));
            let stored = stored.ok_or(malformed)?;
            visit(&self.inputs[shard], &stored, offset)?;
            if stored.head.completes_input {
                shard += 1;
            }
        }
        Ok(())
    }

    /// Every record of the whole shards, in input order.
    pub(super) fn ranked_records(&self, monitor: &ReadMonitor) -> Result<Vec<RankedRecord>> {
        let mut all = Vec::with_capacity(self.records() as usize);
        self.scan(self.whole_shards(), monitor, |_, stored, offset| {
            all.extend(stored.records().map(|record| RankedRecord {
                rank: record.rank,
                offset: offset + record.offset as u64,
                len: (record.bytes.len() + record.passages.stored_len) as u32,
            }));
            Ok(())
        })?;
        Ok(all)
    }

    /// The bytes of one packed record, and of its passages.
    pub(super) fn read(&self, record: &RankedRecord) -> Result<Vec<u8>> {
        let mut bytes = vec![0; record.len as usize];
        sys::read_exact_at(&self.file, &mut bytes, record.offset)
            .cannot("read", self.path.display())?;
        Ok(bytes)
    }

    /// Gives the batches of the first `shards` again, checked and without verdicts or bytes.
    pub(super) fn replay(
        &self,
        shards: usize,
        monitor: &ReadMonitor,
        mut visit: impl FnMut(&mut Batch) -> Result<()>,
    ) -> Result<()> {
        self.scan(shards, monitor, |path, stored, _| {
            let mut batch = Batch::new(Arc::new(Input::without_file(
                path.name.clone(),
                path.number,
            )));
            stored.fill(&mut batch);
            visit(&mut batch)
        })
    }
}
