//! Measures the speed, peak memory and accuracy of `dyft stream` and of its peers, which are other
//! tools that do the same job.
//!
//! Each tool runs as a process that reads one JSON Lines file and prints the records that it keeps.
//!
//! ```sh
//! cargo bench --bench end_to_end -- CORPUS... --grow 20 --tools dyft,gaoya --stages
//! cargo bench --bench end_to_end -- CORPUS... --tools dyft,rensa --python PYTHON
//! ```
//!
//! `benches/peers.py` says what to install for the Python peers.

#[path = "../corpus/mod.rs"]
mod corpus;
mod gaoya_peer;
mod measure;
mod score;
mod shingles;
mod templated;
mod tools;
mod workload;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use clap::Parser;

use crate::measure::Usage;
use crate::score::GroundTruth;
use crate::tools::Tool;
use crate::workload::{InputFile, Workload};

#[derive(Parser)]
struct Options {
    #[command(flatten)]
    workload: Workload,
    /// Any of dyft, dyft-avx2, dyft-scalar, gaoya, gaoya-native and gaoya-avx2; and with --python,
    /// of rensa, fastsketch, datasketch and datatrove
    #[arg(long, value_delimiter = ',', default_value = "dyft,gaoya,gaoya-native")]
    tools: Vec<String>,
    /// A Python that has the peers installed
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// More options for dyft. Each use makes a row
    #[arg(long, allow_hyphen_values = true, default_value = "")]
    with: Vec<String>,
    /// Run each tool this many times, and report the run with the median time
    #[arg(long, default_value_t = 5)]
    runs: usize,
    /// Also show dyft's time by stage
    #[arg(long)]
    stages: bool,
    /// Skip the accuracy, which takes long on large or templated input
    #[arg(long)]
    no_score: bool,
    /// Only write the grown corpus to this file
    #[arg(long)]
    save: Option<PathBuf>,
    /// `cargo bench` passes this flag to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

/// A row of the table: one tool with one set of options.
struct Row {
    name: String,
    command: Vec<String>,
    runs: Vec<Usage>,
}

impl Row {
    fn new(name: &str, command: Vec<String>) -> Self {
        Self {
            name: name.trim().to_owned(),
            command,
            runs: Vec::new(),
        }
    }

    fn median_run(&self) -> Usage {
        let mut runs = self.runs.clone();
        runs.sort_by(|left, right| left.seconds.total_cmp(&right.seconds));
        runs[runs.len() / 2]
    }
}

/// The benchmark starts its own executable in two other roles, which the first argument selects.
fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match arguments.first().map(String::as_str) {
        Some(gaoya_peer::ROLE_FLAG) => gaoya_peer::run(Path::new(&arguments[1])),
        Some(measure::ROLE_FLAG) => measure::supervise(&arguments[1..]),
        _ => run_benchmark(&Options::parse()),
    }
}

fn run_benchmark(options: &Options) {
    let temporary_folder = tempfile::tempdir().expect("a temporary folder can be made");
    let scratch = temporary_folder.path();

    let input_path = match &options.save {
        Some(path) => path.clone(),
        None => scratch.join("corpus.jsonl"),
    };
    let texts = options.workload.original_texts();
    let input = options.workload.write(&texts, input_path);
    println!("{} records, {:.0} MB\n", input.records, input.megabytes);
    if options.save.is_some() {
        return;
    }
    let truth = if options.no_score {
        None
    } else {
        Some(GroundTruth::new(&texts))
    };

    let mut rows = plan_rows(options, &input.path);
    // The tools take turns, so that a slow spell of the machine falls on all of them.
    for _ in 0..options.runs {
        for row in &mut rows {
            let usage = measure::run(&row.command, Stdio::null(), scratch);
            row.runs.push(usage);
        }
    }

    println!("| Tool | Seconds | MB/s | µs a record | Peak MB | Peak bytes a record | F1 |");
    println!("|---|---|---|---|---|---|---|");
    for row in &rows {
        let f1_cell = match &truth {
            Some(truth) => format!("{:.3}", score_row(row, truth, scratch)),
            None => String::new(),
        };
        print_row(row, &input, &f1_cell);
    }
    if options.stages {
        print_stages(&options.with[0], &input.path, scratch);
    }
}

/// A peer gets one row, and dyft gets one for each use of `--with`.
fn plan_rows(options: &Options, input: &Path) -> Vec<Row> {
    let mut rows = Vec::new();
    for name in &options.tools {
        match Tool::from_name(name) {
            Tool::Dyft(dyft) => {
                for dyft_options in &options.with {
                    let command = dyft.command(dyft_options, input);
                    rows.push(Row::new(&format!("{name} {dyft_options}"), command));
                }
            }
            Tool::Peer(peer) => rows.push(Row::new(name, peer.command(&options.python, input))),
        }
    }
    rows
}

/// Returns the F1 score of the row's tool. It takes one more run, as timed runs discard the output.
fn score_row(row: &Row, truth: &GroundTruth, scratch: &Path) -> f64 {
    let kept_path = scratch.join("kept.jsonl");
    let kept_file = File::create(&kept_path).expect("the temporary folder is writable");
    measure::run(&row.command, kept_file.into(), scratch);
    truth.f1(&kept_path)
}

fn print_row(row: &Row, input: &InputFile, f1_cell: &str) {
    let name = &row.name;
    let median = row.median_run();
    let seconds = median.seconds;
    let mb_per_second = input.megabytes / seconds;
    let micros_per_record = 1e6 * seconds / input.records as f64;
    let peak_mb = median.peak_bytes / 1_000_000;
    let bytes_per_record = median.peak_bytes / input.records as u64;
    println!(
        "| {name} | {seconds:.3} | {mb_per_second:.1} | {micros_per_record:.2} | {peak_mb} \
         | {bytes_per_record} | {f1_cell} |"
    );
}

/// Has dyft print its own timings.
fn print_stages(dyft_options: &str, input: &Path, scratch: &Path) {
    // With one worker, no stage's time includes waiting for a core.
    let dyft_options = format!("{dyft_options} --timings --threads 1");
    let command = tools::Dyft::default().command(&dyft_options, input);
    measure::run(&command, Stdio::null(), scratch);
}
