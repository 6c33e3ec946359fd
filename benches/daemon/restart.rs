//! Measures the time to ingest documents, and the time to load them again after a kill.

use std::path::Path;
use std::time::Instant;

use crate::server::{Daemon, Upload, folder_on_disk};

/// The daemon has no window by default, so it has to load every document that it was sent.
const DEFAULT_OPTIONS: &str = "";

pub fn run(entries: usize) {
    let state_folder = folder_on_disk();
    let ingest_seconds = ingest_and_kill(state_folder.path(), entries);

    let started = Instant::now();
    let _daemon = Daemon::start(state_folder.path(), DEFAULT_OPTIONS);
    let restart_seconds = started.elapsed().as_secs_f64();
    println!(
        "\n{entries} entries: {ingest_seconds:.1} s to ingest, \
         {restart_seconds:.1} s to restart after a kill"
    );
}

/// Returns the seconds that ingesting took.
fn ingest_and_kill(state_folder: &Path, entries: usize) -> f64 {
    let upload = Upload {
        documents: entries,
        documents_per_request: 100,
        connections: 16,
        seed: 0,
    };
    let daemon = Daemon::start(state_folder, DEFAULT_OPTIONS);
    let report = daemon.post(&upload);
    drop(daemon);
    let requests = entries as f64 / upload.documents_per_request as f64;
    requests / report.requests_per_second
}
