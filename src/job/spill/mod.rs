//! Verdicts on a corpus that is larger than memory, in work that grows with its size and no faster.
//!
//! A verdict depends only on the records that are near, on those near to them, and so on. So the
//! corpus falls into independent *groups*, each of which an ordinary engine can decide on.
//!
//! | Step | File | Does |
//! |---|---|---|
//! | Keys | `link/keys` | Brings the sketches that agree on a block into one bin |
//! | Pairs | `link/lists` | Finds the pairs among them that may be near |
//! | Components | `link/components` | Gives all that are connected by pairs one label |
//! | Gather | `gather` | Brings the members with one label into one bin. The others are kept |
//! | Settle | `settle` | Runs a bin through an engine, until that is full |
//! | Screen | `screen` | Matches the rest of a bin against a full engine's entries |
//!
//! A *member* is a record, an entry of the state, or one of the reference set. A *piece* is some
//! members in a file. A *task* is a function from files to files, and a *stage* is tasks that can
//! run at once. The `driver` lays out the stages, and a [`Runner`] runs them: on threads, or on Ray.
//! Each task and stage leaves its result in the [`Store`], so a job that starts again skips them.

mod driver;
mod files;
mod gather;
mod link;
mod member;
mod piece;
mod plan;
mod schedule;
mod screen;
mod settle;
mod sources;
mod stage;
mod task;
#[cfg(test)]
mod tests;
mod threads;
mod turn;
mod verdicts;

pub(crate) use driver::{STAGE_PREFIX, decide, disk_needed};
pub(crate) use files::{FolderStore, Item, Merge, Order, Sorter};
pub(crate) use member::Member;
pub(crate) use piece::{Piece, count_bytes, count_members};
pub(crate) use plan::Plan;
pub(crate) use sources::{export_references, export_state};
pub(crate) use task::Site;
pub(crate) use threads::Threads;
pub(crate) use verdicts::{VerdictReader, Verdicts};
#[cfg(feature = "python")]
pub(crate) use {
    driver::collate,
    files::{Role, Segment, Store},
    piece::PieceWriter,
    plan::CorpusSize,
    schedule::Runner,
    stage::Stage,
};
