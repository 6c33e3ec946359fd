//! The checkpoint: what was learnt of each batch of records, without their text.
//!
//! It is a frame for each batch: a [`BatchHead`], and then a rank and a packed record for each
//! record that has a sketch. It is removed when the job finishes.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::bytes::{ByteReader, put_word};
use crate::dedup::Status;
use crate::engine::{ContentKind, PackedRecord, Records, Timestamp};
use crate::failure::{Context, Failure, Result};
use crate::format::chunker::InputEnd;
use crate::format::input::{Input, InputPath};
use crate::format::source::ReadMonitor;
use crate::pipeline::{Batch, Rank};
use crate::state::frame::{self, FrameReader};
use crate::{Shape, sys};

/// Starts each frame. From a frame with another version on, the shards are sketched again.
const VERSION: u64 = 1;

/// All that is stored of a batch beside its sketched records.
struct BatchHead {
    completes_input: bool,
    lines_before: u64,
    read_at: Option<Timestamp>,
    bytes: u64,
    vector_len: Option<usize>,
    empty: u64,
    unreadable: u64,
    passed: u64,
}

impl BatchHead {
    fn of(batch: &Batch) -> Self {
        let records = &batch.records;
        let vector_len = records.sketched.first().and_then(|first| first.vector_len);
        Self {
            completes_input: batch.completes_input(),
            lines_before: batch.lines_before,
            read_at: batch.read_at,
            bytes: records.bytes as u64,
            vector_len: vector_len.map(|len| len as usize),
            empty: records.count_unsketched(Status::Empty),
            unreadable: records.count_unsketched(Status::Unreadable),
            passed: records.count_unsketched(Status::NoDocument),
        }
    }

    /// What is missing is written as zero.
    fn write(&self, out: &mut Vec<u8>) {
        put_word(out, VERSION);
        put_word(out, self.completes_input.into());
        put_word(out, self.lines_before);
        put_word(out, self.read_at.map_or(0, Timestamp::to_word));
        put_word(out, self.bytes);
        put_word(out, self.vector_len.unwrap_or(0) as u64);
        put_word(out, self.empty);
        put_word(out, self.unreadable);
        put_word(out, self.passed);
    }

    fn read(payload: &mut ByteReader) -> Option<Self> {
        let unless_zero = |word: u64| (word != 0).then_some(word);
        if payload.word()? != VERSION {
            return None;
        }
        Some(Self {
            completes_input: payload.word()? != 0,
            lines_before: payload.word()?,
            read_at: unless_zero(payload.word()?).map(Timestamp::from_word),
            bytes: payload.word()?,
            vector_len: unless_zero(payload.word()?).map(|len| len as usize),
            empty: payload.word()?,
            unreadable: payload.word()?,
            passed: payload.word()?,
        })
    }

    fn content_kind(&self) -> ContentKind {
        self.vector_len
            .map_or(ContentKind::Unknown, |len| ContentKind::Vector { len })
    }
}

/// A record's rank, and where in the file it is packed.
#[derive(Clone, Copy)]
pub(super) struct RankedRecord {
    pub rank: Rank,
    pub offset: u64,
    pub len: u32,
}

struct StoredBatch<'a> {
    head: BatchHead,
    records: Vec<(RankedRecord, PackedRecord<'a>)>,
}

impl<'a> StoredBatch<'a> {
    /// `offset` is where `payload` starts in the file.
    fn parse(payload: &'a [u8], offset: u64, shape: Shape) -> Option<Self> {
        let end = offset + payload.len() as u64;
        let mut reader = ByteReader::new(payload);
        let head = BatchHead::read(&mut reader)?;
        let mut records = Vec::new();
        while !reader.is_at_end() {
            let rank = Rank(f64::from_bits(reader.word()?));
            let bytes_left = reader.rest().len();
            let packed = PackedRecord::read(&mut reader, shape)?;
            let len = (bytes_left - reader.rest().len()) as u32;
            records.push((
                RankedRecord {
                    rank,
                    offset: end - bytes_left as u64,
                    len,
                },
                packed,
            ));
        }
        Some(Self { head, records })
    }

    /// Makes an empty batch what this one was once it had been checked, but for its bytes.
    fn fill(&self, batch: &mut Batch) {
        let head = &self.head;
        batch.end = head.completes_input.then_some(InputEnd::Complete);
        batch.lines_before = head.lines_before;
        batch.read_at = head.read_at;
        batch.content_kind = head.content_kind();
        batch.records.bytes = head.bytes as usize;
        for (ranked, packed) in &self.records {
            let location = packed.info.location.expect("a packed record has one");
            let line_in_batch = location.line() - 1 - head.lines_before;
            batch
                .records
                .push_packed(packed, line_in_batch as u32, ranked.rank);
        }
        batch.records.push_unsketched(Status::Empty, head.empty);
        batch
            .records
            .push_unsketched(Status::Unreadable, head.unreadable);
        batch
            .records
            .push_unsketched(Status::NoDocument, head.passed);
    }
}

pub(super) struct Checkpoint<'a> {
    path: PathBuf,
    file: File,
    inputs: &'a [InputPath],
    shape: Shape,
    /// Where each whole shard ends in the file.
    shard_ends: Vec<u64>,
    len: u64,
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

        // Damage is no error. The shards from there on are sketched again.
        let mut frames = FrameReader::open(path)?;
        let mut shard_ends = Vec::new();
        while let Ok(Some(payload)) = frames.next()
            && let Some(head) = BatchHead::read(&mut ByteReader::new(payload))
        {
            if head.completes_input {
                shard_ends.push(frames.offset());
            }
        }
        shard_ends.truncate(inputs.len());
        Ok(Self {
            path: path.into(),
            file,
            inputs,
            shape,
            shard_ends,
            len: 0,
            frame: Vec::new(),
            _temporary: None,
        })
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
        self.len = self.shard_ends.last().copied().unwrap_or(0);
        self.file
            .set_len(self.len)
            .cannot("write", self.path.display())
    }

    /// The kind of the stored records, as far as it is stored. `None` if no record has a sketch.
    pub(super) fn content_kind(&self) -> Result<Option<ContentKind>> {
        let mut frames = FrameReader::open(&self.path)?;
        while let Some(payload) = frames.next()? {
            let mut payload = ByteReader::new(payload);
            if let Some(head) = BatchHead::read(&mut payload)
                && !payload.is_at_end()
            {
                return Ok(Some(head.content_kind()));
            }
        }
        Ok(None)
    }

    pub(super) fn append(&mut self, batch: &Batch) -> Result<()> {
        self.frame.clear();
        frame::append(&mut self.frame, |out| {
            BatchHead::of(batch).write(out);
            for (position, sketched) in batch.records.sketched.iter().enumerate() {
                put_word(out, sketched.rank.0.to_bits());
                PackedRecord::write(&batch.get(position), out);
            }
        });
        sys::write_all_at(&self.file, &self.frame, self.len)
            .cannot("write", self.path.display())?;
        self.len += self.frame.len() as u64;
        if batch.completes_input() {
            self.shard_ends.push(self.len);
        }
        Ok(())
    }

    /// Visits each batch of the first `shards`, with its input.
    fn scan(
        &self,
        shards: usize,
        monitor: &ReadMonitor,
        mut visit: impl FnMut(&InputPath, &StoredBatch) -> Result<()>,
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
            let stored =
                payload.and_then(|payload| StoredBatch::parse(payload, offset, self.shape));
            let stored = stored.ok_or(malformed)?;
            visit(&self.inputs[shard], &stored)?;
            if stored.head.completes_input {
                shard += 1;
            }
        }
        Ok(())
    }

    /// Every record of the whole shards, in input order.
    pub(super) fn ranked_records(&self, monitor: &ReadMonitor) -> Result<Vec<RankedRecord>> {
        let mut all = Vec::new();
        self.scan(self.whole_shards(), monitor, |_, stored| {
            all.extend(stored.records.iter().map(|&(ranked, _)| ranked));
            Ok(())
        })?;
        Ok(all)
    }

    /// The bytes of one packed record.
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
        self.scan(shards, monitor, |path, stored| {
            let mut batch = Batch::new(Arc::new(Input::without_file(
                path.name.clone(),
                path.number,
            )));
            stored.fill(&mut batch);
            visit(&mut batch)
        })
    }
}
