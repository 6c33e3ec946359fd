//! The state folder: a snapshot, and logs of what has changed since.
//!
//! It holds entries and never the index, which is built again on loading.
//! `docs/state-format.md` gives the layout of the files.
#![cfg_attr(not(feature = "server"), allow(dead_code, unused_imports))]

mod backup;
mod compaction;
#[cfg(test)]
mod daemon_tests;
mod disk;
#[cfg(test)]
mod faults;
mod folder;
pub(crate) mod frame;
mod header;
mod log;
mod reader;
mod receipts;
#[cfg(test)]
mod run_tests;
mod runs;
mod step;
mod summary;
#[cfg(test)]
mod tests;
mod view;
mod writer;

pub(crate) use backup::back_up;
pub(crate) use folder::is_state;
pub(crate) use log::Durability;
pub(crate) use reader::{StateReader, stored_settings};
pub(crate) use runs::{Lookup, StoredRun};
pub(crate) use view::{Start, Tally, View};
pub(crate) use writer::StateWriter;
