//! The engine: it finds the entry that a record is near, remembers records, and evicts old entries.
//!
//! It works on sketches and knows nothing of files. Front ends reach it through `dedup`.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod budget;
mod changes;
mod clock;
mod content;
mod decide;
mod entries;
mod expiry;
mod hits;
mod holding;
mod id;
mod matching;
mod packed;
mod record;
mod settings;
mod shingle_set;
mod sketcher;
mod sketches;
#[cfg(test)]
mod tests;
mod time;

pub(crate) use budget::Evictions;
pub(crate) use changes::{Changes, Position, Summary};
pub(crate) use clock::{ClockState, Doubt};
pub(crate) use content::{Content, ContentKind};
#[cfg(feature = "server")]
pub(crate) use decide::WindowTimes;
pub(crate) use decide::{Answer, Engine};
pub(crate) use hits::{Hit, Hits};
pub(crate) use holding::Holding;
pub(crate) use id::{BufferedId, Id, IdBuffer};
pub(crate) use packed::{EntryFlags, PackedEntry, PackedRecord, Serial};
pub(crate) use record::{Location, Record, RecordInfo, Scope};
pub(crate) use settings::{CheckedSettings, SketchSettings, Verify};
pub use settings::{Remember, Settings};
pub(crate) use shingle_set::ShingleSet;
pub use sketcher::Sketcher;
pub(crate) use sketcher::{SketchWorker, Sketching};
pub(crate) use sketches::{Blank, RecordList, Records, Sketches, Turn};
pub(crate) use time::Timestamp;
