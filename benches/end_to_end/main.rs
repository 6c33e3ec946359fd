//! JSON Lines in, JSON Lines out: speed, peak memory and accuracy of dyft and its peers.

#[path = "../corpus/mod.rs"]
mod corpus;
mod gaoya_peer;
mod score;
mod workload;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use clap::Parser;
use wait4::Wait4;

#[derive(Parser)]
struct Options {
    #[command(flatten)]
    workload: workload::Workload,
    /// dyft, dyft-avx2, dyft-scalar, gaoya, gaoya-native; and with --python: rensa, datasketch, datatrove
    #[arg(long, value_delimiter = ',', default_value = "dyft,gaoya,gaoya-native")]
    tools: Vec<String>,
    /// A Python that has the peers installed
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// More options for dyft. Each use makes a row
    #[arg(long, allow_hyphen_values = true, default_value = "")]
    with: Vec<String>,
    /// The median of this many runs counts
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
    #[arg(long, hide = true)]
    bench: bool,
}

struct Run {
    seconds: f64,
    peak_bytes: u64,
}

fn main() {
    match &std::env::args().collect::<Vec<_>>()[1..] {
        [role, input] if role == "--be-gaoya" => return gaoya_peer::run(Path::new(input)),
        [role, report, program, arguments @ ..] if role == "--measure" => {
            return measure(report, program, arguments);
        }
        _ => {}
    }
    let options = Options::parse();
    let folder = tempfile::tempdir().expect("a temporary folder");
    let input = options
        .save
        .clone()
        .unwrap_or_else(|| folder.path().join("corpus.jsonl"));
    let texts = options.workload.texts();
    let records = options.workload.write(&texts, &input);
    let megabytes = input.metadata().expect("it was written").len() as f64 / 1e6;
    println!("{records} records, {megabytes:.0} MB\n");
    if options.save.is_some() {
        return;
    }
    let truth = (!options.no_score).then(|| score::Truth::new(&texts));

    let mut rows = Vec::new();
    for tool in &options.tools {
        let variants = if tool.starts_with("dyft") {
            &options.with[..]
        } else {
            &[String::new()]
        };
        rows.extend(variants.iter().map(|extra| {
            (
                format!("{tool} {extra}"),
                command(&options, tool, extra, &input),
                Vec::new(),
            )
        }));
    }
    // In turns, so that a slow spell of the machine falls on every tool.
    for _ in 0..options.runs {
        rows.iter_mut()
            .for_each(|(_, command, runs)| runs.push(run(command, Stdio::null(), folder.path())));
    }
    println!(
        "| Tool | Seconds | MB/s | µs a record | Peak MB | Peak bytes a record | F1 |\n|---|---|---|---|---|---|---|"
    );
    for (name, command, runs) in &mut rows {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let Run {
            seconds,
            peak_bytes,
        } = runs[runs.len() / 2];
        let f1 = truth.as_ref().map_or(String::new(), |truth| {
            let kept = folder.path().join("kept.jsonl");
            run(
                command,
                File::create(&kept).expect("a temporary file").into(),
                folder.path(),
            );
            format!("{:.3}", truth.f1(&kept))
        });
        let (rate, each) = (megabytes / seconds, 1e6 * seconds / records as f64);
        let (peak, per_record) = (peak_bytes / 1_000_000, peak_bytes / records as u64);
        println!(
            "| {} | {seconds:.3} | {rate:.1} | {each:.2} | {peak} | {per_record} | {f1} |",
            name.trim()
        );
    }
    if options.stages {
        // One worker, so that no stage's time includes waiting for a core.
        let extra = format!("{} --timings --threads 1", options.with[0]);
        run(
            &command(&options, "dyft", &extra, &input),
            Stdio::null(),
            folder.path(),
        );
    }
}

fn command(options: &Options, tool: &str, extra: &str, input: &Path) -> Vec<String> {
    let text = |path: &Path| path.display().to_string();
    let mut words = match tool.strip_prefix("dyft") {
        Some(suffix) => {
            let isa = format!("DYFT_SIMD={}", suffix.trim_start_matches('-'));
            let start = ["env", &isa, env!("CARGO_BIN_EXE_dyft"), "stream", "--quiet"];
            start
                .into_iter()
                .chain(extra.split_whitespace())
                .map(String::from)
                .collect()
        }
        None if tool == "gaoya" => vec![text(&own_path()), "--be-gaoya".into()],
        None if tool == "gaoya-native" => vec![native_build(), "--be-gaoya".into()],
        None => vec![
            text(&options.python),
            concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers.py").into(),
            tool.into(),
        ],
    };
    words.push(text(input));
    words
}

/// gaoya leaves vectors to the compiler, so it is faster when built for this very processor.
fn native_build() -> String {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "bench",
        "--no-run",
        "--bench",
        "end_to_end",
        "--quiet",
        "--message-format=json",
    ]);
    cargo.args(["--no-default-features", "--features", "cli"]);
    cargo.args([
        "--target-dir",
        concat!(env!("CARGO_TARGET_TMPDIR"), "/native"),
    ]);
    cargo
        .env("RUSTFLAGS", "-C target-cpu=native")
        .current_dir(env!("CARGO_MANIFEST_DIR"));
    let messages = cargo
        .stderr(Stdio::inherit())
        .output()
        .expect("cargo runs")
        .stdout;
    let messages = serde_json::Deserializer::from_slice(&messages).into_iter::<serde_json::Value>();
    let mut built = messages
        .flatten()
        .filter(|message| message["target"]["name"] == "end_to_end");
    built
        .find_map(|message| message["executable"].as_str().map(String::from))
        .expect("it builds")
}

fn own_path() -> PathBuf {
    std::env::current_exe().expect("the benchmark's own path")
}

/// Through a fresh process, because a child's peak memory starts at its parent's.
fn run(command: &[String], output: Stdio, folder: &Path) -> Run {
    let report = folder.join("run.json");
    let status = Command::new(own_path())
        .arg("--measure")
        .arg(&report)
        .args(command)
        .stdout(output)
        .status();
    assert!(
        status.is_ok_and(|status| status.success()),
        "{command:?} failed"
    );
    let (seconds, peak_bytes) =
        serde_json::from_reader(File::open(report).expect("a report")).expect("a report");
    Run {
        seconds,
        peak_bytes,
    }
}

fn measure(report: &str, program: &str, arguments: &[String]) {
    let started = Instant::now();
    let usage = Command::new(program)
        .args(arguments)
        .spawn()
        .and_then(|mut child| child.wait4())
        .expect("it starts");
    assert!(usage.status.success(), "{program} failed");
    let measured = serde_json::json!([started.elapsed().as_secs_f64(), usage.rusage.maxrss]);
    std::fs::write(report, measured.to_string()).expect("a temporary file");
}
