//! `dyft batch`: files and folders as one corpus, written as the same files without duplicates.
//!
//! Each shard's sketches go to a checkpoint as it is read, and its output appears when it is
//! whole. A batch that starts again replays the checkpoint. So it reaches the same verdicts, and
//! writes the same reports, without reading the finished shards.

mod checkpoint;
mod corpus;
mod described;
mod forecast;
mod manifest;
mod on_disk;
mod options;
mod passes;
mod ranking;
mod run;
mod shard_writer;
mod spill_folder;
mod tries;
mod workspace;

pub(crate) use options::BatchOptions;
pub(crate) use run::run;
