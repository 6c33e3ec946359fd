//! What travels between the stages: a chunk of input and all that is learnt of it.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::stats::StageTimes;
use crate::dedup::{Hit, Id, Scope};
use crate::format::chunker::{Chunk, End};
use crate::format::input::Input;
use crate::format::record::{Place, Problem};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Kept,
    Duplicate,
    Empty,
    Unreadable,
}

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub place: Place,
    pub status: Status,
}

/// An id whose text is in [`Batch::names`].
#[derive(Clone, Debug)]
pub(crate) enum Name {
    Text(Range<usize>),
    Json(Range<usize>),
    Absent,
}

/// What the engine needs of a record that has a sketch.
#[derive(Clone, Debug)]
pub(crate) struct Sketched {
    pub record: u32,
    pub name: Name,
    pub time: Option<i64>,
    pub scope: Scope,
}

pub(crate) struct Duplicate {
    /// Its position in [`Batch::sketched`].
    pub sketched: usize,
    /// The original's id, in [`Duplicates::names`].
    original: Name,
    pub distance: u32,
    pub similarity: f64,
}

/// In the order of the records.
#[derive(Default)]
pub(crate) struct Duplicates {
    pub list: Vec<Duplicate>,
    names: String,
}

impl Name {
    pub(crate) fn store(id: Id, names: &mut String) -> Self {
        use std::fmt::Write;
        let start = names.len();
        match id {
            Id::Text(text) | Id::Json(text) => names.push_str(text),
            Id::Line { .. } => _ = write!(names, "{id}"),
        }
        if matches!(id, Id::Json(_)) {
            Self::Json(start..names.len())
        } else {
            Self::Text(start..names.len())
        }
    }

    #[inline]
    fn load<'a>(&self, names: &'a str) -> Option<Id<'a>> {
        match self {
            Self::Text(range) => Some(Id::Text(&names[range.clone()])),
            Self::Json(range) => Some(Id::Json(&names[range.clone()])),
            Self::Absent => None,
        }
    }
}

impl Duplicates {
    pub(crate) fn push(&mut self, sketched: usize, Hit { id, distance, similarity }: Hit) {
        let original = Name::store(id, &mut self.names);
        self.list.push(Duplicate { sketched, original, distance, similarity });
    }

    pub(crate) fn original(&self, duplicate: &Duplicate) -> Id<'_> {
        duplicate.original.load(&self.names).expect("an original has a name")
    }
}

/// The lists of a batch, whose memory is reused.
#[derive(Default)]
pub(crate) struct Contents {
    pub records: Vec<Record>,
    pub sketched: Vec<Sketched>,
    pub sketches: Vec<u64>,
    pub names: String,
    /// By record. Only the first few of each flaw are described.
    pub problems: Vec<(usize, Problem)>,
    /// The fields of early records that lack something.
    pub fields_seen: BTreeSet<String>,
    pub lines: u32,
    pub empty: usize,
}

/// What is to be written for a batch.
#[derive(Default)]
pub(crate) struct Output {
    /// Parts of the chunk, and then `bytes`.
    pub spans: Vec<Range<usize>>,
    pub bytes: Vec<u8>,
    pub matches: Vec<u8>,
}

pub(crate) struct Batch {
    pub input: Arc<Input>,
    pub chunk: Chunk,
    /// Set on an input's last batch.
    pub end: Option<End>,
    /// Milliseconds since 1970.
    pub read_at: i64,
    /// The lines of the input before this batch.
    pub lines_before: u64,
    pub contents: Contents,
    pub duplicates: Duplicates,
    pub output: Output,
    pub times: StageTimes,
}

impl Batch {
    pub(crate) fn reuse(spare: Option<Box<Self>>, input: &Arc<Input>) -> Box<Self> {
        let (mut chunk, mut contents, mut output) =
            spare.map(|spare| (spare.chunk, spare.contents, spare.output)).unwrap_or_default();
        chunk.clear();
        contents.records.clear();
        contents.sketched.clear();
        contents.sketches.clear();
        contents.names.clear();
        contents.problems.clear();
        contents.fields_seen.clear();
        (contents.lines, contents.empty) = (0, 0);
        output.spans.clear();
        output.bytes.clear();
        output.matches.clear();
        let (input, (duplicates, times)) = (Arc::clone(input), Default::default());
        Box::new(Self {
            input,
            chunk,
            end: None,
            read_at: 0,
            lines_before: 0,
            contents,
            duplicates,
            output,
            times,
        })
    }

    /// A record's line, counted from one.
    #[inline]
    pub(crate) fn line(&self, record: usize) -> u64 {
        self.lines_before + u64::from(self.contents.records[record].place.line) + 1
    }

    #[inline]
    pub(crate) fn id(&self, sketched: &Sketched) -> Id<'_> {
        let place =
            || Id::Line { file: &self.input.name, line: self.line(sketched.record as usize) };
        sketched.name.load(&self.contents.names).unwrap_or_else(place)
    }

    /// Forgets the records from `len` on.
    pub(crate) fn truncate(&mut self, len: usize) {
        let contents = &mut self.contents;
        let sketched = contents.sketched.partition_point(|one| (one.record as usize) < len);
        let words = contents.sketches.len() / contents.sketched.len().max(1);
        contents.records.truncate(len);
        contents.sketched.truncate(sketched);
        contents.sketches.truncate(sketched * words);
        contents.problems.retain(|problem| problem.0 < len);
        contents.empty =
            contents.records.iter().filter(|record| record.status == Status::Empty).count();
    }

    /// Records the verdicts.
    pub(crate) fn mark(&mut self, duplicates: Duplicates) {
        for duplicate in &duplicates.list {
            let record = self.contents.sketched[duplicate.sketched].record;
            self.contents.records[record as usize].status = Status::Duplicate;
        }
        self.duplicates = duplicates;
    }
}
