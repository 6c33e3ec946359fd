//! `dyft serve`: a deduplication behind HTTP.
//!
//! ```text
//! read body, sketch ──▶ decide ──▶ commit, then reply
//! tokio's threads       thread     thread
//! ```
//!
//! Requests that arrive while the disk is busy share the next sync. If that fails, the deciding
//! thread takes back all that it has decided since the last one.

mod activity;
mod app;
mod committing;
mod config;
mod deciding;
mod documents;
mod guard;
mod listener;
mod memory;
mod metrics;
mod post;
mod queues;
mod receipts;
mod refusal;
mod replies;
mod routes;
mod run;
mod shared;
mod status_page;
mod token;

pub(crate) use config::{Address, Config, Limits, host_name};
pub(crate) use run::run;
pub(crate) use token::{TOKEN_VARIABLE, Token};
