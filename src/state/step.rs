//! A step: one frame of changes. Steps follow the header in snapshots and logs alike.

use super::receipts::AddedReceipts;
use super::runs::RunList;
use super::{frame, summary};
use crate::bytes::{ByteReader, put_list, put_word};
use crate::engine::{Serial, Summary};

const IS_COMMIT: u64 = 1;
const HAS_RECEIPTS: u64 = 2;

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
    /// In a log, the run that this commit completes, if any. In a snapshot, all runs.
    pub runs: RunList,
    pub receipts: Option<AddedReceipts<'a>>,
    /// Packed entries, oldest first.
    pub added: &'a [u8],
}

impl<'a> Step<'a> {
    /// A commit of the steps before it, which changes nothing itself.
    pub(super) fn empty_commit(summary: &Summary) -> Self {
        Self {
            kind: StepKind::Commit,
            ..Self::pending(summary, &[])
        }
    }

    pub(super) fn pending(summary: &Summary, added: &'a [u8]) -> Self {
        Self {
            kind: StepKind::Pending,
            summary: summary.clone(),
            removed: Vec::new(),
            runs: RunList::default(),
            receipts: None,
            added,
        }
    }

    /// A pending step that adds only receipts.
    pub(super) fn of_receipts(summary: &Summary, receipts: AddedReceipts<'a>) -> Self {
        Self {
            receipts: Some(receipts),
            ..Self::pending(summary, &[])
        }
    }

    pub(super) fn append_to(&self, out: &mut Vec<u8>) {
        let mut flags = 0;
        if self.kind == StepKind::Commit {
            flags |= IS_COMMIT;
        }
        if self.receipts.is_some() {
            flags |= HAS_RECEIPTS;
        }
        frame::append(out, |out| {
            put_word(out, flags);
            summary::write(&self.summary, out);
            put_list(out, self.removed.iter().map(|serial| serial.0));
            self.runs.write(out);
            if let Some(receipts) = &self.receipts {
                receipts.write(out);
            }
            out.extend_from_slice(self.added);
        });
    }

    /// `version` is that of the file.
    pub(super) fn parse(payload: &'a [u8], version: u64) -> Option<Self> {
        let mut payload = ByteReader::new(payload);
        let flags = payload.word()?;
        let kind = match flags & IS_COMMIT {
            0 => StepKind::Pending,
            _ => StepKind::Commit,
        };
        let summary = summary::read(&mut payload, version)?;
        let removed = payload.list()?.iter().map(Serial).collect();
        let runs = match version {
            1 => RunList::default(),
            _ => RunList::read(&mut payload, version)?,
        };
        let receipts = match flags & HAS_RECEIPTS {
            0 => None,
            _ => Some(AddedReceipts::read(&mut payload)?),
        };
        Some(Self {
            kind,
            summary,
            removed,
            runs,
            receipts,
            added: payload.rest(),
        })
    }
}
