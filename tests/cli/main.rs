//! The commands, through the real binary.
#![cfg(feature = "cli")]

mod batch;
#[cfg(feature = "server")]
mod crashes;
#[cfg(feature = "server")]
mod daemon;
mod determinism;
mod files;
mod formats;
mod live;
#[cfg(feature = "parquet")]
mod parquet;
mod records;
mod released;
mod report;
mod samples;
mod schemes;
mod selection;
#[cfg(feature = "server")]
mod serve;
mod state;
mod support;
mod texts;
mod usage;
mod warc;
mod windows;
