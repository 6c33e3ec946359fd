//! `dyft serve`: a deduplication behind HTTP.
//!
//! ```text
//! read body, sketch ──▶ decide ──▶ commit, then reply
//! tokio's threads       thread     thread
//! ```
//!
//! Requests that arrive while the disk is busy share the next sync.

mod app;
mod committing;
mod config;
mod deciding;
mod guard;
mod listener;
mod metrics;
mod parse;
mod queues;
mod refusal;
mod reply;
mod routes;
mod run;
mod upload;

pub(crate) use config::{Address, Config, Limits};
pub(crate) use run::run;
