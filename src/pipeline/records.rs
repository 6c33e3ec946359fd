//! The records that parsing has found in a chunk.

use std::collections::{BTreeMap, BTreeSet};

use super::keep::Rank;
use super::problems::RecordProblem;
use crate::dedup::Status;
use crate::engine::{BufferedId, Id, IdBuffer, PackedRecord, Scope, Sketches, Timestamp};
use crate::format::fields::BodyPath;
use crate::format::record::RecordSpan;
use crate::passage::{Containments, Paragraphs};
use crate::simd::claim_spare_room;

pub(crate) struct ParsedRecord {
    pub span: RecordSpan,
    pub status: Status,
    /// `None` if it has no id of its own.
    pub id: Option<BufferedId>,
    /// Whether that id is from another field than the one that was named.
    #[cfg_attr(not(feature = "server"), allow(dead_code))]
    pub is_fallback_id: bool,
}

/// What more is known of a record that has a sketch.
pub(crate) struct SketchedRecord {
    /// Its index among all records of the batch.
    pub record: usize,
    /// The length of its vector, if it was made from one.
    pub vector_len: Option<u32>,
    pub time: Option<Timestamp>,
    pub scope: Scope,
    pub rank: Rank,
}

/// A record's *index* counts all records, and its *position* only those that have a sketch.
#[derive(Default)]
pub(crate) struct ParsedRecords {
    /// By index.
    pub all: Vec<ParsedRecord>,
    /// By position.
    pub sketched: Vec<SketchedRecord>,
    /// By position.
    pub sketches: Sketches,
    pub ids: IdBuffer,
    pub containments: Containments,
    pub paragraphs: Paragraphs,
    /// For each record that was split into paragraphs, its position and their field.
    pub body_paths: Vec<(usize, BodyPath)>,
    /// By index, the scopes of the empty records that have one.
    pub scopes_of_empty: BTreeMap<usize, Scope>,
    /// In the order of the records. Usually only the first few of each kind are here.
    pub problems: Vec<RecordProblem>,
    /// The names of the fields in early records that lack something, for a message.
    pub fields_seen: BTreeSet<String>,
    /// The names of the fields in its first record, if that is compared as a chat.
    pub chat_fields: Vec<String>,
    /// If several text fields were given, a bit for each that some record has.
    pub text_fields_found: u64,
    /// The size of the chunk, blank lines included.
    pub lines: u32,
    pub bytes: usize,
}

impl ParsedRecords {
    /// Keeps the memory.
    pub(super) fn clear(&mut self) {
        self.all.clear();
        self.sketched.clear();
        self.sketches.clear();
        self.ids.clear();
        self.containments.found.clear();
        self.paragraphs.clear();
        self.body_paths.clear();
        self.scopes_of_empty.clear();
        self.problems.clear();
        self.fields_seen.clear();
        self.chat_fields.clear();
        self.text_fields_found = 0;
    }

    /// Call it on the thread that is about to fill the lists.
    pub(super) fn bring_into_cache(&mut self) {
        claim_spare_room(&mut self.all);
        claim_spare_room(&mut self.sketched);
        self.sketches.bring_into_cache();
    }

    #[inline]
    pub(crate) fn own_id(&self, index: usize) -> Option<Id<'_>> {
        self.all[index].id.as_ref().map(|id| self.ids.get(id))
    }

    /// How many records have a status that goes with having no sketch.
    pub(crate) fn count_unsketched(&self, status: Status) -> u64 {
        if self.sketched.len() == self.all.len() {
            return 0;
        }
        self.all
            .iter()
            .filter(|record| record.status == status)
            .count() as u64
    }

    /// Forgets the records from the index `len` on.
    pub(crate) fn truncate(&mut self, len: usize) {
        self.all.truncate(len);
        self.retain_sketched(|sketched| sketched.record < len);
        self.problems.retain(|problem| problem.record < len);
        let sketched = self.sketched.len();
        self.containments
            .found
            .retain(|(position, _)| *position < sketched);
        self.paragraphs.truncate(sketched);
    }

    pub(super) fn retain_sketched(&mut self, is_retained: impl Fn(&SketchedRecord) -> bool) {
        let mut retained = Sketches::default();
        for (position, sketched) in self.sketched.iter().enumerate() {
            if is_retained(sketched) {
                retained.push_from(&self.sketches, position);
            }
        }
        self.sketches = retained;
        self.sketched.retain(is_retained);
    }

    /// Adds a record that was parsed in an earlier pass, after `line` other lines of the chunk.
    pub(crate) fn push_packed(&mut self, packed: &PackedRecord, line: u32, rank: Rank) {
        let id = match packed.info.id {
            Id::Line { .. } => None,
            own => Some(self.ids.push(own)),
        };
        self.sketched.push(SketchedRecord {
            record: self.all.len(),
            vector_len: None,
            time: packed.info.time,
            scope: packed.info.scope,
            rank,
        });
        self.sketches.push_packed(packed);
        self.all.push(ParsedRecord {
            span: RecordSpan { range: 0..0, line },
            status: Status::New,
            id,
            is_fallback_id: false,
        });
    }

    /// Adds records of an earlier pass that had no sketch. They are only there to be counted.
    pub(crate) fn push_unsketched(&mut self, status: Status, count: u64) {
        for _ in 0..count {
            self.all.push(ParsedRecord {
                span: RecordSpan {
                    range: 0..0,
                    line: 0,
                },
                status,
                id: None,
                is_fallback_id: false,
            });
        }
    }
}
