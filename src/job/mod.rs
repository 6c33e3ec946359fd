//! Jobs: deduplications of records that come from files or pipes, each from its start to its commit.
//!
//! A front end fills in [`JobOptions`], resolves them to a [`Job`], and gives that to `stream`,
//! `batch`, `sketch` or `cluster`. It hears what happens through an [`Observer`].

pub(crate) mod batch;
#[cfg(feature = "python")]
pub(crate) mod cluster;
mod content_name;
mod deciding;
pub(crate) mod file_names;
mod files_in_use;
pub(crate) mod listing;
mod observer;
mod options;
pub(crate) mod paths;
mod reference;
mod report;
mod reports;
mod resolved;
mod revisits;
pub(crate) mod sketch;
pub(crate) mod spill;
mod stored_batch;
pub(crate) mod stream;
mod stream_ends;
mod stream_saver;
mod warnings;
mod whole_file;

pub(crate) use observer::{Ending, Extent, Observer};
pub(crate) use options::{JobKind, JobOptions, ReferenceOptions};
pub(crate) use reports::ReportOptions;
pub(crate) use resolved::Job;
#[cfg(feature = "server")]
pub(crate) use resolved::StartOptions;
