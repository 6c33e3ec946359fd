//! The state folder: a snapshot, and logs of what has changed since. `docs/state.md` has the format.
//!
//! It holds entries, never the index, which is built again on loading. Compaction merges files on
//! a thread of its own and does not involve the engine.
#![cfg_attr(not(feature = "server"), allow(dead_code, unused_imports))]

mod compaction;
mod contents;
mod disk;
pub(crate) mod frame;
mod header;
mod log;
#[cfg(test)]
mod tests;

pub(crate) use contents::{Contents, is_state, stored_settings};
pub(crate) use header::VERSION;
pub(crate) use log::Log;
