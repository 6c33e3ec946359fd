//! Takes batches of records through the stages, on several threads.
//!
//! ```text
//! read ──▶ parse, sketch ──▶ check, decide ───────▶ render ──▶ write
//! thread   workers           one worker at a time   workers    thread
//! ```
//!
//! Reading and parsing are the same for every job. A job supplies the other three stages.

mod batch;
mod check;
mod content;
mod feed;
mod first_records;
mod in_order;
pub(crate) mod json;
mod keep;
mod parse;
mod parser;
mod passage_stats;
mod passages;
mod permits;
mod probe;
mod problems;
mod records;
mod render;
mod run;
mod stats;
mod timings;
mod written;

pub(crate) use batch::{Batch, Ground};
pub(crate) use check::InputChecker;
pub(crate) use keep::{Keep, Rank};
pub(crate) use parser::Parser;
pub(crate) use passage_stats::{ContainsStats, ParagraphStats};
pub(crate) use passages::Sought;
#[cfg(feature = "server")]
pub(crate) use problems::RecordProblem;
pub(crate) use problems::{OnError, Warn};
pub(crate) use records::ParsedRecords;
pub(crate) use render::{Emit, Renderer};
pub(crate) use run::{Pipeline, Stages, batches_in_flight, start_workers};
pub(crate) use stats::Stats;
pub(crate) use timings::StageTimes;
