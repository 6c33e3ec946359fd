//! What travels between the stages: a chunk of input and all that is learnt of it.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::stats::StageTimes;
use crate::engine::entry::Changes;
use crate::engine::{Arrival, Hit, Id, Scope, Sketches};
use crate::format::chunker::{Chunk, InputEnd};
use crate::format::input::Input;
use crate::format::record::{Problem, RecordSpan};
use crate::format::sink::Rendered;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Kept,
    Duplicate,
    Empty,
    Unreadable,
    NoDocument,
}

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub place: RecordSpan,
    pub status: Status,
    /// In [`Contents::names`].
    pub name: Name,
}

/// An id whose text is in a string nearby.
#[derive(Clone, Debug)]
pub(crate) enum Name {
    Text(Range<usize>),
    Json(Range<usize>),
    Absent,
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
    pub(crate) fn load<'a>(&self, names: &'a str) -> Option<Id<'a>> {
        match self {
            Self::Text(range) => Some(Id::Text(&names[range.clone()])),
            Self::Json(range) => Some(Id::Json(&names[range.clone()])),
            Self::Absent => None,
        }
    }
}

/// What is known of a record that has a sketch.
#[derive(Clone, Debug)]
pub(crate) struct Sketched {
    pub record: u32,
    /// The length of its vector, if it has one.
    pub dimensions: u32,
    pub time: Option<i64>,
    pub scope: Scope,
    /// Of near duplicates, the highest survives. Minus infinity if it has none.
    pub rank: f64,
}

#[derive(Clone)]
pub(crate) struct Duplicate {
    /// Its position in [`Contents::sketched`].
    pub sketched: usize,
    original: Name,
    distance: u32,
    similarity: f64,
    place: u64,
    is_own: bool,
}

/// Hits that have outlived the engine's borrow.
#[derive(Default)]
pub(crate) struct Duplicates {
    pub list: Vec<Duplicate>,
    names: String,
}

impl Duplicates {
    pub(crate) fn push(
        &mut self,
        sketched: usize,
        Hit {
            id,
            distance,
            similarity,
            place,
            is_own,
        }: Hit,
    ) {
        let original = Name::store(id, &mut self.names);
        self.list.push(Duplicate {
            sketched,
            original,
            distance,
            similarity,
            place,
            is_own,
        });
    }

    pub(crate) fn hit(&self, duplicate: &Duplicate) -> Hit<'_> {
        let Duplicate {
            distance,
            similarity,
            place,
            is_own,
            ..
        } = *duplicate;
        Hit {
            id: duplicate
                .original
                .load(&self.names)
                .expect("an original has a name"),
            distance,
            similarity,
            place,
            is_own,
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Hit<'_>)> {
        self.list
            .iter()
            .map(|duplicate| (duplicate.sketched, self.hit(duplicate)))
    }
}

/// The lists of a batch, whose memory is reused.
#[derive(Default)]
pub(crate) struct Contents {
    pub records: Vec<Record>,
    pub sketched: Vec<Sketched>,
    pub sketches: Sketches,
    pub names: String,
    /// By record. Usually only the first few of each flaw are described.
    pub problems: Vec<(usize, Problem)>,
    /// The fields of early records that lack something.
    pub fields_seen: BTreeSet<String>,
    pub lines: u32,
    pub bytes: usize,
}

impl Contents {
    pub(crate) fn count(&self, status: Status) -> usize {
        if self.sketched.len() == self.records.len()
            && !matches!(status, Status::Kept | Status::Duplicate)
        {
            return 0;
        }
        self.records
            .iter()
            .filter(|record| record.status == status)
            .count()
    }

    /// Drops the sketches that `is_kept` refuses.
    pub(crate) fn retain_sketched(&mut self, is_kept: impl Fn(&Sketched) -> bool) {
        self.sketches = self
            .sketches
            .select((0..self.sketched.len()).filter(|&position| is_kept(&self.sketched[position])));
        self.sketched.retain(is_kept);
    }
}

pub(crate) struct Batch {
    pub input: Arc<Input>,
    pub chunk: Chunk,
    /// Set on an input's last batch.
    pub end: Option<InputEnd>,
    /// The time of its records, when that is the clock's.
    pub clock: Option<i64>,
    /// The lines of the input before this batch.
    pub lines_before: u64,
    pub contents: Contents,
    /// In the order of the records.
    pub duplicates: Duplicates,
    /// To be saved once the output is safe.
    pub changes: Option<Changes>,
    pub output: Rendered,
    pub matches: Vec<u8>,
    pub times: StageTimes,
}

const LINE_BITS: u32 = 40;

/// An input's number and a line as one number, which is never zero and rises in input order.
pub(crate) fn place(input: usize, line: u64) -> u64 {
    (input as u64) << LINE_BITS | line
}

pub(crate) fn input_of(place: u64) -> usize {
    (place >> LINE_BITS) as usize
}

impl Batch {
    pub(crate) fn reuse(spare: Option<Box<Self>>, input: &Arc<Input>) -> Box<Self> {
        let (mut chunk, mut contents, mut output) = spare
            .map(|spare| (spare.chunk, spare.contents, spare.output))
            .unwrap_or_default();
        chunk.clear();
        contents.records.clear();
        contents.sketched.clear();
        contents.sketches.clear();
        contents.names.clear();
        contents.problems.clear();
        contents.fields_seen.clear();
        output.spans.clear();
        output.bytes.clear();
        let (input, (end, clock, duplicates, changes, matches, times)) =
            (Arc::clone(input), Default::default());
        Box::new(Self {
            input,
            chunk,
            end,
            clock,
            lines_before: 0,
            contents,
            duplicates,
            changes,
            output,
            matches,
            times,
        })
    }

    pub(crate) fn is_complete(&self) -> bool {
        matches!(self.end, Some(InputEnd::Complete))
    }

    /// A record's line, counted from one.
    #[inline]
    pub(crate) fn line(&self, record: usize) -> u64 {
        self.lines_before + u64::from(self.contents.records[record].place.line) + 1
    }

    #[inline]
    pub(crate) fn id(&self, record: usize) -> Id<'_> {
        let place = || Id::Line {
            file: &self.input.name,
            line: self.line(record),
        };
        self.contents.records[record]
            .name
            .load(&self.contents.names)
            .unwrap_or_else(place)
    }

    /// Of the record with the sketch at `position`.
    #[inline]
    pub(crate) fn arrival(&self, position: usize) -> Arrival<'_> {
        let Sketched {
            record,
            time,
            scope,
            ..
        } = self.contents.sketched[position];
        let (id, place) = (
            self.id(record as usize),
            place(self.input.number, self.line(record as usize)),
        );
        Arrival {
            id,
            time: time.or(self.clock),
            scope,
            shingles: self.contents.sketches.shingles(position),
            place,
        }
    }

    /// Forgets the records from `len` on.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.contents.records.truncate(len);
        self.contents
            .retain_sketched(|sketched| (sketched.record as usize) < len);
        self.contents.problems.retain(|problem| problem.0 < len);
    }

    /// Records the verdicts.
    pub(crate) fn mark(&mut self, duplicates: Duplicates) {
        for duplicate in &duplicates.list {
            let record = self.contents.sketched[duplicate.sketched].record;
            self.contents.records[record as usize].status = Status::Duplicate;
        }
        self.duplicates = duplicates;
    }

    /// Each record, with its hit if it has one.
    pub(crate) fn verdicts(&self) -> impl Iterator<Item = (&Record, Option<Hit<'_>>)> {
        let mut hits = self.duplicates.iter();
        self.contents.records.iter().map(move |record| {
            (
                record,
                (record.status == Status::Duplicate)
                    .then(|| Some(hits.next()?.1))
                    .flatten(),
            )
        })
    }
}
