//! Memory and time of `dyft stream` as it grows to many records of 100 bytes.

#[path = "common/mod.rs"]
mod common;

use std::io::{Read, Write};
use std::process::Stdio;
use std::time::{Duration, Instant};

use clap::Parser;
use common::{Records, dyft, memory};

#[derive(Parser)]
struct Options {
    #[arg(long, default_value_t = 10)]
    millions: usize,
    /// More options for dyft. Each use makes a table
    #[arg(long, allow_hyphen_values = true, default_values = ["", "--sketch-len 64", "--window 100000"])]
    with: Vec<String>,
    #[arg(long, hide = true)]
    bench: bool,
}

const STEP: usize = 1_000_000;

fn main() {
    let options = Options::parse();
    for extra in &options.with {
        println!("\ndyft stream {extra}\n");
        println!(
            "| Records | Resident MB | Peak MB | Peak bytes a record | µs a record | Longest silence ms |\n|---|---|---|---|---|---|"
        );
        let mut child = dyft(&format!("stream --quiet {extra}"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("it starts");
        let (mut input, mut output) = (
            child.stdin.take().expect("a pipe"),
            child.stdout.take().expect("a pipe"),
        );
        let (mut records, mut buffer) = (Records::new(1), vec![0; 1 << 20]);
        for _ in 0..options.millions {
            // A blank text is always kept, so it marks the end.
            let lines = [records.lines(STEP, 100), b"{\"text\":null}\n".to_vec()].concat();
            let (started, mut silence) = (Instant::now(), Duration::ZERO);
            std::thread::scope(|scope| {
                scope.spawn(|| input.write_all(&lines).expect("dyft reads"));
                loop {
                    let waiting = Instant::now();
                    let len = output.read(&mut buffer).expect("dyft writes");
                    silence = silence.max(waiting.elapsed());
                    if len == 0 || buffer[..len].ends_with(b"l}\n") {
                        break;
                    }
                }
            });
            let each = started.elapsed().as_secs_f64() * 1e6 / STEP as f64;
            let (resident, peak, count) = (
                memory(&child, "VmRSS"),
                memory(&child, "VmHWM"),
                records.count,
            );
            let per_record = peak / count as f64;
            println!(
                "| {count} | {:.1} | {:.1} | {per_record:.0} | {each:.2} | {} |",
                resident / 1e6,
                peak / 1e6,
                silence.as_millis()
            );
        }
        drop(input);
        assert!(child.wait().is_ok_and(|status| status.success()));
    }
}
