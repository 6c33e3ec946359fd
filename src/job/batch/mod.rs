//! `dyft batch`: files and folders as one corpus, written as the same files without duplicates.
//!
//! Each shard's sketches go to a checkpoint as it is read, and its output appears when it is
//! whole. A batch that starts again replays the checkpoint. So it reaches the same verdicts, and
//! writes the same reports, without reading the finished shards.

mod checkpoint;
mod described;
mod manifest;
mod options;
mod passes;
mod ranking;
mod run;
mod shard_writer;
mod workspace;

pub(crate) use options::BatchOptions;
pub(crate) use run::run;
