//! Measures throughput and latency under several kinds of load.
//!
//! Two rows are there for scale. `dyft stream` does the work on the documents without HTTP or
//! stored state, and `/healthz` is HTTP without any work.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::common::process::dyft;
use crate::common::records::RecordGenerator;
use crate::load::{Load, LoadReport, Phase};
use crate::server::{DOCUMENT_BYTES, Daemon, Upload, folder_on_disk};

/// The window is smaller than any upload, so the figures include eviction and compaction.
const WINDOW_OPTION: &str = "--window 100000";

const BATCHES: Upload = Upload {
    documents: 1_000_000,
    documents_per_request: 100,
    connections: 16,
    seed: 1,
};
const SINGLE_DOCUMENTS: Upload = Upload {
    documents: 250_000,
    documents_per_request: 1,
    connections: 64,
    seed: 1,
};
/// These go to the daemon that has had [`BATCHES`]. The seed puts their ids after those.
const SINGLE_DOCUMENTS_AFTER_BATCHES: Upload = Upload {
    seed: 9,
    ..SINGLE_DOCUMENTS
};
const HEALTH_CHECKS: Load = Load {
    endpoint: "GET /healthz",
    connections: 64,
    requests: 400_000,
};

pub fn run() {
    println!(
        "\n| With {WINDOW_OPTION} | A second | p50 ms | p99 ms | p50 compacting | p99 compacting |"
    );
    println!("|---|---|---|---|---|---|");
    let folder = folder_on_disk();

    let corpus = folder.path().join("corpus");
    write_corpus(&corpus);
    let rate = BATCHES.documents as f64 / time_stream(&corpus).as_secs_f64();
    println!("| `dyft stream`, documents | {rate:.0} | | | | |");

    // By default, the daemon replies only once a document is synced to the disk.
    let syncing_daemon = Daemon::start(&folder.path().join("synced"), WINDOW_OPTION);
    print_upload_row(
        "Batches of 100 from 16 connections, documents",
        &syncing_daemon,
        &BATCHES,
    );
    print_health_row(&syncing_daemon);
    print_upload_row(
        "Single documents from 64 connections",
        &syncing_daemon,
        &SINGLE_DOCUMENTS_AFTER_BATCHES,
    );

    let options = format!("{WINDOW_OPTION} --durability written");
    let writing_daemon = Daemon::start(&folder.path().join("written"), &options);
    print_upload_row(
        "The same with `--durability written`",
        &writing_daemon,
        &SINGLE_DOCUMENTS,
    );
}

/// Writes the texts of [`BATCHES`] to a file.
fn write_corpus(path: &Path) {
    // The corpus is a gigabyte, so it is never held in memory whole.
    const PIECES: usize = 100;

    let mut generator = RecordGenerator::new(BATCHES.seed as u64, 0);
    let mut file = File::create(path).expect("the folder is writable");
    for _ in 0..PIECES {
        let lines = generator.lines(BATCHES.documents / PIECES, DOCUMENT_BYTES);
        file.write_all(&lines).expect("the disk has room");
    }
    // Otherwise the kernel would write the file out during the measurements.
    file.sync_all().expect("the disk has room");
}

fn time_stream(corpus: &Path) -> Duration {
    let started = Instant::now();
    let status = dyft(&format!("stream --quiet {WINDOW_OPTION}"))
        .arg(corpus)
        .stdout(Stdio::null())
        .status()
        .expect("dyft starts");
    assert!(status.success(), "dyft stream failed");
    started.elapsed()
}

fn print_upload_row(name: &str, daemon: &Daemon, upload: &Upload) {
    let report = daemon.post(upload);
    let documents_per_second = report.requests_per_second * upload.documents_per_request as f64;
    print_row(name, documents_per_second, &report);
}

fn print_health_row(daemon: &Daemon) {
    let report = HEALTH_CHECKS.run(&daemon.address, |_empty_body| {});
    let name = "`/healthz` from 64 connections";
    print_row(name, report.requests_per_second, &report);
}

fn print_row(name: &str, rate: f64, report: &LoadReport) {
    let normal = latency_cells(report, Phase::Normal);
    let compacting = latency_cells(report, Phase::Compacting);
    println!("| {name} | {rate:.0} | {normal} | {compacting} |");
}

/// Formats the median and the 99th percentile of the latencies in one phase.
fn latency_cells(report: &LoadReport, phase: Phase) -> String {
    let mut latencies: Vec<Duration> = report
        .samples
        .iter()
        .filter(|sample| sample.phase == phase)
        .map(|sample| sample.latency)
        .collect();
    latencies.sort_unstable();
    let p50 = percentile_cell(&latencies, 50);
    let p99 = percentile_cell(&latencies, 99);
    format!("{p50} | {p99}")
}

/// Formats a percentile in milliseconds. The cell is empty if there are no latencies.
fn percentile_cell(sorted_latencies: &[Duration], percent: usize) -> String {
    match sorted_latencies.get(sorted_latencies.len() * percent / 100) {
        Some(latency) => format!("{:.1}", latency.as_secs_f64() * 1e3),
        None => String::new(),
    }
}
