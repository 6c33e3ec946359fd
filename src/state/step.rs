//! A step: one frame of changes. Steps follow the header in snapshots and logs alike.

use super::frame;
use crate::bytes::{ByteReader, put_list, put_word};
use crate::engine::{ContentKind, Serial, Summary, Timestamp};

const UNKNOWN_CONTENT: u64 = 0;
const TEXT_CONTENT: u64 = 1;
/// The vectors' length is added to this.
const VECTOR_CONTENT: u64 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StepKind {
    /// It counts only once a commit follows it.
    Pending,
    Commit,
}

pub(super) struct Step<'a> {
    pub kind: StepKind,
    /// As it is after the step.
    pub summary: Summary,
    pub removed: Vec<Serial>,
    /// Packed entries, oldest first.
    pub added: &'a [u8],
}

impl<'a> Step<'a> {
    /// A commit of the steps before it, which changes nothing itself.
    pub(super) fn empty_commit(summary: &Summary) -> Self {
        Self {
            kind: StepKind::Commit,
            summary: summary.clone(),
            removed: Vec::new(),
            added: &[],
        }
    }

    pub(super) fn append_to(&self, out: &mut Vec<u8>) {
        let Summary {
            oldest_serial,
            next_serial,
            len,
            content_kind,
            recent_times,
        } = &self.summary;
        let content_kind = match *content_kind {
            ContentKind::Unknown => UNKNOWN_CONTENT,
            ContentKind::Text => TEXT_CONTENT,
            ContentKind::Vector { len } => VECTOR_CONTENT + len as u64,
        };
        frame::append(out, |out| {
            put_word(out, (self.kind == StepKind::Commit).into());
            put_word(out, oldest_serial.0);
            put_word(out, next_serial.0);
            put_word(out, *len);
            put_word(out, content_kind);
            put_list(out, recent_times.iter().map(|time| time.to_word()));
            put_list(out, self.removed.iter().map(|serial| serial.0));
            out.extend_from_slice(self.added);
        });
    }

    pub(super) fn parse(payload: &'a [u8]) -> Option<Self> {
        let mut payload = ByteReader::new(payload);
        let kind = if payload.word()? == 0 {
            StepKind::Pending
        } else {
            StepKind::Commit
        };
        let summary = Summary {
            oldest_serial: Serial(payload.word()?),
            next_serial: Serial(payload.word()?),
            len: payload.word()?,
            content_kind: match payload.word()? {
                UNKNOWN_CONTENT => ContentKind::Unknown,
                TEXT_CONTENT => ContentKind::Text,
                vector => ContentKind::Vector {
                    len: (vector - VECTOR_CONTENT) as usize,
                },
            },
            recent_times: payload.list()?.iter().map(Timestamp::from_word).collect(),
        };
        let removed = payload.list()?.iter().map(Serial).collect();
        Some(Self {
            kind,
            summary,
            removed,
            added: payload.rest(),
        })
    }
}
