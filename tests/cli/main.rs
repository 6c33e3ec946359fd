//! The commands, through the real binary.
#![cfg(feature = "cli")]

mod determinism;
mod files;
mod live;
mod records;
mod samples;
mod support;
mod texts;
mod usage;
mod windows;
