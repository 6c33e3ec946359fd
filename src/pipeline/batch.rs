//! What travels between the stages: a chunk of input, and all that is learnt of it on the way.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::records::{ParsedRecord, ParsedRecords};
use super::timings::StageTimes;
use crate::dedup::Status;
use crate::engine::{
    Blank, Changes, ContentKind, Hit, Hits, Id, Location, RecordInfo, Records, Scope, Sketches,
    Timestamp,
};
use crate::format::chunker::{Chunk, InputEnd};
use crate::format::input::Input;
use crate::format::rendered::Rendered;
use crate::passage::{Containment, Paragraph};

/// Why a record has its hit.
pub(crate) enum Ground<'a> {
    /// It is near its original.
    Near,
    /// It holds a reference record.
    Contains(&'a Containment),
    /// Its paragraphs are all cut, and only scraps are left.
    Scraps,
}

pub(crate) struct Batch {
    // Set by reading.
    pub input: Arc<Input>,
    pub chunk: Chunk,
    /// Set on an input's last batch.
    pub end: Option<InputEnd>,
    /// When it was read, which is its records' time. `None` if they have a time field.
    pub read_at: Option<Timestamp>,

    // Set by parsing.
    pub records: ParsedRecords,

    // Set by checking.
    /// The lines of the input before this batch.
    pub lines_before: u64,
    /// The kind of all records up to here.
    pub content_kind: ContentKind,
    /// Whether the records up to here have shown that the field options can be right.
    pub has_proven_options: bool,

    // Set by deciding.
    hits: Hits,
    /// The hits of its paragraphs, by their numbers.
    cuts: Hits,
    /// By index, how many drops name a record, if those are counted and there are any.
    pub copies: BTreeMap<usize, u64>,
    /// To be committed once the output is safe.
    pub changes: Option<Changes>,

    // Set by rendering.
    pub output: Rendered,
    /// Its lines for `--matches`.
    pub matches: Vec<u8>,

    pub times: StageTimes,
}

impl Batch {
    pub(crate) fn new(input: Arc<Input>) -> Self {
        Self {
            input,
            chunk: Chunk::default(),
            end: None,
            read_at: None,
            records: ParsedRecords::default(),
            lines_before: 0,
            content_kind: ContentKind::Unknown,
            has_proven_options: false,
            hits: Hits::default(),
            cuts: Hits::default(),
            copies: BTreeMap::new(),
            changes: None,
            output: Rendered::default(),
            matches: Vec::new(),
            times: StageTimes::default(),
        }
    }

    /// Makes it as new, but keeps the memory of its large lists.
    pub(crate) fn reset(&mut self, input: Arc<Input>) {
        let used = std::mem::replace(self, Self::new(input));
        self.records = used.records;
        self.records.clear();
        self.output = used.output;
        self.output.clear();
    }

    /// Whether it is the last of an input that was read to its end.
    pub(crate) fn completes_input(&self) -> bool {
        matches!(self.end, Some(InputEnd::Complete))
    }

    /// A record's line, counted from one.
    #[inline]
    pub(super) fn line(&self, index: usize) -> u64 {
        self.lines_before + u64::from(self.records.all[index].span.line) + 1
    }

    /// A record's own id, or else its file and line.
    #[inline]
    pub(crate) fn id(&self, index: usize) -> Id<'_> {
        match self.records.own_id(index) {
            Some(id) => id,
            None => Id::Line {
                file: &self.input.name,
                line: self.line(index),
            },
        }
    }

    /// The location of the record with the sketch at `position`.
    #[inline]
    pub(crate) fn location(&self, position: usize) -> Location {
        Location::new(
            self.input.number,
            self.line(self.records.sketched[position].record),
        )
    }

    pub(crate) fn hits(&self) -> &Hits {
        &self.hits
    }

    /// Takes hits that are in the order of their records, and updates those records' statuses.
    pub(crate) fn set_hits(&mut self, hits: Hits) {
        for (position, hit) in hits.iter() {
            let index = self.records.sketched[position].record;
            self.records.all[index].status = Status::of_hit(&hit);
        }
        self.hits = hits;
    }

    /// Takes hits that are in the order of their paragraphs.
    pub(crate) fn set_cuts(&mut self, cuts: Hits) {
        self.cuts = cuts;
    }

    /// Each paragraph that is cut, with its number and its hit.
    pub(crate) fn cuts(&self) -> impl Iterator<Item = (usize, &Paragraph, Hit<'_>)> {
        let list = &self.records.paragraphs.list;
        self.cuts
            .iter()
            .map(|(number, hit)| (number, &list[number], hit))
    }

    /// For the record at `position`, which has a hit.
    #[inline]
    pub(crate) fn ground(&self, position: usize) -> Ground<'_> {
        if let Some(containment) = self.records.containments.at(position) {
            return Ground::Contains(containment);
        }
        match self.records.paragraphs.texts.get(position) {
            Some(text) if self.cuts.has_any_of(text.paragraphs.clone()) => Ground::Scraps,
            _ => Ground::Near,
        }
    }

    /// For the record at `position`.
    pub(crate) fn set_copies(&mut self, position: usize, copies: u64) {
        if copies > 0 {
            self.copies
                .insert(self.records.sketched[position].record, copies);
        }
    }

    /// Takes back the hits of the records at some locations, and returns whether there were any.
    pub(crate) fn spare(&mut self, is_spared: impl Fn(Location) -> bool) -> bool {
        let all = std::mem::take(&mut self.hits);
        for (position, hit) in all.iter() {
            if is_spared(self.location(position)) {
                let index = self.records.sketched[position].record;
                self.records.all[index].status = Status::New;
            } else {
                self.hits.push(position, hit);
            }
        }
        self.hits.len() < all.len()
    }

    /// Sets hits that were decided elsewhere, and can be looked up by location.
    pub(crate) fn look_up_hits<'a>(&mut self, hit_at: impl Fn(Location) -> Option<Hit<'a>>) {
        let mut hits = Hits::default();
        for position in 0..self.len() {
            let contained = self.records.containments.hit_at(position);
            if let Some(hit) = contained.or_else(|| hit_at(self.location(position))) {
                hits.push(position, hit);
            }
        }
        self.set_hits(hits);
    }

    /// Every record in order, with its hit if it has one.
    pub(crate) fn verdicts(&self) -> impl Iterator<Item = (&ParsedRecord, Option<Hit<'_>>)> {
        let mut hits = self.hits.iter().map(|(_, hit)| hit);
        self.records.all.iter().map(move |record| {
            let hit = if record.status.is_match() {
                hits.next()
            } else {
                None
            };
            (record, hit)
        })
    }
}

impl Records for Batch {
    fn sketches(&self) -> &Sketches {
        &self.records.sketches
    }

    #[inline]
    fn info(&self, position: usize) -> RecordInfo<'_> {
        let sketched = &self.records.sketched[position];
        RecordInfo {
            id: self.id(sketched.record),
            time: sketched.time.or(self.read_at),
            scope: sketched.scope,
            location: Some(self.location(position)),
        }
    }

    fn contained(&self) -> Hits {
        self.records.containments.hits()
    }

    fn blanks(&self) -> Vec<Blank<'_>> {
        let mut blanks = Vec::new();
        for (index, record) in self.records.all.iter().enumerate() {
            if record.status == Status::Empty
                && let Some(id) = self.records.own_id(index)
            {
                let sketched = &self.records.sketched;
                let sketched_before = sketched.partition_point(|other| other.record < index);
                let scope = self.records.scopes_of_empty.get(&index);
                blanks.push(Blank {
                    id,
                    scope: scope.copied().unwrap_or(Scope::NONE),
                    sketched_before,
                });
            }
        }
        blanks
    }
}
