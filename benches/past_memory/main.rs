//! Measures `dyft batch` past its memory limit: time, peak memory and temporary disk.
//!
//! ```sh
//! cargo bench --bench past_memory -- --max-memory 64MiB --compare CORPUS
//! cargo bench --bench past_memory -- --max-memory 64MiB --half-copies 1000000
//! cargo bench --bench past_memory -- --max-memory 2GB --planted 200000000
//! ```
//!
//! It works in the system's temporary folder, which `TMPDIR` can name.

mod corpora;

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use clap::Parser;
use dyft_dedup::{Settings, Sketcher};
use serde_json::Value;
use wait4::Wait4;

/// That of the default settings.
const RADIUS: u32 = 25;
const DISK_CHECK_EVERY: Duration = Duration::from_millis(50);

#[derive(Parser)]
struct Options {
    /// A file or a folder
    #[arg(required_unless_present_any = ["planted", "half_copies"])]
    corpus: Option<PathBuf>,
    /// Make this many short records, and account for the copies among them
    #[arg(long)]
    planted: Option<u64>,
    /// Make this many pages, half of which are near copies of one
    #[arg(long)]
    half_copies: Option<u64>,
    #[arg(long)]
    max_memory: String,
    /// Run without the limit too, and compare the matches
    #[arg(long)]
    compare: bool,
    /// `cargo bench` passes this flag to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let options = Options::parse();
    let folder = tempfile::tempdir().expect("the temporary folder can be written");
    let corpus = options.corpus.unwrap_or(folder.path().join("corpus"));
    if let Some(records) = options.planted {
        corpora::write_shards(&corpus, records, corpora::planted_text);
    } else if let Some(records) = options.half_copies {
        corpora::write_shards(&corpus, records, corpora::half_copied_text);
    }

    println!("| Limit | Records | Duplicates | Capped | Seconds | Peak MB | Disk bytes a record |");
    let matches = measure(&corpus, folder.path(), Some(&options.max_memory));
    if options.compare {
        let in_memory = measure(&corpus, folder.path(), None);
        let are_same = std::fs::read(&matches).ok() == std::fs::read(in_memory).ok();
        println!("The same matches: {are_same}");
    }
    if let Some(records) = options.planted {
        account_for_copies(&matches, records);
    }
}

/// Prints a row, and returns the file of matches.
fn measure(corpus: &Path, folder: &Path, limit: Option<&str>) -> PathBuf {
    let name = limit.unwrap_or("none");
    let output = folder.join("output");
    let matches = folder.join(format!("matches-{name}"));
    let stats = folder.join("stats");
    let mut command = Command::new(env!("CARGO_BIN_EXE_dyft"));
    command
        .arg("batch")
        .arg(corpus)
        .arg("--output")
        .arg(&output);
    command
        .arg("--matches")
        .arg(&matches)
        .arg("--stats")
        .arg(&stats);
    command.args(limit.map(|limit| format!("--max-memory={limit}")));

    let (running, ended) = mpsc::channel::<()>();
    let work_folder = output.join(".dyft");
    let watcher = std::thread::spawn(move || {
        let mut peak = 0;
        while ended.recv_timeout(DISK_CHECK_EVERY) == Err(RecvTimeoutError::Timeout) {
            peak = temporary_bytes(&work_folder).max(peak);
        }
        peak
    });
    let started = Instant::now();
    let usage = command.spawn().and_then(|mut child| child.wait4());
    let seconds = started.elapsed().as_secs_f64();
    let usage = usage.expect("dyft starts");
    assert!(usage.status.success());
    drop(running);

    let stats: Value =
        serde_json::from_reader(File::open(stats).expect("it was written")).expect("it is JSON");
    let records = stats["records"].as_u64().expect("it is a count");
    println!(
        "| {name} | {records} | {} | {} | {seconds:.2} | {:.1} | {} |",
        stats["duplicates"],
        stats["capped"],
        usage.rusage.maxrss as f64 / 1e6,
        watcher.join().expect("it does not panic") / records,
    );
    std::fs::remove_dir_all(output).expect("it was written");
    matches
}

/// An output shard that is not whole yet does not count.
fn temporary_bytes(path: &Path) -> u64 {
    match path.read_dir() {
        Ok(entries) => entries
            .flatten()
            .map(|entry| temporary_bytes(&entry.path()))
            .sum(),
        Err(_)
            if path
                .extension()
                .is_some_and(|extension| extension == "part") =>
        {
            0
        }
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}

/// Each drop must be a planted copy of its original, and a copy may stay only if its sketch is
/// beyond the radius from its source's.
fn account_for_copies(matches: &Path, records: u64) {
    let mut is_dropped = vec![false; records as usize];
    let mut wrong_drops = 0;
    for line in BufReader::new(File::open(matches).expect("it was written")).lines() {
        let found: Value = serde_json::from_str(&line.expect("it is text")).expect("it is JSON");
        let [copy, original] =
            ["id", "duplicate_of"].map(|key| found[key].as_u64().expect("ids are numbers"));
        is_dropped[copy as usize] = true;
        if original >= copy || corpora::source_of(original) != corpora::source_of(copy) {
            wrong_drops += 1;
        }
    }

    let sketcher = Sketcher::new(&Settings::default()).expect("the defaults are valid");
    let sketch_of = |number| {
        sketcher
            .sketch(&corpora::planted_text(number))
            .expect("it has words")
    };
    let (mut dropped, mut too_far, mut missed) = (0, 0, 0);
    for copy in (0..records).filter(|&number| corpora::source_of(number) != number) {
        if is_dropped[copy as usize] {
            dropped += 1;
        } else if sketch_of(copy).distance(&sketch_of(corpora::source_of(copy))) > RADIUS {
            too_far += 1;
        } else {
            missed += 1;
        }
    }
    println!("Planted copies: {dropped} dropped, {too_far} beyond the radius, {missed} missed");
    println!("Wrong drops: {wrong_drops}");
    assert_eq!(missed + wrong_drops, 0);
}
