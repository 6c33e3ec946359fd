//! Measures how the memory and the speed of `dyft stream` change as its index grows.
//!
//! It pipes distinct records of 100 bytes through one process, and prints a row after each million.
//! The *longest silence* is the longest wait for output, which would show a pause while the index
//! resizes. It needs Linux.
//!
//! ```sh
//! cargo bench --bench scale
//! cargo bench --bench scale -- --millions 2 --with "--sketch-len 64"
//! ```

mod common;

use std::io::{Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Stdio};
use std::time::{Duration, Instant};

use clap::Parser;

use crate::common::process::{dyft, peak_resident_bytes, resident_bytes};
use crate::common::records::RecordGenerator;

const RECORDS_PER_ROW: usize = 1_000_000;
/// Records are short, so that the cost of the index outweighs that of reading the text.
const RECORD_BYTES: usize = 100;
const SEED: u64 = 1;
const READ_BUFFER_BYTES: usize = 1 << 20;

/// This line follows the records of each row. A record without text is always kept, so when it
/// comes out, dyft has handled everything before it.
const END_MARKER: &[u8] = b"{\"text\":null}\n";
/// No other line ends like this, because the others have a quotation mark before the brace.
const END_MARKER_TAIL: &[u8] = b"l}\n";

#[derive(Parser)]
struct Options {
    /// Millions of records to stream
    #[arg(long, default_value_t = 10)]
    millions: usize,
    /// More options for dyft. Each use makes a table
    #[arg(
        long,
        allow_hyphen_values = true,
        default_values = ["", "--sketch-len 64", "--window 100000"]
    )]
    with: Vec<String>,
    /// `cargo bench` passes this flag to every benchmark
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let options = Options::parse();
    for dyft_options in &options.with {
        print_table(dyft_options, options.millions);
    }
}

fn print_table(dyft_options: &str, rows: usize) {
    println!("\ndyft stream {dyft_options}\n");
    println!(
        "| Records | Resident MB | Peak MB | Peak bytes a record | µs a record \
         | Longest silence ms |"
    );
    println!("|---|---|---|---|---|---|");

    let mut stream = Stream::start(dyft_options);
    let mut generator = RecordGenerator::new(SEED, 0);
    for row in 1..=rows {
        let mut lines = generator.lines(RECORDS_PER_ROW, RECORD_BYTES);
        lines.extend_from_slice(END_MARKER);
        let timing = stream.feed(&lines);
        print_row(row * RECORDS_PER_ROW, &stream.process, &timing);
    }
    stream.finish();
}

fn print_row(records_so_far: usize, process: &Child, timing: &Timing) {
    let resident_mb = resident_bytes(process) / 1e6;
    let peak_bytes = peak_resident_bytes(process);
    let peak_mb = peak_bytes / 1e6;
    let bytes_per_record = peak_bytes / records_so_far as f64;
    let micros_per_record = timing.total.as_secs_f64() * 1e6 / RECORDS_PER_ROW as f64;
    let silence_ms = timing.longest_silence.as_millis();
    println!(
        "| {records_so_far} | {resident_mb:.1} | {peak_mb:.1} | {bytes_per_record:.0} \
         | {micros_per_record:.2} | {silence_ms} |"
    );
}

/// How long dyft took over the records of one row.
struct Timing {
    total: Duration,
    longest_silence: Duration,
}

/// A running `dyft stream` and both of its pipes.
struct Stream {
    process: Child,
    input: ChildStdin,
    output: ChildStdout,
    read_buffer: Vec<u8>,
}

impl Stream {
    fn start(dyft_options: &str) -> Self {
        let mut process = dyft(&format!("stream --quiet {dyft_options}"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("dyft starts");
        Self {
            input: process.stdin.take().expect("the input is a pipe"),
            output: process.stdout.take().expect("the output is a pipe"),
            process,
            read_buffer: vec![0; READ_BUFFER_BYTES],
        }
    }

    /// Writes `lines`, which end with [`END_MARKER`], and waits for the marker to come out.
    fn feed(&mut self, lines: &[u8]) -> Timing {
        let started = Instant::now();
        // Writing needs a thread of its own, because dyft stops reading when its output is full.
        let longest_silence = std::thread::scope(|scope| {
            scope.spawn(|| self.input.write_all(lines).expect("dyft reads"));
            read_to_marker(&mut self.output, &mut self.read_buffer)
        });
        Timing {
            total: started.elapsed(),
            longest_silence,
        }
    }

    /// Closes the input, which makes dyft exit.
    fn finish(mut self) {
        drop(self.input);
        let status = self.process.wait().expect("dyft exits");
        assert!(status.success(), "dyft failed");
    }
}

/// Discards output up to the end marker, and returns the longest time that one read waited.
fn read_to_marker(output: &mut ChildStdout, buffer: &mut [u8]) -> Duration {
    let mut longest_silence = Duration::ZERO;
    loop {
        let waiting_since = Instant::now();
        let len = output.read(buffer).expect("dyft writes");
        longest_silence = longest_silence.max(waiting_since.elapsed());
        if len == 0 || buffer[..len].ends_with(END_MARKER_TAIL) {
            return longest_silence;
        }
    }
}
