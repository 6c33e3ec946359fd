//! A near-duplicate filter for text, and the similarity index under it.
//!
//! [`Deduplicator`] takes documents and names the earlier one that each duplicate is near.
//! [`index::Index`] is the bare DyFT+ index, for sketches of any origin.
//!
//! ```
//! use dyft_dedup::{Deduplicator, Document, Settings, Verdict};
//!
//! let mut seen = Deduplicator::new(Settings::default())?;
//! assert_eq!(seen.add(Document::new("a", "The ferry to the island leaves at nine."))?, Verdict::New);
//! let verdict = seen.add(Document::new("b", "THE FERRY to the island leaves at nine!"))?;
//! assert_eq!(verdict.duplicate_of().unwrap().id, "a");
//! # Ok::<(), dyft_dedup::Error>(())
//! ```

mod api;
mod bytes;
#[cfg(feature = "cli")]
mod cli;
mod dedup;
mod engine;
mod error;
#[cfg(feature = "cli")]
mod failure;
#[cfg(feature = "cli")]
mod format;
#[cfg(all(fuzzing, feature = "cli"))]
pub mod fuzzing;
pub mod index;
#[cfg(feature = "cli")]
mod job;
mod named;
mod page;
mod passage;
#[cfg(feature = "cli")]
mod pipeline;
#[cfg(feature = "python")]
mod python;
#[cfg(feature = "server")]
mod server;
mod simd;
mod sketch;
mod state;
mod sys;
mod text;
#[cfg(feature = "cli")]
mod units;

pub use api::{Against, Deduplicator, Document, Match, Verdict};
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;

#[cfg(feature = "cli")]
pub use cli::run_command;
pub use engine::{Remember, Settings, Sketcher};
pub use error::Error;
pub use page::Extract;
pub use sketch::{Scheme, Shape, Sketch};
pub use text::Tokens;
