//! The daemon on loopback with durable replies: rates, latencies, a restart and a soak. Documents
//! are 1 KB, and state goes to the build folder's disk.

mod client;
#[path = "../common/mod.rs"]
mod common;

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, Stdio};
use std::time::Instant;

use clap::Parser;
use client::{Load, load};
use common::{Records, dyft, memory};

const DOCUMENT: usize = 1000;

#[derive(Parser)]
struct Options {
    #[arg(long, value_delimiter = ',', default_value = "rates,restart,soak")]
    parts: Vec<String>,
    /// Entries for the restart
    #[arg(long, default_value_t = 5_000_000)]
    entries: usize,
    #[arg(long, hide = true)]
    bench: bool,
}

struct Daemon {
    child: Child,
    address: String,
    _log: BufReader<ChildStderr>,
}

impl Daemon {
    fn start(state: &Path, options: &str) -> Self {
        let mut command = dyft(&format!("serve --listen 127.0.0.1:0 {options} --state"));
        let mut child = command
            .arg(state)
            .stderr(Stdio::piped())
            .spawn()
            .expect("it starts");
        let mut log = BufReader::new(child.stderr.take().expect("a pipe"));
        let address = (&mut log)
            .lines()
            .find_map(|line| Some(line.ok()?.split_once("http://")?.1.to_owned()));
        Self {
            child,
            address: address.expect("it listens"),
            _log: log,
        }
    }

    fn post(&self, connections: usize, batch: usize, documents: usize, seed: usize) -> Load {
        let mut records = Records::new(seed as u64);
        records.count = seed * documents;
        load(
            &self.address,
            connections,
            documents / batch,
            "POST /v1/documents",
            move |body| (0..batch).for_each(|_| records.append(DOCUMENT, body)),
        )
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn folder() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary folder")
}

fn row(name: &str, load: &Load, batch: usize) {
    let percentiles = |wanted: bool| {
        let mut times = Vec::from_iter(
            load.latencies
                .iter()
                .filter(|one| one.1 == wanted)
                .map(|one| one.0),
        );
        times.sort_unstable();
        let cells = [50, 99].map(|share| {
            times
                .get(times.len() * share / 100)
                .map_or(String::new(), |time| {
                    format!("{:.1}", time.as_secs_f64() * 1e3)
                })
        });
        cells.join(" | ")
    };
    println!(
        "| {name} | {:.0} | {} | {} |",
        load.per_second * batch as f64,
        percentiles(false),
        percentiles(true)
    );
}

fn rates() {
    const DOCUMENTS: usize = 1_000_000;
    const WINDOW: &str = "--window 100000";
    println!(
        "\n| With {WINDOW} | A second | p50 ms | p99 ms | p50 compacting | p99 compacting |\n|---|---|---|---|---|---|"
    );
    let (folder, mut records) = (folder(), Records::new(1));
    let mut corpus = std::fs::File::create(folder.path().join("corpus")).expect("a file");
    (0..100).for_each(|_| {
        corpus
            .write_all(&records.lines(DOCUMENTS / 100, DOCUMENT))
            .expect("room")
    });
    corpus.sync_all().expect("room");
    let started = Instant::now();
    let status = dyft(&format!("stream --quiet {WINDOW}"))
        .arg(folder.path().join("corpus"))
        .stdout(Stdio::null())
        .status();
    assert!(status.is_ok_and(|status| status.success()));
    println!(
        "| `dyft stream`, documents | {:.0} | | | | |",
        DOCUMENTS as f64 / started.elapsed().as_secs_f64()
    );

    let daemon = Daemon::start(&folder.path().join("synced"), WINDOW);
    row(
        "Batches of 100 from 16 connections, documents",
        &daemon.post(16, 100, DOCUMENTS, 1),
        100,
    );
    row(
        "`/healthz` from 64 connections",
        &load(&daemon.address, 64, 400_000, "GET /healthz", |_| {}),
        1,
    );
    row(
        "Single documents from 64 connections",
        &daemon.post(64, 1, 250_000, 9),
        1,
    );
    let daemon = Daemon::start(
        &folder.path().join("written"),
        &format!("{WINDOW} --durability written"),
    );
    row(
        "The same with `--durability written`",
        &daemon.post(64, 1, 250_000, 1),
        1,
    );
}

fn restart(entries: usize) {
    let folder = folder();
    let ingesting = entries as f64
        / 100.0
        / Daemon::start(folder.path(), "")
            .post(16, 100, entries, 0)
            .per_second;
    let started = Instant::now();
    let _daemon = Daemon::start(folder.path(), "");
    println!(
        "\n{entries} entries: {ingesting:.1} s to ingest, {:.1} s to restart after a kill",
        started.elapsed().as_secs_f64()
    );
}

fn soak() {
    const WINDOW: usize = 100_000;
    println!("\n| Turnovers of {WINDOW} | Resident MB | Most on disk MB |\n|---|---|---|");
    let (folder, mut disk) = (folder(), 0);
    let daemon = Daemon::start(folder.path(), &format!("--window {WINDOW}"));
    for turnover in 1..=50 {
        daemon.post(10, 100, WINDOW, turnover);
        let files = folder.path().read_dir().expect("the state").flatten();
        disk = disk.max(
            files
                .filter_map(|file| Some(file.metadata().ok()?.len()))
                .sum(),
        );
        if turnover % 10 == 0 {
            println!(
                "| {turnover} | {:.0} | {} |",
                memory(&daemon.child, "VmRSS") / 1e6,
                std::mem::take(&mut disk) / 1_000_000
            );
        }
    }
}

fn main() {
    let options = Options::parse();
    for part in &options.parts {
        match part.as_str() {
            "rates" => rates(),
            "restart" => restart(options.entries),
            "soak" => soak(),
            other => panic!("no part is called {other}"),
        }
    }
}
