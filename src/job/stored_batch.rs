//! What was learnt of a batch of records, without their text, as the payload of one frame.
//!
//! It is a [`BatchHead`], and then a rank and a packed record for each record that has a sketch.
//! Under `--contains` or `--paragraphs`, each is followed by its *passages*: what was found in it.

use crate::Shape;
use crate::bytes::{ByteReader, put_word};
use crate::dedup::Status;
use crate::engine::{ContentKind, Location, PackedRecord, Records, Timestamp};
use crate::format::chunker::InputEnd;
use crate::passage::{Containment, Paragraphs};
use crate::pipeline::{Batch, ParsedRecords, Rank};

const HAS_CHECKSUM: &str = "its frame has a checksum";

/// Starts each frame. From a frame with another version on, the shards are sketched again.
const VERSION: u64 = 1;
const VERSION_WITH_PASSAGES: u64 = 2;

/// All that is stored of a batch beside its sketched records.
pub(super) struct BatchHead {
    has_passages: bool,
    pub completes_input: bool,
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
            has_passages: !records.containments.found.is_empty()
                || !records.paragraphs.texts.is_empty(),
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
        put_word(
            out,
            if self.has_passages {
                VERSION_WITH_PASSAGES
            } else {
                VERSION
            },
        );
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
        let has_passages = match payload.word()? {
            VERSION => false,
            VERSION_WITH_PASSAGES => true,
            _ => return None,
        };
        Some(Self {
            has_passages,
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

    pub(super) fn content_kind(&self) -> ContentKind {
        self.vector_len
            .map_or(ContentKind::Unknown, |len| ContentKind::Vector { len })
    }
}

pub(super) struct StoredRecord<'a> {
    pub rank: Rank,
    pub packed: PackedRecord<'a>,
    /// The bytes of `packed`, and where in the payload they start.
    pub bytes: &'a [u8],
    pub offset: usize,
    pub passages: StoredPassages<'a>,
}

/// What follows a packed record. In a frame without passages it is empty.
#[derive(Clone, Copy, Default)]
pub(super) struct StoredPassages<'a> {
    /// With the two lengths before the two parts.
    pub stored_len: usize,
    containment: &'a [u8],
    paragraphs: &'a [u8],
}

impl<'a> StoredPassages<'a> {
    fn write(records: &ParsedRecords, position: usize, out: &mut Vec<u8>) {
        let mut containment = Vec::new();
        if let Some(found) = records.containments.at(position) {
            found.write(&mut containment);
        }
        let mut paragraphs = Vec::new();
        if !records.paragraphs.texts.is_empty() {
            records.paragraphs.write(position, &mut paragraphs);
        }
        for part in [containment, paragraphs] {
            put_word(out, part.len() as u64);
            out.extend_from_slice(&part);
        }
    }

    pub(super) fn read(reader: &mut ByteReader<'a>) -> Option<Self> {
        let len_before = reader.rest().len();
        let mut read_part = || {
            let len = reader.word()?;
            reader.bytes(len as usize)
        };
        Some(Self {
            containment: read_part()?,
            paragraphs: read_part()?,
            stored_len: len_before - reader.rest().len(),
        })
    }

    /// Adds the record's text to `all`, if paragraphs are cut.
    pub(super) fn append_paragraphs(self, shape: Shape, all: &mut Paragraphs) {
        if !self.paragraphs.is_empty() {
            all.read(&mut ByteReader::new(self.paragraphs), shape)
                .expect(HAS_CHECKSUM);
        }
    }
}

impl StoredRecord<'_> {
    pub(super) fn location(&self) -> Location {
        self.packed.info.location.expect("a packed record has one")
    }
}

pub(super) struct StoredBatch<'a> {
    pub head: BatchHead,
    /// The rest of the payload, and where in it that starts.
    records: &'a [u8],
    records_offset: usize,
    shape: Shape,
}

impl<'a> StoredBatch<'a> {
    pub(super) fn write(batch: &Batch, out: &mut Vec<u8>) {
        let head = BatchHead::of(batch);
        head.write(out);
        for (position, sketched) in batch.records.sketched.iter().enumerate() {
            put_word(out, sketched.rank.0.to_bits());
            PackedRecord::write(&batch.get(position), out);
            if head.has_passages {
                StoredPassages::write(&batch.records, position, out);
            }
        }
    }

    /// `None` for a payload of another version.
    pub(super) fn parse(payload: &'a [u8], shape: Shape) -> Option<Self> {
        let mut reader = ByteReader::new(payload);
        Some(Self {
            head: BatchHead::read(&mut reader)?,
            records: reader.rest(),
            records_offset: payload.len() - reader.rest().len(),
            shape,
        })
    }

    /// Those that need a verdict. One that holds a reference record has its own already.
    #[inline]
    pub(super) fn records(&self) -> impl Iterator<Item = StoredRecord<'a>> + use<'a> {
        self.all_records()
            .filter(|record| record.passages.containment.is_empty())
    }

    #[inline]
    fn all_records(&self) -> impl Iterator<Item = StoredRecord<'a>> + use<'a> {
        let shape = self.shape;
        let has_passages = self.head.has_passages;
        let end = self.records_offset + self.records.len();
        let mut reader = ByteReader::new(self.records);
        std::iter::from_fn(move || {
            let rank = Rank(f64::from_bits(reader.word()?));
            let rest = reader.rest();
            let packed = PackedRecord::read(&mut reader, shape).expect(HAS_CHECKSUM);
            let bytes = &rest[..rest.len() - reader.rest().len()];
            let mut passages = StoredPassages::default();
            if has_passages {
                passages = StoredPassages::read(&mut reader).expect(HAS_CHECKSUM);
            }
            Some(StoredRecord {
                rank,
                packed,
                bytes,
                passages,
                offset: end - rest.len(),
            })
        })
    }

    /// Makes an empty batch what this one was once it had been checked, but for its bytes.
    pub(super) fn fill(&self, batch: &mut Batch) {
        let head = &self.head;
        batch.end = head.completes_input.then_some(InputEnd::Complete);
        batch.lines_before = head.lines_before;
        batch.read_at = head.read_at;
        batch.content_kind = head.content_kind();
        batch.records.bytes = head.bytes as usize;
        for (position, record) in self.all_records().enumerate() {
            let passages = record.passages;
            passages.append_paragraphs(self.shape, &mut batch.records.paragraphs);
            if let Some(found) = Containment::read(&mut ByteReader::new(passages.containment)) {
                batch.records.containments.found.push((position, found));
            }
            let line_in_batch = record.location().line() - 1 - head.lines_before;
            batch
                .records
                .push_packed(&record.packed, line_in_batch as u32, record.rank);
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
