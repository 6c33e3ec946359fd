//! What was learnt of each batch, without its text. It lasts only as long as its run.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::engine::entry::{Stored, Unpacker, put, unpack, write_entry};
use crate::engine::{Arrival, Basis, Id};
use crate::failure::{Context, Failure, Result};
use crate::format::chunker::InputEnd;
use crate::format::input::{Input, InputPath};
use crate::format::record::RecordSpan;
use crate::format::source::ReadMonitor;
use crate::pipeline::batch::{Batch, Name, Record, Sketched, Status};
use crate::pipeline::vetting::Vetting;
use crate::state::frame::{self, Frames};

/// Starts each frame. A checkpoint with another is made again.
const VERSION: u64 = 1;
const UNSKETCHED: [Status; 3] = [Status::Empty, Status::Unreadable, Status::NoDocument];

/// Where one record's entry is.
#[derive(Clone, Copy)]
pub(super) struct Locator {
    pub rank: f64,
    pub offset: u64,
    pub len: u32,
}

pub(super) struct Checkpoint<'a> {
    path: PathBuf,
    file: File,
    _temporary: Option<tempfile::TempPath>,
    origins: &'a [InputPath],
    words: usize,
    /// Where each whole shard ends.
    ends: Vec<u64>,
    len: u64,
    frame: Vec<u8>,
}

struct Summary {
    is_last: bool,
    lines_before: u64,
    clock: Option<i64>,
    bytes: u64,
    dimensions: u64,
    unsketched: [u64; 3],
}

impl Summary {
    fn read(payload: &mut Unpacker) -> Option<Self> {
        let numbers: Vec<_> = unpack(payload.words(9)?).collect();
        let [
            VERSION,
            is_last,
            lines_before,
            clock,
            bytes,
            dimensions,
            empty,
            unreadable,
            passed,
        ] = numbers[..]
        else {
            return None;
        };
        let clock = Some(clock as i64).filter(|&clock| clock != 0);
        Some(Self {
            is_last: is_last != 0,
            lines_before,
            clock,
            bytes,
            dimensions,
            unsketched: [empty, unreadable, passed],
        })
    }
}

impl<'a> Checkpoint<'a> {
    pub(super) fn open(path: &Path, origins: &'a [InputPath], words: usize) -> Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .truncate(false)
            .create(true)
            .open(path)
            .cannot("write", path.display())?;
        let (mut frames, mut ends) = (Frames::open(path)?, Vec::new());
        // Whatever follows damage is simply sketched again.
        while let Some(summary) = frames
            .next()
            .ok()
            .flatten()
            .and_then(|payload| Summary::read(&mut Unpacker(payload)))
        {
            ends.extend(summary.is_last.then_some(frames.offset));
        }
        ends.truncate(origins.len());
        Ok(Self {
            path: path.into(),
            file,
            _temporary: None,
            origins,
            words,
            ends,
            len: 0,
            frame: Vec::new(),
        })
    }

    pub(super) fn temporary(folder: &Path, origins: &'a [InputPath], words: usize) -> Result<Self> {
        let path = tempfile::NamedTempFile::new_in(folder)
            .cannot("write to", folder.display())?
            .into_temp_path();
        Self::open(&path, origins, words).map(|opened| Self {
            _temporary: Some(path),
            ..opened
        })
    }

    pub(super) fn shards(&self) -> usize {
        self.ends.len()
    }

    /// Drops all but the first `shards`.
    pub(super) fn keep(&mut self, shards: usize) -> Result<()> {
        self.ends.truncate(shards);
        self.len = self.ends.last().copied().unwrap_or(0);
        self.file
            .set_len(self.len)
            .cannot("write", self.path.display())
    }

    /// Tells `vetting` what it would know had it seen these shards.
    pub(super) fn prime(&self, vetting: &mut Vetting) -> Result<()> {
        let mut frames = Frames::open(&self.path)?;
        while let Some(mut payload) = frames.next()?.map(Unpacker) {
            let Some(summary) = Summary::read(&mut payload).filter(|_| !payload.0.is_empty())
            else {
                continue;
            };
            if summary.dimensions > 0 {
                vetting.basis = Basis::Vector(summary.dimensions as usize);
            }
            vetting.trust_start();
            break;
        }
        Ok(())
    }

    /// An entry's serial is its record's place.
    pub(super) fn append(&mut self, batch: &Batch) -> Result<()> {
        let contents = &batch.contents;
        self.frame.clear();
        frame::append(&mut self.frame, |out| {
            let dimensions = contents
                .sketched
                .first()
                .map_or(0, |first| first.dimensions.into());
            put(
                out,
                &[
                    VERSION,
                    batch.is_complete().into(),
                    batch.lines_before,
                    batch.clock.unwrap_or(0) as u64,
                    contents.bytes as u64,
                    dimensions,
                ],
            );
            put(out, &UNSKETCHED.map(|status| contents.count(status) as u64));
            for (position, sketched) in contents.sketched.iter().enumerate() {
                let arrival = batch.arrival(position);
                put(out, &[sketched.rank.to_bits()]);
                write_entry(
                    out,
                    arrival.place,
                    false,
                    &arrival,
                    contents.sketches.get(position),
                );
            }
        });
        crate::sys::write_all_at(&self.file, &self.frame, self.len)
            .cannot("write", self.path.display())?;
        self.len += self.frame.len() as u64;
        self.ends.extend(batch.is_complete().then_some(self.len));
        Ok(())
    }

    /// Visits each frame of the first `shards`, with its shard and its entries.
    fn scan(
        &self,
        shards: usize,
        monitor: &ReadMonitor,
        mut visit: impl FnMut(usize, Summary, &[(Locator, Stored)]) -> Result<()>,
    ) -> Result<()> {
        let (mut frames, mut shard) = (Frames::open(&self.path)?, 0);
        while shard < shards {
            if monitor.is_stopped() {
                return Err(Failure::Interrupted);
            }
            let (start, damaged) = (
                frames.offset + frame::HEAD as u64,
                frames.damaged("a record is malformed"),
            );
            let parsed = frames.next()?.and_then(|payload| {
                let (mut rest, mut entries) = (Unpacker(payload), Vec::new());
                let summary = Summary::read(&mut rest)?;
                while let Some(rank) = rest.number().map(f64::from_bits) {
                    let (left, entry) = (rest.0.len(), rest.entry(self.words)?);
                    entries.push((
                        Locator {
                            rank,
                            offset: start + (payload.len() - left) as u64,
                            len: (left - rest.0.len()) as u32,
                        },
                        entry,
                    ));
                }
                Some((summary, entries))
            });
            let (summary, entries) = parsed.ok_or(damaged)?;
            let is_last = summary.is_last;
            visit(shard, summary, &entries)?;
            shard += usize::from(is_last);
        }
        Ok(())
    }

    pub(super) fn locators(&self, monitor: &ReadMonitor) -> Result<Vec<Locator>> {
        let mut locators = Vec::new();
        self.scan(self.shards(), monitor, |_, _, entries| {
            locators.extend(entries.iter().map(|entry| entry.0));
            Ok(())
        })?;
        Ok(locators)
    }

    pub(super) fn read(&self, locator: Locator) -> Result<Vec<u8>> {
        let mut bytes = vec![0; locator.len as usize];
        crate::sys::read_exact_at(&self.file, &mut bytes, locator.offset)
            .cannot("read", self.path.display())?;
        Ok(bytes)
    }

    /// Gives the batches of the first `shards` as they were before their verdicts, without bytes.
    pub(super) fn replay(
        &self,
        shards: usize,
        monitor: &ReadMonitor,
        mut visit: impl FnMut(&mut Batch) -> Result<()>,
    ) -> Result<()> {
        let mut spare = None;
        self.scan(shards, monitor, |shard, summary, entries| {
            let InputPath { name, number, .. } = &self.origins[shard];
            let mut batch = Batch::reuse(
                spare.take(),
                &Arc::new(Input::unread(name.clone(), *number)),
            );
            (batch.lines_before, batch.clock, batch.end) = (
                summary.lines_before,
                summary.clock,
                summary.is_last.then_some(InputEnd::Complete),
            );
            let (contents, first_place) = (
                &mut batch.contents,
                crate::pipeline::batch::place(*number, summary.lines_before + 1),
            );
            contents.bytes = summary.bytes as usize;
            for (Locator { rank, .. }, entry) in entries {
                let Arrival {
                    id, time, scope, ..
                } = entry.arrival;
                let name = if let Id::Line { .. } = id {
                    Name::Absent
                } else {
                    Name::store(id, &mut contents.names)
                };
                contents.sketched.push(Sketched {
                    record: contents.records.len() as u32,
                    dimensions: 0,
                    time,
                    scope,
                    rank: *rank,
                });
                contents.records.push(Record {
                    place: RecordSpan {
                        range: 0..0,
                        line: (entry.serial - first_place) as u32,
                    },
                    status: Status::Kept,
                    name,
                });
                contents
                    .sketches
                    .push(unpack(entry.sketch), unpack(entry.shingles));
            }
            for (status, count) in UNSKETCHED.into_iter().zip(summary.unsketched) {
                let record = Record {
                    place: RecordSpan {
                        range: 0..0,
                        line: 0,
                    },
                    status,
                    name: Name::Absent,
                };
                contents
                    .records
                    .extend(std::iter::repeat_n(record, count as usize));
            }
            visit(&mut batch)?;
            spare = Some(batch);
            Ok(())
        })
    }
}
