//! The decision on each document.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod clock;
mod decide;
pub(crate) mod entry;
mod evidence;
mod id;
mod journal;
mod keys;
mod settings;
mod sketcher;
mod sketches;
#[cfg(test)]
mod tests;

pub(crate) use clock::millis;
pub(crate) use decide::{Engine, Hit};
pub(crate) use entry::Arrival;
pub(crate) use evidence::ShingleSet;
pub(crate) use id::Id;
pub(crate) use settings::{Recipe, Rules};
pub use settings::{Remember, Settings};
pub use sketcher::Sketcher;
pub(crate) use sketcher::{Basis, Content, Scope};
pub(crate) use sketches::{Maker, Sketches};
