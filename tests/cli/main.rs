//! Tests of the `dyft` command, which run the real binary. Read `support` first: it has the few
//! helpers that every test uses.
#![cfg(feature = "cli")]

mod batch;
mod determinism;
mod formats;
mod matching;
mod passages;
mod released;
mod report;
mod runs;
mod samples;
#[cfg(feature = "server")]
mod serve;
mod state;
mod stream;
mod support;
mod usage;
