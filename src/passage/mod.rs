//! Looks inside a text: for reference records that it holds, and for its paragraphs.
//!
//! | File | Job |
//! |---|---|
//! | `references`, `builder` | The reference records of `--contains`, and which of their shingles tell |
//! | `postings` | From a shingle to the reference records that have it |
//! | `search` | Finds the reference records in one text |
//! | `lines` | Splits a text into paragraphs |
//! | `paragraphs` | The paragraphs of some records, with their sketches |

#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod builder;
mod lines;
mod paragraphs;
mod postings;
mod references;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use builder::ReferenceTextsBuilder;
pub(crate) use lines::{LineCut, paragraphs_of};
pub(crate) use paragraphs::{Paragraph, ParagraphSplitter, Paragraphs, TextToSplit};
pub(crate) use references::{ReferenceNumber, ReferenceTexts, Telling};
pub(crate) use search::{Containment, ContainmentSearch, Containments};

/// Unrelated texts often share a shorter run of words, so one says nothing of copying.
pub(crate) const MIN_TOKENS: usize = 13;

/// The share of a reference record that a text must hold, unless a threshold is given.
pub(crate) const DEFAULT_SHARE: f64 = 0.6;
