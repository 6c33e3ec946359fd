//! A near-duplicate filter for text, and the similarity index under it.
//!
//! [`Deduplicator`] takes documents and names the earlier one that each duplicate is near.
//! [`index::Index`] is the bare DyFT+ index, for sketches of any origin.
//!
//! ```
//! use dyft_dedup::{Deduplicator, Document, Settings, Verdict};
//!
//! let mut seen = Deduplicator::new(Settings::default())?;
//! assert_eq!(seen.add(Document::new("a", "The ferry to the island leaves at nine.")), Verdict::New);
//! let verdict = seen.add(Document::new("b", "THE FERRY to the island leaves at nine!"));
//! assert_eq!(verdict.duplicate_of().unwrap().id, "a");
//! # Ok::<(), dyft_dedup::Error>(())
//! ```

#[cfg(feature = "cli")]
mod cli;
mod dedup;
mod error;
#[cfg(feature = "cli")]
mod failure;
#[cfg(feature = "cli")]
mod format;
pub mod index;
#[cfg(feature = "cli")]
mod pipeline;
mod simd;
mod sketch;
mod text;

#[cfg(feature = "cli")]
pub use cli::run_command;
pub use dedup::{Deduplicator, Document, Match, Remember, Settings, Sketcher, Verdict};
pub use error::Error;
pub use sketch::{Shape, Sketch};
pub use text::Tokens;
