//! The decision on each document, and the library's front door to it.

mod clock;
#[cfg(feature = "cli")]
pub(crate) mod compare;
mod deduplicator;
mod engine;
mod id;
mod journal;
mod settings;
mod sketcher;
#[cfg(test)]
mod tests;

pub use deduplicator::{Deduplicator, Document, Match, Verdict};
pub use settings::{Remember, Settings};
pub use sketcher::Sketcher;
#[cfg(feature = "cli")]
pub(crate) use {
    clock::millis,
    engine::{Arrival, Engine, Hit},
    id::Id,
    settings::Rules,
    sketcher::Scope,
};
